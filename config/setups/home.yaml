# A day at home: see docs/home.md. The commands are those of config/robots/home.yaml.
version: 1
description: Three places, a lamp, a voice, the carer's questions and sleep, in a simulated flat

nodes:
  decoder:
    menu_items: [go, house, talk, sleep, undo]  # The call for help is added to every menu.
    menus:
      go: [kitchen, sofa, bed]
      house: [lights_on, lights_off]
      talk: [thirsty, pain, thanks]
    sleep_after: 300  # Seconds without a pick.
    use_switch: true
  commander:
    robot: home
  flat:  # Leave this out for a real robot.
    world: flat

demo_nodes:
  driver:
    tasks: [arithmetic]
    wanted_commands: [house, lights_on, talk, thirsty, go, kitchen, help, sleep,
                      go, sofa, house, lights_off, go, bed]
    response: 1.8  # A strong responder; most people are weaker.
    speed: 3
demo_training:
  task_duration: 4  # A selection asks for efforts as long as those in training.
  trials: 15
