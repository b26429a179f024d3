# For a robot on Jazzy. Do not connect to one on Humble: ROS does not support mixing releases, and
# the discovery traffic of our nodes can crash its nodes.
# Its Create 3 base has cliff sensors only in front, so it backs a short way and then refuses `back`
# until it has driven ahead. Its `safety_override` lifts that limit, and then it can back off a step.
version: 1
description: A TurtleBot 4

base:
  topic: cmd_vel
  type: twist_stamped
  max_linear_speed: 0.26  # As in its Nav2 configuration.
  max_angular_speed: 1.0
  may_drive_without_scan: true  # It does not stop for obstacles. To use its lidar, add `scan: {radius: 0.18}`.

commands:
  forward: {velocity: {linear: 0.15}}
  back: {velocity: {linear: -0.1}}
  turn_left: {velocity: {angular: 0.3}}
  turn_right: {velocity: {angular: -0.3}}
