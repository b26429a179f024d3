# A starting point for any base that takes a velocity. Copy it, and change what differs.
version: 1
description: A mobile base

base:
  topic: cmd_vel
  type: twist_stamped  # or twist
  max_linear_speed: 0.2  # m/s
  max_angular_speed: 0.5  # rad/s
  max_linear_acceleration: 0.5
  max_angular_acceleration: 1.5
  may_drive_without_scan: true  # It does not stop for obstacles. With a lidar, give `scan` instead.

# A command outlasts the effort by seconds, so speeds are low.
commands:
  forward: {velocity: {linear: 0.15}}
  back: {velocity: {linear: -0.1}}
  turn_left: {velocity: {angular: 0.3}}
  turn_right: {velocity: {angular: -0.3}}
