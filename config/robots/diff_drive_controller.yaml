# The topics start with the controller's name. Keep its `cmd_vel_timeout` above 0.
version: 1
description: A base behind diff_drive_controller

base:
  topic: diff_drive_controller/cmd_vel
  type: twist_stamped
  odometry: diff_drive_controller/odom
  max_linear_speed: 0.2
  max_angular_speed: 0.5
  may_drive_without_scan: true  # It does not stop for obstacles. With a lidar, give `scan` instead.

commands:
  forward: {velocity: {linear: 0.15}}
  back: {velocity: {linear: -0.1}}
  turn_left: {velocity: {angular: 0.3}}
  turn_right: {velocity: {angular: -0.3}}
