# A starting point for any arm behind a joint_trajectory_controller.
version: 1
description: An arm of three joints

arm:
  topic: joint_trajectory
  type: joint_trajectory  # or forward_position
  joint_states: joint_states
  joints:  # rad and rad/s
    base: {min: -1.57, max: 1.57, max_speed: 0.4}
    shoulder: {min: 0.0, max: 1.57, max_speed: 0.4}
    elbow: {min: -1.57, max: 1.57, max_speed: 0.4}
  poses:
    home: {shoulder: 0.3, elbow: 0.0}
    raised: {shoulder: 1.3, elbow: 0.3}

commands:
  forward: {jog: {elbow: 0.15}}
  back: {jog: {elbow: -0.15}}
  turn_left: {jog: {base: 0.15}}
  turn_right: {jog: {base: -0.15}}
  raise_arm: {pose: raised, release_pose: home, undone_by: lower_arm}
  lower_arm: {pose: home}  # For a menu, from which a picked pose stays.
