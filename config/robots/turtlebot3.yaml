# Burger, Waffle and Waffle Pi, on Jazzy and later. Do not connect to a robot on Humble: ROS does
# not support mixing releases, and the discovery traffic of our nodes can crash its nodes.
# Its node does not time cmd_vel out. The guard stops it if the commander dies, but no message
# crosses a broken link, so run the commander on the robot.
version: 1
description: A TurtleBot3

base:
  topic: cmd_vel
  type: twist_stamped
  frame_id: base_footprint
  max_linear_speed: 0.22  # The Burger's limit, which is the lower.
  max_angular_speed: 1.82  # The Waffle's.
  may_drive_without_scan: true  # It does not stop for obstacles. To use its lidar, add `scan: {radius: 0.25}`.

commands:
  forward: {velocity: {linear: 0.1}}
  back: {velocity: {linear: -0.05}}
  turn_left: {velocity: {angular: 0.3}}
  turn_right: {velocity: {angular: -0.3}}
