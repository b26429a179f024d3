"""`say`, `publish`, and what a pick leaves as it was put."""

import pytest
from commander_bench import Bench, make_robot

from nirs_bci_control.robot.file import Robot
from nirs_bci_core.origin import Origin
from nirs_bci_core.settings import build

LAMP = {"publish": {"topic": "lamp", "type": "std_msgs/msg/Bool", "message": {"data": True}}}
COMMANDS = {
    "help": {"say": "Please come", "help": True},
    "greet": {"sequence": [{"say": "Hello."}, {"say": "Sit down."}]},
    "lamp": LAMP,
    "kitchen": {"go_to": "kitchen"},
    "dinner": {"sequence": ["kitchen", {"say": "I am here"}, "lamp"]},
}


@pytest.fixture
def bench():
    return Bench(make_robot(**COMMANDS))


def pick(bench, command):
    bench.commander.note_pick(command, bench.now)
    return bench.say(command)


STATES = {
    "disabled": lambda bench: None,
    "waiting": lambda bench: bench.supervisor.enable(bench.now),
    "active": lambda bench: bench.activate(),
    "fault": lambda bench: bench.activate().say(fault="poor signal"),
    "estop": lambda bench: bench.supervisor.latch_estop(bench.now),
}


@pytest.mark.parametrize("state", STATES)
def test_a_text_is_said_once_in_every_state_and_a_message_needs_the_permit(bench, state):
    STATES[state](bench)
    bench.say("help").run(3).say("greet").run(3).say("lamp").run(3).say("help").run(1)
    assert bench.state == state
    assert bench.values("said") == ["Please come", "Hello. Sit down.", "Please come"]
    assert bench.values("message") == [("lamp", {"data": True})] * (state == "active")


@pytest.mark.parametrize("origin", Origin)
def test_a_file_with_nothing_but_a_voice_speaks_for_data_of_any_origin(origin):
    bench = Bench(build(Robot, {"commands": {"help": COMMANDS["help"]}}))
    assert bench.say("help", origin=origin).run(1).values("said") == ["Please come"]


def test_a_text_leaves_a_trip_running_and_a_sequence_speaks_when_it_gets_there(bench):
    navigator = bench.activate().say("dinner").run(1).say("help").run(1).servers["navigate_to_pose"]
    assert (bench.values("said"), len(navigator.running)) == (["Please come"], 1)
    assert "ignored" not in bench.commander.diagnose(bench.now).message
    navigator.end()
    assert bench.run(1).values("said") == ["Please come", "I am here"]
    assert (len(bench.values("message")), bench.values("report")[-1].state) == (1, "succeeded")


def test_a_text_ends_a_held_move(bench):
    bench.activate().say("forward").run(1).say("help").run(2)
    assert bench.values("velocity")[-1] == (0, 0)


def test_a_message_that_nobody_takes_fails_its_sequence_and_is_no_fault():
    bench = Bench(make_robot(light={"sequence": [LAMP]})).activate()
    bench.alive.remove("listeners")
    report = bench.say("light").run(1).values("report")[-1]
    assert (report.state, bench.state) == ("failed", "active")
    assert "nobody takes std_msgs/msg/Bool on lamp" in report.detail


@pytest.mark.parametrize(
    ("keys", "after_rest", "after_a_stop"),
    [({}, True, True), ({"duration": 60}, True, False), ({"mode": "hold"}, False, False)],
)
def test_a_picked_switch_stays_unless_the_file_limits_it(keys, after_rest, after_a_stop):
    bench = Bench(make_robot(light={"set_bool": {"service": "light"}} | keys)).activate()
    switch = pick(bench, "light").run(3).say().run(40).servers["light"]
    assert switch.is_on == after_rest
    assert (bench.say("stop").run(1).state, switch.is_on) == ("active", after_a_stop)


@pytest.mark.parametrize(
    ("picks", "calls"),
    [
        (["on"], [True, False]),
        (["on", "off"], [True, False]),
        (["off"], [False]),
        (["kept"], [True]),
    ],
)
def test_an_emergency_stop_switches_off_what_a_pick_left_on_and_nothing_on(picks, calls):
    on, off = ({"set_bool": {"service": "pump", "value": value}} for value in (True, False))
    bench = Bench(make_robot(on=on, off=off, kept=on | {"mode": "step"})).activate()
    for command in picks:
        pick(bench, command).run(3).say().run(3)
    bench.say(fault="poor signal").run(1)
    assert len(bench.values("call")) == len(picks)
    bench.commander.stop("emergency stop", "a test", bench.now)
    assert bench.commander.robot_stop.unconfirmed(bench.now + 2).startswith("pump") == (
        picks == ["on"]
    )
    assert [value for _, value in bench.run(3).values("call")] == calls


def test_a_picked_switch_with_a_duration_goes_off_after_it():
    bench = Bench(make_robot(fan={"set_bool": {"service": "fan"}, "duration": 10})).activate()
    assert pick(bench, "fan").run(3).say().run(8).values("call") == [("fan", True), ("fan", False)]


def test_a_picked_pose_is_reached_and_stays_but_a_stop_still_freezes_it():
    bench = pick(Bench().activate(), "raise_arm").run(0.5).say().run(0.5)
    frozen = bench.say("stop").arm.positions["lift"]
    assert frozen == pytest.approx(0.5, abs=0.05)
    assert bench.run(5).arm.positions["lift"] == pytest.approx(frozen)
    assert pick(bench.say(), "raise_arm").run(0.2).say().run(60).arm.positions["lift"] == 1
