version: 1
title: Cued by your own program
description: >-
  Start the run, then the program, such as PsychoPy. It sends "run_start", then a task's name as
  each trial starts, and "rest" as it ends. The marker "run_end", or you, end the run.
cued_by: markers
task_duration: 12  # For a trial whose end is not marked.
last_rest: 20
