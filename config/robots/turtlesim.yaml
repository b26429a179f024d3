# The turtle stops by itself 1 s after the last message.
version: 1
description: The turtlesim turtle

base:
  topic: turtle1/cmd_vel
  type: twist
  odometry: ""
  max_linear_speed: 0.5
  max_angular_speed: 0.5
  max_linear_acceleration: 2.0
  max_angular_acceleration: 2.0
  may_drive_without_scan: true

commands:
  forward: {velocity: {linear: 0.4}}
  back: {velocity: {linear: -0.2}}
  turn_left: {velocity: {angular: 0.3}}
  turn_right: {velocity: {angular: -0.3}}
