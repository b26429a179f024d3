version: 1
description: An arm

nodes:
  commander:
    robot: arm
  usb_arm:  # Started only for robot:=usb_arm, and never with mock:=true.
    backend: usb

demo_nodes:
  decoder:
    mode: direct  # Each task is a command.
  driver:
    tasks: [raise_arm, turn_left, turn_right]
    response: 1.8
    seed: 4
    first_rest: 13
    speed: 2
