# Destinations for a robot that Nav2 drives. Copy this file, and put in places from your own map:
# see docs/destinations.md. The places below are examples, and may lie in one of your walls.
version: 1
description: A robot that Nav2 drives to named places

navigation:
  action: navigate_to_pose
  type: nav2_msgs/action/NavigateToPose
  frame_id: map

places:  # m, and rad anticlockwise from the map's x axis
  home: {x: 0.0, y: 0.0, yaw: 0.0}
  table: {x: 1.0, y: 0.0, yaw: 1.57}
  door: {x: 0.0, y: 1.0, yaw: 3.14}

commands:
  home: {title: Home, go_to: home}
  table: {title: The table, go_to: table}
  door: {title: The door, go_to: door}
  tour: {title: Table and back, sequence: [table, home]}
