"""Each change of state, and each command's beginning, refusal and end, has its true cause."""

import pytest
from commander_bench import Bench, make_robot
from commander_servers import ABORTED, SUCCEEDED

from nirs_bci_control.safety.watchdogs.peers import Heartbeat

COMMANDS = {
    "kitchen": {"go_to": "kitchen"},
    "nudge": {"velocity": {"linear": 0.1}, "mode": "step", "duration": 1},
    "water": {"say": "Water, please"},
}


@pytest.fixture
def bench():
    bench = Bench(make_robot(**COMMANDS)).activate()
    assert told(bench) == [("enabled", "", "enabled on request", "bci/enable")]
    return bench


def told(bench):
    causes, bench.causes[:] = list(bench.causes), []
    return [(each.event, each.command, each.cause, each.source) for each in causes]


def pick(bench, command, undone=""):
    bench.commander.note_pick(command, bench.now, undone)
    return bench.say(command)


@pytest.mark.parametrize(
    ("end", "event", "cause", "source"),
    [
        (lambda b: b.say(), "", "the decoder said rest", "the decoder"),
        (lambda b: b.say(label=""), "", "the decoder no longer gave it", "the decoder"),
        (lambda b: b.say("water"), "", "'water' came next", "the participant"),
        (lambda b: b.run(30), "", "its time was up", "the command's timer"),
        (lambda b: b.say(fault="poor signal"), "fault", "poor signal", "the decoder"),
        (lambda b: b.alive.remove("odometry"), "fault", "odometry has stopped", "the robot"),
        (lambda b: b.alive.remove("decoder"), "fault", "no data", "the decoder"),
        (lambda b: b.alive.remove("guard"), "fault", "guard", "the commander"),
        (lambda b: b.change_beat(fault="electrode"), "fault", "electrode", "an output node"),
        (
            lambda b: b.commander.note_heartbeat(Heartbeat("console", 7, active=True), b.now - 1),
            *("fault", "fell silent", "the console"),
        ),
        (lambda b: b.supervisor.latch_estop(b.now), "stopped", "button", "bci/estop"),
        (lambda b: b.commander.stop("Stop", "a page", b.now), "stopped", "Stop", "a page"),
        (lambda b: b.supervisor.disable("closed", b.now, "a page"), "disabled", "closed", "a page"),
        (lambda b: b.supervisor.enable(b.now), "enabled", "enabled anew", "bci/enable"),
        (lambda b: b.commander.close(b.now, "Ctrl-C"), "disabled", "shut down", "Ctrl-C"),
    ],
)
def test_each_way_in_which_a_held_command_ends(bench, end, event, cause, source):
    bench.say("forward").run(1)
    assert told(bench) == [("command began", "forward", "the decoder gave it", "the participant")]
    end(bench)
    causes = told(bench.run(1))
    expected = [("command ended", "forward"), *([(event, "")] if event else [])]
    assert [each[:2] for each in causes] == expected
    assert all(cause in each[2] and each[3] == source for each in causes)


def test_a_picked_move_ends_by_its_timer_and_a_picked_pose_when_it_is_reached(bench):
    pick(pick(bench, "forward").run(3).say(), "raise_arm").run(0.5).say().run(5)
    assert told(bench) == [
        ("command began", "forward", "it was picked", "the participant"),
        ("command ended", "forward", "its time was up", "the command's timer"),
        ("command began", "raise_arm", "it was picked", "the participant"),
        ("command ended", "raise_arm", "it was done", "the robot"),
    ]
    assert bench.arm.positions["lift"] == pytest.approx(1)


def test_an_old_pick_does_not_make_a_later_command_picked(bench):
    bench.commander.note_pick("raise_arm", bench.now)
    assert bench.run(2).say("raise_arm").run(1).say().run(5).arm.positions["lift"] == 0


def test_a_step_outlasts_rest_and_a_dropout_and_a_burst_does_not(bench):
    bench.say("nudge").say().say("back").alive.remove("decoder")
    bench.run(0.55).alive.add("decoder")
    assert [each[1:3] for each in told(bench.run(1)) if each[0] == "command ended"] == [
        ("back", "the data dropped out"),
        ("nudge", "its time was up"),
    ]


@pytest.mark.parametrize(
    ("end", "cause", "source"),
    [
        (lambda b: b.servers["navigate_to_pose"].end(SUCCEEDED), "it succeeded", "the robot"),
        (lambda b: b.servers["navigate_to_pose"].end(ABORTED), "aborted", "the robot"),
        (lambda b: b.say("stop"), "the participant chose to stop", "the participant"),
        (lambda b: pick(b, "stop", undone="kitchen"), "undid the last pick", "the participant"),
    ],
)
def test_each_way_in_which_a_trip_ends(bench, end, cause, source):
    end(bench.say("kitchen").run(1).say())
    [ended] = [each for each in told(bench.run(1)) if each[0] == "command ended"]
    assert (ended[1], cause in ended[2], ended[3]) == ("kitchen", True, source)


def test_a_command_that_is_not_carried_out_is_refused_once(bench):
    bench.say("kitchen").run(1).say("forward").run(1).say("fly").run(1)
    bench.supervisor.disable("on request", bench.now)
    bench.say("back").run(1)
    refused = {each[1]: each[2] for each in told(bench) if each[0] == "command refused"}
    assert list(refused) == ["forward", "fly", "back"]
    assert refused["back"] == "the outputs are off (disabled: on request)"
    assert not told(bench.run(1))


def test_speech_is_said_once_in_every_state_and_leaves_a_trip_alone(bench):
    bench.say("kitchen").run(1).say("water").run(1).say()
    assert bench.servers["navigate_to_pose"].running
    bench.supervisor.latch_estop(bench.now)
    bench.say("water", fault="poor signal").run(1)
    assert bench.values("said") == ["Water, please"] * 2
    assert all(command != "water" for _, command, *_ in told(bench))


def test_a_client_that_also_presses_the_button_is_named_as_the_source(bench):
    bench.say("forward").run(1).causes.clear()
    bench.supervisor.latch_estop(bench.now)
    for source in ("a page", "a page", "nirs-bci stop"):
        bench.run(0.1).commander.stop("Stop", source, bench.now)
    bench.supervisor.clear_estop(bench.now)
    bench.supervisor.disable("a model was loaded", bench.now)
    bench.commander.close(bench.now, "SIGTERM")
    assert [(event, source) for event, _, _, source in told(bench)] == [
        ("command ended", "a page"),
        ("stopped", "a page"),
        ("stopped", "nirs-bci stop"),
        ("cleared", "bci/clear_stop"),
        ("disabled", "SIGTERM"),
    ]
