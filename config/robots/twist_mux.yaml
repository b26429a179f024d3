# Commands override Nav2 while they last, a stop holds it off, and the joystick always wins.
# Start twist_mux with config/twist_mux/twist_mux.yaml, whose `use_stamped` must match `type`.
version: 1
description: A base shared with Nav2 through twist_mux

base:
  topic: bci_vel
  type: twist  # Nav2's default on Jazzy. From Kilted on it is twist_stamped.
  max_linear_speed: 0.2
  max_angular_speed: 0.5
  may_drive_without_scan: true  # It does not stop for obstacles. With a lidar, give `scan` instead.

commands:
  forward: {velocity: {linear: 0.15}}
  back: {velocity: {linear: -0.1}}
  turn_left: {velocity: {angular: 0.3}}
  turn_right: {velocity: {angular: -0.3}}
