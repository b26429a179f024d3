# The simulated flat's robot, a lamp and a voice. For your own home, give your Nav2 places and topics.
version: 1
description: A robot, a lamp and a voice at home

base:
  topic: cmd_vel
  max_linear_speed: 0.26
  max_angular_speed: 1.0
  scan: {topic: scan, radius: 0.17, stop_distance: 0.1, slow_distance: 0.3}
navigation: {action: go_to, type: nirs_bci_msgs/action/GoTo}  # Leave this out for Nav2.
places:
  kitchen: {x: 1.9, y: 5.8, yaw: 1.57}
  sofa: {x: 1.45, y: 2.5, yaw: 3.14}
  bed: {x: 9.0, y: 4.95, yaw: 1.57}

commands:
  kitchen: {title: Kitchen, go_to: kitchen}
  sofa: {title: Sofa, go_to: sofa}
  bed: {title: Bed, go_to: bed}
  lights_on:
    title: Lights on
    publish: {topic: lamp, type: std_msgs/msg/Bool, message: {data: true}}
    undone_by: lights_off
  lights_off:
    title: Lights off
    publish: {topic: lamp, type: std_msgs/msg/Bool, message: {data: false}}
    undone_by: lights_on
  thirsty: {title: Thirsty, say: I am thirsty.}
  pain: {title: Pain, say: I am in pain.}
  thanks: {title: Thank you, say: Thank you.}
  help: {title: Call for help, say: "Please come, I need help.", help: true}
