# Every word that the participant sees or hears. To translate it, copy this file, change what
# follows each colon, and start the console with language:=YOUR_FILE. Keep the names in {braces}.
version: 1
code: en
direction: ltr

words:
  # The items that every menu may have.
  item_stop: Stop
  item_sleep: Sleep
  item_wake: Wake up
  item_undo: Undo
  item_main_menu: Main menu
  item_yes: "Yes"
  item_no: "No"
  undo_item: "Undo: {item}"

  # Choosing.
  soon: The choices will come soon.
  rest: You can rest.
  when_lit: "When your choice lights up, for {seconds} s:"
  when_heard: "When you hear your choice, for {seconds} seconds:"
  its_task: Do the task that it names.
  own_sums: Do sums of your own in your head.
  task_effort: Count backwards in sevens, as fast as you can.
  task_switch: Press your switch.
  now: Now
  next: Next
  keep_going: Keep going
  seconds: "{seconds} s"
  picked: Picked
  practice_pick: Practice pick
  nothing_moves: Nothing moves for it.
  taken_back: "Taken back: {item}"
  not_carried_out: "{item} (not carried out)"
  asleep: Asleep
  waking: "Waking up: {step} of {steps}"

  # Speaking, and calling for help.
  you_said: "You said: {text}"
  calling: Help is being called.
  call_heard: Someone has heard your call.
  unheard: You cannot be heard just now.
  acknowledge: I am here

  # Calibration.
  choose: "Choose: {item}"
  pause: Pause
  plus: plus
  times: times

  # The robot.
  robot_on: Robot on
  robot_off: Robot off
  robot_unknown: Robot unknown
  stopped: Stopped
  stop_pressed: Stop was pressed
  please_wait: Please wait
  goal_running: "{item}: under way"
  goal_cancelling: "{item}: stopping"
  goal_succeeded: "{item}: done"
  goal_cancelled: "{item}: stopped"
  goal_failed: "{item}: that did not work"
  goal_unknown: "{item}: no news from the robot"

  # Why a trip or a move failed.
  failure_no_way: There is no way to get there.
  failure_place_taken: Something is in that place.
  failure_blocked: The way is blocked.
  failure_position_unknown: The robot does not know where it is.
  failure_too_slow: It took too long.
  failure_taken_over: Someone else took over.
  failure_not_ready: The robot is not ready.
  failure_no_plan: The arm found no safe way.
  failure_arm_stuck: The arm could not finish its move.
  failure_interrupted: The signal dropped out.

  # The bar at the top.
  simulated: SIMULATED DATA
  replayed: REPLAYED DATA
  stop_button: STOP
  space_bar: space bar
  by_ear: By ear
  sums: Sums
  feedback: Feedback
  full_screen: Full screen
  back: Back
  allow_sound: Touch the screen or press a key, to turn the sound on.
  no_voice: This browser has no voice for this language.

# Text from your other files: titles, menus, things to say, instructions. de.yaml has examples.
phrases: {}
