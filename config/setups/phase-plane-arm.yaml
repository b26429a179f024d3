# The rehabilitation study: grasping, real or imagined, on a Shimadzu OMM-3000.
version: 1
description: phase-plane turns an arm's joint
method: phase-plane

nodes:
  driver:
    instrument: omm-3000
  decoder:
    mode: direct
    commands: {grasp: turn_left}
  commander:
    robot: arm
  console:
    protocol: phase-plane

demo_nodes:
  driver:
    tasks: [grasp]
    task_duration: 30
    rest_duration: 20
    rest_jitter: 0
    speed: 4
demo_training:
  trials: 2
