# Ito, Akiyama and Hirano: five imagined commands, on an OEG-16, steer a mobile robot.
version: 1
description: lvq steers a mobile robot
method: lvq
method_settings: {ica: true}

nodes:
  driver:
    instrument: oeg-16
  decoder:
    mode: direct
  commander:
    robot: mobile
  console:
    protocol: lvq-commands

demo_nodes:
  driver:
    tasks: [forward, back, turn_left, turn_right, stop]
    response: 1.8
    task_duration: 20
    rest_duration: 40
    rest_jitter: 0
    first_rest: 40
    speed: 5
demo_training:
  trials: 10
