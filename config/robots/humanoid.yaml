# A starting point for a humanoid: a base that walks by velocity, and an arm.
version: 1
description: A humanoid

base:
  topic: cmd_vel
  type: twist_stamped
  max_linear_speed: 0.15
  max_angular_speed: 0.4
  max_linear_acceleration: 0.2
  max_angular_acceleration: 0.6
  may_drive_without_scan: true  # It does not stop for obstacles. With a lidar, give `scan` instead.

arm:
  topic: joint_trajectory
  joints:  # 0 hangs down; positive raises it in front
    right_shoulder: {min: -0.3, max: 2.8, max_speed: 0.8}
    right_elbow: {min: 0.0, max: 2.0, max_speed: 0.8}
  poses:
    lowered: {right_shoulder: 0.0, right_elbow: 0.0}
    raised: {right_shoulder: 2.4, right_elbow: 0.4}

commands:
  forward: {velocity: {linear: 0.1}}
  back: {velocity: {linear: -0.05}}
  turn_left: {velocity: {angular: 0.25}}
  turn_right: {velocity: {angular: -0.25}}
  raise_arm: {pose: raised, release_pose: lowered, undone_by: lower_arm}
  lower_arm: {pose: lowered}  # For a menu, from which a picked pose stays.
