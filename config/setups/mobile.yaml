# A set-up holds every node's parameters, for `ros2 launch` and `nirs-bci demo` alike.
# Copy it for your own lab, and pass it as setup:=FILE. docs/reference.md lists the parameters.
version: 1
description: A mobile robot

nodes:
  commander:
    robot: mobile

demo_nodes:
  decoder:
    mode: direct  # Each task is a command.
  driver:
    tasks: [forward, turn_left, turn_right]
    response: 1.8  # A strong responder; most people are weaker.
    seed: 4  # Its first task is the first of the list.
    first_rest: 13  # Just past the decoder's warm-up.
    speed: 2
