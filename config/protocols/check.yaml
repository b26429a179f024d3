version: 1
title: Check for a later day
description: >-
  Two questions of the copy task, with the task of the participant's last model.
  That model is then adapted to today's fit of the cap, and loaded.
checks_model: true
items: [water, music, window, light]
trials: 6
task_duration: 4
rest: 10
first_rest: 12
last_rest: 8
tasks:
  effort:
