version: 1
title: Top-up of the mental switch
description: A few trials of that task, for "Add trials" after the cap was refitted.
trials: 5
task_duration: 12
rest: [22, 30]
first_rest: 30
last_rest: 20
tasks:
  forward:
    instruction: Add the numbers in your head
    sums: {terms: 2, digits: 3, every: 4}
