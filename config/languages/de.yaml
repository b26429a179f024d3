# German. A language model translated this from en.yaml, and no speaker of German has checked it.
version: 1
code: de
direction: ltr
translated_by: a language model, and checked by nobody

words:
  item_stop: Stopp
  item_sleep: Schlafen
  item_wake: Aufwachen
  item_undo: Rückgängig
  item_main_menu: Hauptmenü
  item_yes: Ja
  item_no: Nein
  undo_item: "Rückgängig: {item}"

  soon: Die Auswahl kommt gleich.
  rest: Sie können sich ausruhen.
  when_lit: "Wenn Ihre Wahl aufleuchtet, {seconds} s lang:"
  when_heard: "Wenn Sie Ihre Wahl hören, {seconds} Sekunden lang:"
  its_task: Machen Sie die Aufgabe, die dabei genannt wird.
  own_sums: Rechnen Sie eigene Aufgaben im Kopf.
  task_effort: Zählen Sie so schnell wie möglich in Siebenerschritten rückwärts.
  task_switch: Drücken Sie Ihren Taster.
  now: Jetzt
  next: Gleich
  keep_going: Weiter
  seconds: "{seconds} s"
  picked: Gewählt
  practice_pick: Zur Übung gewählt
  nothing_moves: Es bewegt sich nichts.
  taken_back: "Zurückgenommen: {item}"
  not_carried_out: "{item} (nicht ausgeführt)"
  asleep: Ruhezustand
  waking: "Aufwachen: {step} von {steps}"

  you_said: "Sie haben gesagt: {text}"
  calling: Hilfe wird gerufen.
  call_heard: Jemand hat Ihren Ruf gehört.
  unheard: Man kann Sie gerade nicht hören.
  acknowledge: Ich bin da

  choose: "Wählen Sie: {item}"
  pause: Pause
  plus: plus
  times: mal

  robot_on: Roboter an
  robot_off: Roboter aus
  robot_unknown: Roboter meldet sich nicht
  stopped: Angehalten
  stop_pressed: Stopp wurde gedrückt
  please_wait: Bitte warten
  goal_running: "{item}: läuft"
  goal_cancelling: "{item}: wird angehalten"
  goal_succeeded: "{item}: fertig"
  goal_cancelled: "{item}: angehalten"
  goal_failed: "{item}: hat nicht geklappt"
  goal_unknown: "{item}: keine Meldung vom Roboter"

  failure_no_way: Es gibt keinen Weg dorthin.
  failure_place_taken: An diesem Ort steht etwas.
  failure_blocked: Der Weg ist versperrt.
  failure_position_unknown: Der Roboter weiß nicht, wo er ist.
  failure_too_slow: Es hat zu lange gedauert.
  failure_taken_over: Jemand anderes hat übernommen.
  failure_not_ready: Der Roboter ist nicht bereit.
  failure_no_plan: Der Arm hat keinen sicheren Weg gefunden.
  failure_arm_stuck: Der Arm konnte seine Bewegung nicht beenden.
  failure_interrupted: Das Signal ist ausgefallen.

  simulated: SIMULIERTE DATEN
  replayed: ABGESPIELTE DATEN
  stop_button: STOPP
  space_bar: Leertaste
  by_ear: Nach Gehör
  sums: Rechnen
  feedback: Rückmeldung
  full_screen: Vollbild
  back: Zurück
  allow_sound: Berühren Sie den Bildschirm oder drücken Sie eine Taste, um den Ton einzuschalten.
  no_voice: Dieser Browser hat keine Stimme für diese Sprache.

# Before each colon is the text as the robot file, the set-up or the protocol has it.
# A name with no title is capitalised, and has spaces for its underscores.
phrases:
  Forward: Vorwärts
  Back: Rückwärts
  Turn left: Nach links
  Turn right: Nach rechts
  Raise arm: Arm heben
  Go: Fahren
  Bathroom: Bad
  Bed: Bett
  Desk: Schreibtisch
  Kitchen: Küche
  Sofa: Sofa
  Fetch from the kitchen: Aus der Küche holen
  House: Haus
  Lights on: Licht an
  Lights off: Licht aus
  Talk: Sprechen
  Thirsty: Durst
  I am thirsty.: Ich habe Durst.
  Pain: Schmerzen
  I am in pain.: Ich habe Schmerzen.
  Thank you: Danke
  Thank you.: Danke.
  Call for help: Hilfe rufen
  Please come, I need help.: Bitte kommen, ich brauche Hilfe.
  Water: Wasser
  Music: Musik
  Window: Fenster
  Light: Licht
  Add the numbers in your head: Addieren Sie die Zahlen im Kopf
  Multiply the numbers in your head: Multiplizieren Sie die Zahlen im Kopf
  Relax: Entspannen Sie sich
