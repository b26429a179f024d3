# The lights and the efforts are those of mode:=select, so calibrating is practice for choosing.
version: 1
title: Copy task (recommended)
description: >-
  The participant is told which item to choose, and makes an effort each time it lights up.
  The run ends as soon as the verdict is sure.
items: [water, music, window, light]
trials: 18
task_duration: 4
rest: 10
first_rest: 12
last_rest: 8
tasks:
  effort:  # With no instruction here, the language file gives it.
