# The robot of the `flat` node. For a Nav2 robot, leave out `navigation` and give your own places.
version: 1
description: The simulated flat's robot

base:
  topic: cmd_vel
  max_linear_speed: 0.26
  max_angular_speed: 1.0
  scan: {topic: scan, radius: 0.17, stop_distance: 0.1, slow_distance: 0.3}

arm:
  topic: joint_trajectory
  joints:  # With all at 0 it points straight up.
    arm_base: {min: -1.5, max: 1.5, max_speed: 0.6}
    arm_shoulder: {min: -1.5, max: 1.5, max_speed: 0.6}
    arm_elbow: {min: -1.5, max: 1.5, max_speed: 0.6}
  poses:
    upright: {arm_shoulder: 0.0, arm_elbow: 0.0}
    reaching: {arm_shoulder: 0.6, arm_elbow: 0.9}

navigation: {action: go_to, type: nirs_bci_msgs/action/GoTo}
places:  # As in config/worlds/flat.yaml.
  bathroom: {x: 5.8, y: 5.9, yaw: 1.57}
  kitchen: {x: 1.9, y: 5.8, yaw: 1.57}
  desk: {x: 8.7, y: 1.3, yaw: 0}
  sofa: {x: 1.45, y: 2.5, yaw: 3.14}
  bed: {x: 9.0, y: 4.95, yaw: 1.57}

commands:
  bathroom: {title: Bathroom, go_to: bathroom}
  kitchen: {title: Kitchen, go_to: kitchen}
  desk: {title: Desk, go_to: desk}
  sofa: {title: Sofa, go_to: sofa}
  bed: {title: Bed, go_to: bed}
  fetch: {title: Fetch from the kitchen, sequence: [kitchen, {pose: reaching}, {pose: upright}, sofa]}
  # A nudge of 3 s goes 0.75 m ahead, or turns by 45°.
  forward: {velocity: {linear: 0.25}}
  back: {velocity: {linear: -0.1}}
  turn_left: {velocity: {angular: 0.26}}
  turn_right: {velocity: {angular: -0.26}}
