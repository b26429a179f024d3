# Direct driving through Nav2's collision monitor, which slows and stops for its zones.
# `topic` is the monitor's `cmd_vel_in_topic`. Nav2's velocity smoother publishes there too, so do
# not drive while a goal of someone else's runs, or put twist_mux before the monitor.
version: 1
description: A base behind nav2_collision_monitor

base:
  topic: cmd_vel_smoothed
  type: twist  # Nav2's default on Jazzy. From Kilted on it is twist_stamped.
  max_linear_speed: 0.2
  max_angular_speed: 0.5
  may_drive_without_scan: true  # The monitor looks out for it.

commands:
  forward: {velocity: {linear: 0.15}}
  back: {velocity: {linear: -0.1}}
  turn_left: {velocity: {angular: 0.3}}
  turn_right: {velocity: {angular: -0.3}}
