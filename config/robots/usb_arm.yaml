# The OWI-535 or Maplin arm, through the usb_arm node. Its positions are dead-reckoned from where
# it stood at the start, and its motors have one speed, so a slower jog would only stutter.
version: 1
description: An OWI-535 or Maplin USB arm

arm:
  output_node: usb_arm
  joints:  # A little inside the node's own ranges.
    base: {min: -1.4, max: 1.4, max_speed: 0.3}
    shoulder: {min: -0.5, max: 0.5, max_speed: 0.3}
    elbow: {min: -0.7, max: 0.7, max_speed: 0.3}
    wrist: {min: -0.5, max: 0.5, max_speed: 0.3}
    gripper: {min: -0.1, max: 0.1, max_speed: 0.3}
  poses:
    home: {shoulder: 0.0}
    raised: {shoulder: 0.4}

commands:
  forward: {jog: {elbow: 0.3}, mode: step, duration: 1}
  back: {jog: {elbow: -0.3}, mode: step, duration: 1}
  turn_left: {jog: {base: 0.3}, mode: step, duration: 1}
  turn_right: {jog: {base: -0.3}, mode: step, duration: 1}
  raise_arm: {pose: raised, release_pose: home, undone_by: lower_arm}
  lower_arm: {pose: home}  # For a menu, from which a picked pose stays.
