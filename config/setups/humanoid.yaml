version: 1
description: A humanoid

nodes:
  commander:
    robot: humanoid

demo_nodes:
  decoder:
    mode: direct  # Each task is a command.
  driver:
    tasks: [raise_arm, forward, turn_left]
    response: 1.8
    seed: 4
    first_rest: 13
    speed: 2
