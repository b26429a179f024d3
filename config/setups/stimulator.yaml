# A dry run with no current, until you name a stimulator and its limits: see docs/stimulation.md.
version: 1
description: Functional electrical stimulation (FES)

nodes:
  decoder:
    mode: direct
  commander:
    robot: stimulator

demo_nodes:
  driver:
    tasks: [raise_arm]
    response: 1.8
    seed: 2
    first_rest: 13
    speed: 2
  stimulator:
    max_current_ma: 10
