version: 1
description: Pick a place in a simulated flat, and the robot drives there by itself

nodes:
  decoder:
    mode: select
    menu_items: [bathroom, kitchen, desk, sofa, bed]
  commander:
    robot: flat
  flat:  # Leave this out for a real robot.
    world: flat

demo_nodes:
  driver:
    tasks: [arithmetic]
    wanted_commands: [bathroom, kitchen, desk, sofa, bed]
    speed: 2
demo_training:
  task_duration: 4  # A selection asks for efforts as long as those in training.
  trials: 15
