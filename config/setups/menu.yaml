version: 1
description: A mobile robot with a scanning menu, which errs far more often than the set-up `select`

nodes:
  decoder:
    mode: menu
  commander:
    robot: mobile

demo_nodes:
  driver:
    tasks: [arithmetic]
    wanted_commands: [forward, turn_left, forward, turn_right]
    response: 1.8
    speed: 2
demo_training:
  task_duration: 5  # As short as the efforts that work the menu.
  trials: 15
