"""Menus, the voice, sleep, undo and questions, worked by a switch and with no ROS."""

import dataclasses

import numpy as np
import pytest

from nirs_bci_core.errors import NirsBciError
from nirs_bci_core.origin import Origin
from nirs_bci_decoder.decoder_settings import DecoderSettings
from nirs_bci_decoder.selection.menus import check_menus
from nirs_bci_decoder.selection.outputs import DisplayWatch, OutputState, RobotAction
from nirs_bci_decoder.selection.questions import Questions
from nirs_bci_decoder.selection.select import SelectMode

ACTIONS = {
    "kitchen": RobotAction(),
    "sofa": RobotAction(),
    "lamp_on": RobotAction(undone_by="lamp_off"),
    "lamp_off": RobotAction(),
    "thirsty": RobotAction("I am thirsty."),
    "help": RobotAction("Help!", is_help=True),
}
HOME = DecoderSettings(
    menu_items=("go", "lamp_on", "talk", "sleep", "undo"),
    menus={"go": ("kitchen", "sofa"), "talk": ("thirsty",)},
    use_switch=True,
)


class User:
    def __init__(self, **settings):
        self.mode = SelectMode(None, dataclasses.replace(HOME, **settings), {})
        self.now, self.command, self.sent, self.is_trusted = 0.0, "", [], True
        self.set()

    def set(self, **outputs):
        self.mode.set_output_state(OutputState(**{"actions": ACTIONS} | outputs))

    def step(self):
        self.now += 0.25
        advance = self.mode.advance if self.is_trusted else self.mode.advance_untrusted
        before, self.command = self.command, advance(self.now)
        if self.command not in ("", before):
            self.sent.append(self.command)
        return self.mode.view

    def wait(self, seconds):
        return [self.step() for _ in range(round(4 * seconds))][-1]

    def until(self, condition):
        return next(view for view in (self.step() for _ in range(400)) if condition(view))

    def offered(self):
        return set(self.until(lambda view: view.lit).items)

    def press(self, *items):
        """Once for each."""
        for item in items:
            self.until(lambda view, item=item: view.lit == (item,))
            self.mode.switch.press(self.mode.clock)
            view = self.wait(2)
        return view


def test_one_press_picks_and_a_command_leads_back_to_the_main_menu():
    user = User()
    assert user.offered() == {"go", "lamp_on", "talk", "sleep", "help"}
    assert (user.press("go").choice, user.sent) == ("go", [])
    assert user.offered() == {"kitchen", "sofa", "main_menu", "help"}
    user.press("main_menu", "go", "sofa")
    assert (user.sent, user.mode.dialogue.path) == (["sofa"], ())


def test_what_is_picked_often_comes_first():
    user = User()
    user.press("talk", "thirsty", "talk", "thirsty")
    view = user.until(lambda view: view.lit)
    assert view.items[0] == view.lit[0] == "talk"


@pytest.mark.parametrize(
    ("outputs", "offered"),
    [
        ({"stopped": True, "practice": True}, {"talk", "help"}),
        ({"goal_running": True}, {"stop", "talk", "help"}),
        ({"practice": True}, {"go", "lamp_on", "talk", "sleep", "help"}),
    ],
)
def test_the_voice_is_heard_in_every_state_and_nothing_else_is_sent(outputs, offered):
    user = User()
    user.set(**outputs)
    assert user.offered() == offered
    assert not user.press("talk", "thirsty", "help").practice
    if "lamp_on" in offered:
        assert user.press("lamp_on").practice
    assert user.sent == ["thirsty", "help"]


def test_a_switch_keeps_the_voice_while_the_cap_has_a_fault():
    user = User()
    user.is_trusted = False
    user.press("lamp_on", "help")
    assert user.sent == ["help"]


def test_undo_cancels_what_the_last_pick_began():
    user = User()
    user.press("lamp_on", "talk", "undo")
    assert user.mode.events[-1].undoes == "lamp_on"
    assert "undo" not in user.offered()
    user.press("main_menu", "go", "kitchen")
    user.set(goal_running=True)
    user.wait(400)
    user.press("undo")
    assert user.sent == ["lamp_on", "lamp_off", "kitchen", "stop"]


def test_neither_practice_nor_an_old_pick_nor_a_call_for_help_is_undone():
    user = User()
    user.set(practice=True)
    user.press("lamp_on")
    user.set()
    user.press("undo", "help")
    assert "undo" not in user.offered()
    user.press("lamp_on")
    assert "undo" not in user.wait(200).items
    assert user.sent == ["help", "lamp_on"]


def test_only_a_sequence_wakes_or_calls_for_help():
    user = User(start_asleep=True)
    assert (user.step().state, user.offered()) == ("asleep", {"wake", "help"})
    user.press("wake")
    user.wait(200)
    assert (user.press("wake", "help").state, user.sent) == ("asleep", [])
    assert (user.press("help").state, user.sent) == ("asleep", ["help"])
    assert user.press("wake", "wake").state == "picked"
    assert user.press("sleep").state == "asleep"
    assert not user.mode.selector.learning


def test_sleep_comes_after_a_quiet_time_but_not_during_a_trip():
    user = User(sleep_after=60)
    user.set(goal_running=True)
    user.wait(100)
    user.set()
    assert [user.wait(seconds).state for seconds in (50, 20)] == ["offering", "asleep"]


def test_a_question_needs_the_checks_first_and_is_never_guessed():
    user = User(start_asleep=True)

    def answer(known, *presses):
        user.mode.ask("Well?", known)
        assert user.offered() == {"yes", "no", "help"}
        user.press(*presses) if presses else user.wait(200)
        return user.mode.events[-1]

    for known, pressed in [*[("yes", "yes")] * 2, ("no", "yes"), *[("no", "no")] * 2]:
        assert answer(known, pressed).answer == pressed
        with pytest.raises(NirsBciError, match="not checked yet"):
            user.mode.ask("Are you cold?")
    assert "real questions can be asked" in answer(" Yes", "yes").detail
    assert answer("", "help", "no")[1:3] == ("no", pytest.approx(1, abs=0.01))
    silent = answer("")
    assert (silent.answer, silent.probability < 0.6) == ("no answer", True)
    assert (user.sent, user.wait(5).state) == (["help"], "asleep")


def is_checked(checks, answers):
    """Whether the checks are ever passed, if their known answers alternate."""
    questions = Questions(checks)
    for number, answer in enumerate(answers):
        questions.open(number, "Well?", ("yes", "no")[number % 2])
        if "can be asked now" in questions.close(number, answer, 1.0).detail:
            return True
    return False


def test_checking_on_and_on_passes_no_fixed_answer_and_few_guessers():
    assert not any(is_checked(n, [each] * 20) for n in (1, 2, 3) for each in ("yes", "no"))
    assert is_checked(2, ["no answer", "no", "yes"])
    guesses = np.random.default_rng(0).choice(["yes", "no"], (400, 20))
    assert np.mean([is_checked(2, each) for each in guesses]) < 0.5


def test_undo_stops_a_trip_whatever_else_would_undo_it():
    actions = ACTIONS | {"kitchen": RobotAction(undone_by="sofa")}
    user = User()
    user.set(actions=actions)
    user.press("go", "kitchen")
    user.set(actions=actions, goal_running=True)
    user.press("undo")
    assert user.sent == ["kitchen", "stop"]


def test_a_long_move_time_delays_no_offer_after_speech_or_during_a_trip():
    user = User(menu_move_time=30)
    user.press("help")
    assert user.wait(2).state == "offering"
    user.press("help", "go", "sofa")
    user.set(goal_running=True)
    view = user.wait(2)
    assert (view.state, set(view.items) > {"stop", "help"}) == ("offering", True)
    assert user.sent == ["help", "help", "sofa"]


def test_with_no_display_nothing_is_lit_and_a_trip_is_stopped():
    user = User()
    user.set(goal_running=True, practice=True, is_shown=False, is_watched=False)
    assert not any(user.step().lit for _ in range(100))
    assert user.sent == ["stop"]
    with pytest.raises(NirsBciError, match="no display"):
        user.mode.ask("Well?", "yes")


def test_which_displays_count():
    watch, moving = DisplayWatch(), OutputState()
    assert not watch.restrict(moving, Origin.LIVE, 0).is_watched
    watch.has_subscriber = True
    assert watch.restrict(moving, Origin.LIVE, 0) == moving
    watch.has_commander = True
    assert watch.restrict(moving, Origin.LIVE, 0) == OutputState(practice=True, is_shown=False)
    watch.hear_shown(Origin.SIMULATED, 0.0, 0, by_ear=False)
    assert watch.restrict(moving, Origin.SIMULATED, 1) == moving
    assert not watch.restrict(moving, Origin.LIVE, 1).is_watched
    watch.hear_shown(Origin.LIVE, 0.4, 1, by_ear=True)
    assert (watch.restrict(moving, Origin.LIVE, 2), watch.delay) == (OutputState(by_ear=True), 0.4)
    assert watch.restrict(moving, Origin.LIVE, 4).practice


def test_a_press_belongs_to_the_light_that_had_reached_the_person():
    user = User()
    user.mode.selector.display_delay = 1.0
    first = user.until(lambda view: view.lit).lit
    user.until(lambda view: view.lit not in ((), first))
    user.mode.switch.press(user.mode.clock + 0.2)
    assert (user.wait(2).choice,) == first


def test_a_switch_that_fires_at_random_soon_stops_picking():
    user, random, picks = (
        User(menu_items=("lamp_on", "kitchen", "sofa", "lamp_off"), menus={}, sleep_after=0),
        np.random.default_rng(0),
        [],
    )
    for _ in range(2):
        for _ in range(4 * 600):
            if random.random() < 1 / 40:
                user.mode.switch.press(user.mode.clock)
            user.step()
        picks.append(len(user.mode.events))
        user.mode.events.clear()
    assert picks[1] <= 2 < picks[0]  # Of 60 presses each.
    assert "stray presses" in " ".join(user.mode.advice())


def test_an_item_that_the_robot_lacks_is_named_and_never_offered():
    typo = dataclasses.replace(HOME, menus=HOME.menus | {"go": ("kitchn", "sofa")})
    check_menus(HOME, ACTIONS)
    with pytest.raises(NirsBciError, match=r"'menus.go' offers 'kitchn'.*did you mean 'kitchen'"):
        check_menus(typo, ACTIONS)
    user = User(menus=typo.menus)
    user.press("go")
    assert "kitchn" not in user.offered()


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"menu_items": ("go", "talk", "go")}, "1 to 12 different"),
        ({"menu_items": ("go",)}, "no menu leads to 'menus.talk'"),
        ({"menu_items": ("go", "talk", "wake")}, "must not list 'wake'"),
        ({"menus": {"go": ()}}, "'menus.go' needs 1 to 12"),
        ({"menus": {"go": ("talk",), "talk": ("go",)}}, "holds itself"),
        ({"mode": "direct"}, "need mode:=select"),
    ],
)
def test_unfit_menus_are_refused(change, cause):
    with pytest.raises(NirsBciError, match=cause):
        dataclasses.replace(HOME, **change)


def test_the_old_menu_mode_means_select():
    assert DecoderSettings(mode="menu") == DecoderSettings()
