version: 1
description: A mobile robot, with every command picked by one mental task, as surely as it takes

nodes:
  decoder:
    mode: select
  commander:
    robot: mobile

demo_nodes:
  driver:
    tasks: [arithmetic]
    wanted_commands: [forward, turn_left, forward, turn_right]
    speed: 2
demo_training:
  task_duration: 4  # A selection asks for efforts as long as those in training.
  trials: 15
