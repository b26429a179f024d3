# The humanoid study: mental addition, seen as F7 against F4 on a NIRO-300, raises the right arm.
version: 1
description: differential raises a humanoid's arm
method: differential
method_settings: {channel: F7, reference: F4}

nodes:
  driver:
    instrument: niro-300
  decoder:
    mode: direct
    commands: {arithmetic: raise_arm}
  commander:
    robot: humanoid
  console:
    protocol: differential

demo_nodes:
  driver:
    tasks: [arithmetic]
    task_sites: {arithmetic: F7}
    participant: 2
    response: 2.5  # A strong responder: with two channels, F4 sees part of the response too.
    task_duration: 30
    rest_duration: 60
    rest_jitter: 0
    first_rest: 30
    speed: 4
demo_training:
  trials: 4
