"""What the participant sees and hears, and how they reach their carer."""

import re

import pytest
import yaml
from browsing import LAPTOP, PHONE, SIZES, button, expect, misfits, show, spoken, until

pytest.importorskip("nirs_bci_msgs.msg")

from console_stage import permit, robot, sayings, selection
from std_msgs.msg import String

from nirs_bci_console.language import load_language
from nirs_bci_console.server import care, page_connections
from nirs_bci_msgs import msg

ROBOT = robot(forward="Forward", kitchen="Kitchen", thirsty="Thirsty", help="Call for help")
SAYINGS = sayings(thirsty="I am thirsty.", help="Please come, I need help.")
ITEMS = ["forward", "kitchen", "help"]
SHOWN = msg.Dialogue(is_shown=True)


def offer(items=ITEMS, state="offering", **fields):
    return selection(items, state, **{"tasks": ["effort"] * len(items)} | fields)


def test_menus_picks_undo_sleep_and_the_switch(open_stage, page, monkeypatch):
    monkeypatch.setattr(page_connections, "_LATEST_PRESS", 60.0)  # It has a test of its own.
    stage = open_stage(start_view="participant")
    items = ["kitchen", "talk", "undo", "main_menu"]
    lights = {"lit": ["talk"], "upcoming": ["undo"], "probabilities": [0.1, 0.6, 0.0, 0.0]}
    stage.repeat(ROBOT, SAYINGS, offer(items, effort_duration=500.0, **lights))
    stage.repeat(msg.Dialogue(path=["house", "go"], undoable="forward", is_shown=True))
    tiles = page.locator("#participant-offer li")
    expect(tiles.locator("b")).to_have_text(["Kitchen", "Talk", "⟲Undo: Forward", "Main menu"])
    expect(tiles.locator(".cue")).to_have_text(["", re.compile(r"Now · \d+ s"), "Next", ""])
    expect(page.locator("#participant .submenu b")).to_have_text(["Talk"])
    expect(page.locator("#path-line")).to_have_text("House › Go")
    expect(page.locator("#instruction")).to_contain_text("in sevens")
    expect(tiles.nth(1).locator("progress")).to_have_js_property("value", 0.6)
    until(page, lambda: stage.requests.shows_lights and stage.pages.displays.delay > 0)
    stage.repeat(offer(items, lit=["undo"], tasks=["", "hum_a_tune", "", ""]))
    expect(tiles.nth(1)).to_have_text(re.compile("Keep going.*Hum a tune"))
    expect(tiles.first).to_contain_text("Press your switch.")

    pick = page.locator("#participant-pick")
    stage.send(msg.Pick(item="undo", undoes="forward"))
    stage.repeat(offer(items, "picked", choice="undo"))
    expect(pick).to_have_text("✓ PickedTaken back: Forward")
    stage.repeat(offer(items, "picked", choice="kitchen", practice=True), permit("disabled"))
    expect(pick).to_have_text("✓ Practice pickKitchenNothing moves for it.")

    # A stop leaves the voice, and a fault's words are for the operator alone.
    stage.repeat(offer(["thirsty", "help"], practice=True), permit("estop", "emergency stop"))
    stage.repeat(msg.MentalCommand(fault="poor signal in S1_D1"))
    expect(page.locator("#participant-outputs")).to_have_text("■ Stopped")
    expect(tiles.locator("b")).to_have_text(["Thirsty", "✚Call for help"])
    stage.repeat(offer(state="waiting"))
    expect(page.locator("#instruction")).to_have_text("Please wait")
    assert "S1_D1" not in page.locator("#participant").inner_text()

    stage.repeat(offer(["wake", "help"], "asleep", lit=["wake"]))
    stage.repeat(msg.Dialogue(wake_step=1, wake_steps=2))
    expect(page.locator("#path-line")).to_have_text("Waking up: 1 of 2")
    expect(tiles.first).to_have_attribute("aria-current", "true")
    expect(tiles.first).to_have_css("background-color", "rgba(0, 0, 0, 0)")
    expect(tiles.first.locator(".cue")).to_be_hidden()

    page.mouse.click(600, 400)
    page.locator("#participant .stop").focus()
    presses = [("set_switch", True), ("set_switch", False)]

    def touch():
        for name in ("pointerdown", "pointerup"):
            tiles.first.dispatch_event(name, {"pointerType": "touch"})

    for press in (lambda: page.keyboard.press("Enter"), touch):
        press()
        until(page, lambda: stage.asked == presses)
        stage.asked.clear()

    page.evaluate("Object.defineProperty(document, 'hidden', { value: true })")
    until(page, lambda: not stage.requests.shows_lights, "a hidden page to cease counting")


def test_by_ear_cues_are_private_and_timed_and_what_is_said_is_public(open_stage, page):
    stage = open_stage(start_view="ear", language="de")
    page.keyboard.press("x")
    stage.repeat(ROBOT, SAYINGS, SHOWN, offer(state="waiting", effort_duration=4.0))
    until(page, lambda: stage.monitor.by_ear and stage.requests.shows_lights)
    until(page, lambda: "4 Sekunden lang: Zählen Sie" in "".join(spoken(page)))
    page.evaluate("speech.latency = 600")
    stage.repeat(offer(lit=["kitchen"], effort_duration=4.0))
    until(page, lambda: stage.pages.displays.delay)
    assert stage.pages.displays.delay >= 0.6
    assert spoken(page)[-1] == "first: Küche"
    page.evaluate("speech.latency = 0")

    stage.send(String(data="I am thirsty."))  # With no other page, this one must say it.
    until(page, lambda: "second: Ich habe Durst." in spoken(page))
    earphone = stage.pages.displays.loudspeaker
    room = page.context.new_page()
    room.goto(f"{stage.url}#drive")
    room.keyboard.press("x")
    until(page, lambda: stage.pages.displays.loudspeaker not in (None, earphone))
    expect(room.locator("#language-note")).to_contain_text("translated by a language model")
    stage.send(String(data="Thank you."))
    stage.repeat(offer(lit=["help"], effort_duration=4.0))
    until(page, lambda: spoken(room) and "first: Hilfe rufen" in spoken(page))
    assert spoken(room) == ["second: Danke."]
    assert "second: Danke." not in spoken(page)
    room.close()

    cues = []
    stage.session.cue_presented = lambda cue, _at: cues.append(cue)
    copy = {"mode": "copy", "items": ["water", "music"], "wanted": "music", "question": 1}
    copy |= {"task": "effort", "instruction": "", "sum": "", "choice": "", "upcoming": []}
    copy |= {"effort_duration": 4.0, "effort_left": 0.0, "lit": ["water"], "cue": 12.5}
    stage.session.participant_view = lambda: copy
    until(page, lambda: cues == [12.5] and not stage.requests.shows_lights)
    assert spoken(page)[-2:] == ["first: Wählen Sie: Musik", "first: Wasser"]
    expect(page.locator("#participant .wanted b")).to_have_text("Musik")
    task = {"mode": "task", "task": "sums", "instruction": "Add the numbers in your head"}
    task |= {"cue": 20.0, "sum": "12 + 34", "duration": 12.0, "remaining": 12.0}
    stage.session.participant_view = lambda: task
    until(page, lambda: cues == [12.5, 20.0] and "first: 12 plus 34" in spoken(page))
    assert "first: Addieren Sie die Zahlen im Kopf" in spoken(page)

    page.evaluate("speech.fails = true")
    stage.session.participant_view = lambda: {"mode": "rest"}
    until(page, lambda: not stage.pages.displays.kind, "a mute page to cease counting")


def test_the_carer_is_called_asks_and_is_told_of_a_person_unheard(open_stage, page, monkeypatch):
    monkeypatch.setattr(care, "_ALERT_AFTER", 0.0)
    stage = open_stage()
    stage.repeat(ROBOT, SAYINGS, SHOWN, offer())
    question = page.get_by_label("A question")
    question.click()  # Unlike typing, this waits until the field is there.
    question.press_sequentially("Is it day?")
    button(page, "Check: it is yes").click()
    until(page, lambda: stage.asked == [("ask", "Is it day?", "yes")])
    question.fill("Are ")
    page.keyboard.press("Space")
    until(page, lambda: stage.asked[-1] == ("stop", "the operator's page"))
    stage.repeat(msg.Dialogue(is_shown=True, question="Is it <day>?"))
    expect(page.locator("#open-question")).to_contain_text("Is it <day>?")
    stage.send(
        msg.Answer(question="Is it day?", answer="no", probability=0.9999, known_answer="yes"),
        msg.Answer(question="Cold?", answer="no answer", probability=0.61, detail="too unsure"),
    )
    expect(page.locator("#conversation li > span")).to_have_text(
        ["Cold? No answer (only 61% sure)Too unsure.", "Is it day? No (99% sure, ✕ check failed)"]
    )

    call = "Please come, I need help."
    stage.send(String(data=call), msg.Alert(kind="help", text=call, active=True))
    expect(page.locator("#call")).to_contain_text(call)
    expect(page).to_have_title(re.compile("CALL FOR HELP"))
    until(page, lambda: spoken(page).count(f"second: {call}") > 1, "the call to be repeated")
    assert page.evaluate("speech.chimes") >= 6
    show(page, "participant")
    expect(page.locator("#participant-said")).to_have_text(f"You said: {call}")
    button(page, "I am here").click()
    expect(page.locator("#participant-call p")).to_have_text("Someone has heard your call.")
    assert stage.asked[-1] == ("acknowledge",)

    show(page, "cap")
    stage.repeat(offer(state="waiting"), msg.MentalCommand(fault="poor signal"))
    expect(page.locator("#unheard.alarm")).to_contain_text("cannot be heard: poor signal.")
    button(page, "Acknowledge").click()
    expect(page.locator("#unheard.warn")).to_be_visible()
    stage.close()
    expect(page.locator("#unheard.alarm")).to_contain_text("this page has lost the console")


def test_no_word_is_broken_or_lost_at_any_size(open_stage, page):
    stage = open_stage(start_view="participant", language="de")
    stage.send(msg.Alert(kind="help", active=True))
    stage.repeat(ROBOT, SAYINGS, msg.Dialogue(is_shown=True, path=["go"]))
    tiles = page.locator("#participant-offer li")
    long = "Donaudampfschifffahrtsgesellschaft"
    for items, least_letters in (
        (["forward", "kitchen", "help", "turn_left", "back"], 15),
        ([f"living_room_{number}" for number in range(12)], 11),
        (["forward", long], 5),
    ):
        stage.repeat(offer(items, lit=items[:1]))
        expect(tiles).to_have_count(len(items))
        for size in SIZES:
            page.set_viewport_size(size)
            until(page, lambda: not misfits(page, "#participant"), f"{items} to fit {size}")
            letters = tiles.first.locator("b").evaluate("(b) => getComputedStyle(b).fontSize")
            assert float(letters.removesuffix("px")) >= least_letters, (items, size)
    stage.repeat(offer([long], "picked", choice=long))
    page.set_viewport_size(PHONE)
    expect(page.locator("#participant-pick")).to_contain_text(long)
    until(page, lambda: not misfits(page, "#participant"), "the pick to fit")


def test_every_word_comes_from_the_file_and_may_run_from_the_right(open_stage, page, tmp_path):
    english = load_language("en")[0].words
    words = {key: re.sub(r"\w+(?!\w*})", "מילה", text) for key, text in english.items()}
    phrases = {"Forward": "קדימה", "Kitchen": "מטבח", "Call for help": "עזרה"}
    hebrew = {"code": "he", "direction": "rtl", "words": words, "phrases": phrases}
    (tmp_path / "he.yaml").write_text(yaml.safe_dump(hebrew))
    stage = open_stage(start_view="participant", language=str(tmp_path / "he.yaml"))
    goal = {"command": "kitchen", "title": "Kitchen", "detail": "it took too long (300 s)"}
    stage.send(msg.GoalReport(state="failed", **goal), msg.Alert(kind="help", active=True))
    stage.repeat(ROBOT, SAYINGS, SHOWN, offer(lit=["forward"], upcoming=["help"]))
    tiles = page.locator("#participant-offer li")
    expect(tiles).to_have_count(3)
    expect(page.locator("#participant-goal")).to_contain_text("מטבח")
    assert tiles.first.bounding_box()["x"] > tiles.last.bounding_box()["x"]
    for size in (LAPTOP, PHONE):
        page.set_viewport_size(size)
        until(page, lambda: not misfits(page, "#participant"), f"the words to fit {size}")
    assert not re.search("[A-Za-z]", page.locator("#participant").inner_text())  # Nor key names.
