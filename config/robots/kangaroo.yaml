# With the arms of four joints. The poses are those of its maker's motions `arms_home` and
# `arms_box_1`, and the ranges only just span them. Its walking controller must be running.
# Do not connect to a robot on Humble: ROS does not support mixing releases, and the discovery
# traffic of our nodes can crash its nodes, which on a humanoid may mean a fall.
version: 1
description: PAL Robotics' Kangaroo

base:
  topic: cmd_vel
  type: twist
  odometry: ""
  max_linear_speed: 0.15
  max_angular_speed: 0.4
  max_linear_acceleration: 0.2
  max_angular_acceleration: 0.6
  may_drive_without_scan: true  # It does not stop for obstacles. With a lidar, give `scan` instead.

arm:
  topic: arm_right_controller/joint_trajectory
  joints:
    arm_right_1_joint: {min: -0.3, max: 0.3, max_speed: 0.25}
    arm_right_2_joint: {min: 1.2, max: 1.35, max_speed: 0.25}
    arm_right_3_joint: {min: -2.1, max: -1.5, max_speed: 0.25}
    arm_right_4_joint: {min: 0.75, max: 1.6, max_speed: 0.25}
  poses:
    lowered:
      {arm_right_1_joint: -0.25, arm_right_2_joint: 1.26, arm_right_3_joint: -1.57, arm_right_4_joint: 0.8}
    raised:
      {arm_right_1_joint: 0.26, arm_right_2_joint: 1.27, arm_right_3_joint: -2.03, arm_right_4_joint: 1.55}

commands:
  forward: {velocity: {linear: 0.1}}
  back: {velocity: {linear: -0.05}}
  turn_left: {velocity: {angular: 0.25}}
  turn_right: {velocity: {angular: -0.25}}
  raise_arm: {pose: raised, release_pose: lowered, undone_by: lower_arm}
  lower_arm: {pose: lowered}  # For a menu, from which a picked pose stays.
