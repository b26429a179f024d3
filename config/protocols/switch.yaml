# The task is named after a command, so its model drives a robot with no mapping.
version: 1
title: One mental switch, for mode:=direct
description: >-
  Mental arithmetic against rest. It gives the command forward for as long as it lasts.
  Record two runs, with a break between.
trials: 20
task_duration: 12
rest: [22, 30]
first_rest: 30
last_rest: 20
tasks:
  forward:
    instruction: Add the numbers in your head
    sums: {terms: 2, digits: 3, every: 4}
