# The ranges are a small part of the arm's own, around its upright start pose. Nothing here checks
# for collisions: narrow them to your cell, and keep the arm's own safety limits on.
# The speed slider slows every move; at 0, or in a pause, a move is a fault.
version: 1
description: A Universal Robots arm

arm:
  # The driver's default on Jazzy. Newer drivers start joint_trajectory_controller instead.
  topic: scaled_joint_trajectory_controller/joint_trajectory
  joints:
    shoulder_pan_joint: {min: -1.57, max: 1.57, max_speed: 0.2}
    shoulder_lift_joint: {min: -2.0, max: -1.0, max_speed: 0.2}
    elbow_joint: {min: -1.2, max: 1.2, max_speed: 0.2}
    wrist_1_joint: {min: -3.14, max: 0.0, max_speed: 0.2}
    wrist_2_joint: {min: -1.6, max: 1.6, max_speed: 0.2}
    wrist_3_joint: {min: -3.14, max: 3.14, max_speed: 0.2}
  poses:
    upright: {shoulder_lift_joint: -1.57, elbow_joint: 0.0, wrist_1_joint: -1.57}

commands:
  forward: {jog: {elbow_joint: 0.1}}
  back: {jog: {elbow_joint: -0.1}}
  turn_left: {jog: {shoulder_pan_joint: 0.1}}
  turn_right: {jog: {shoulder_pan_joint: -0.1}}
  raise_arm: {pose: upright}
