from itertools import pairwise

import pytest
from commander_bench import Bench, make_robot

from nirs_bci_core.origin import Origin

STILL = (0.0, 0.0)
ARM_TYPES = pytest.mark.parametrize("arm_type", ["joint_trajectory", "forward_position"])


def test_a_velocity_starts_at_once_ramps_and_ends_in_brief_zeros_and_silence():
    bench = Bench().activate().say("forward")
    assert bench.values("velocity") == [pytest.approx((0.025, 0.075))]
    bench.run(2).say().run(3)
    speeds = [linear for linear, _ in bench.values("velocity")]
    assert max(speeds) == 0.3
    assert max(abs(b - a) for a, b in pairwise(speeds)) == pytest.approx(0.025)
    assert 5 <= speeds.count(0) <= 8
    assert not bench.values("velocity", bench.now - 2)


@pytest.mark.parametrize("command", ["stop", "fly"])
def test_stop_and_an_unknown_command_freeze_at_once_but_are_no_fault(command):
    bench = Bench().activate().say("raise_arm").run(1).say("forward").run(0.7).say(command)
    assert bench.values("velocity")[-1] == STILL
    lift = bench.arm.positions["lift"]
    assert bench.run(1).say().run(3).arm.positions["lift"] == lift > 0
    assert bench.state == "active"
    warned = "unknown command 'fly'" in bench.commander.diagnose(bench.now).message
    assert warned == (command == "fly")


@pytest.mark.parametrize("held_for", [0.1, 10])
def test_a_step_lasts_its_duration_however_long_the_command_does(held_for):
    robot = make_robot(back={"velocity": {"angular": 0.05}, "mode": "step", "duration": 2})
    bench = Bench(robot).activate().say("back").run(held_for).say().run(5)
    assert sum(angular for _, angular in bench.values("velocity")) * 0.05 == pytest.approx(
        0.1, 0.03
    )


def test_a_hold_ends_at_its_duration_until_the_command_comes_anew():
    bench = Bench().activate().say("forward").run(35)
    assert not bench.values("velocity", bench.now - 3)
    assert bench.say().say("forward").values("velocity")[-1] != STILL


@ARM_TYPES
def test_the_arm_rises_while_the_command_holds_and_lowers_after(arm_type):
    bench = Bench(make_robot(arm_type)).activate().say("raise_arm").run(1)
    assert bench.arm.positions == pytest.approx({"lift": 0.5, "turn": 0.1}, abs=0.03)
    assert bench.run(3).arm.positions == pytest.approx({"lift": 1, "turn": 0.2}, abs=1e-3)
    assert bench.say().run(4).arm.positions == pytest.approx({"lift": 0, "turn": 0.2}, abs=1e-3)
    assert not bench.values("positions", bench.now - 1)


@ARM_TYPES
def test_a_jog_starts_from_the_measured_position_and_ends_at_the_limit(arm_type):
    bench = Bench(make_robot(arm_type))
    bench.arm.positions = {"lift": 0.7, "turn": -0.1}
    bench.run(1.1).activate().say("turn_left").run(1)
    assert bench.arm.positions == pytest.approx({"lift": 0.7, "turn": 0.1})
    assert max(turn for _, turn in bench.run(5).values("positions")) == 0.4


@pytest.mark.parametrize(("start", "end"), [(0.6, 0.6), (-0.6, -0.4)])
def test_a_joint_outside_its_range_may_come_back_but_goes_no_further_out(start, end):
    bench = Bench()
    bench.arm.positions["turn"] = start
    bench.run(1.1).activate().say("turn_left").run(1)
    assert bench.arm.positions["turn"] == pytest.approx(end)


@ARM_TYPES
def test_a_blocked_arm_is_never_sent_far_and_a_stop_holds_where_it_is(arm_type):
    bench = Bench(make_robot(arm_type)).activate().say("raise_arm")
    bench.alive.remove("joints")
    for _ in range(15):
        bench.report_joints(["turn", "lift"], [0.0, 0.1], bench.now, bench.now)
        bench.run(0.05)
    assert max(lift for lift, _ in bench.values("positions")) == 0.1 + 0.5 * 0.25
    assert bench.say("stop").values("positions")[-1] == [0.1, 0.0]


@ARM_TYPES
def test_stale_joint_states_stop_the_arm_without_sending_it_back(arm_type):
    bench = Bench(make_robot(arm_type)).activate().say("raise_arm").run(0.5)
    sent = bench.values("positions")
    bench.alive.remove("joints")
    assert bench.run(3).values("positions") == sent
    assert bench.state == "fault"


def test_joint_states_may_come_from_several_publishers():
    bench = Bench()
    bench.alive.remove("joints")
    bench.run(1).report_joints(["lift", "wheel"], [0.3, 9.0], 0.0, bench.now)
    bench.report_joints(["turn"], [], 0.0, bench.now)
    assert "'turn'" in bench.supervisor.problem(bench.now)
    for _ in range(10):
        bench.run(0.05).report_joints(["lift", "wheel"], [0.3, 9.0], 0.0, bench.now)
        bench.report_joints(["turn"], [0.1], 0.0, bench.now)
    assert bench.activate().say("stop").values("positions") == [[0.3, 0.1]]


def test_a_burst_is_renewed_until_its_duration_and_then_ended():
    bench = Bench().activate().say("back").run(5)
    currents = [current for _, current, _ in bench.values("stimulation")]
    assert currents.count(8) in (40, 41)
    assert currents == sorted(currents, reverse=True)
    assert currents[-1] == 0


def test_one_channel_is_ended_before_the_next_begins():
    bench = (
        Bench(make_robot(forward={"stimulate": "triceps"})).activate().say("back").say("forward")
    )
    assert [each[:2] for each in bench.values("stimulation")] == [(1, 8), (1, 0), (2, 0)]


@pytest.mark.parametrize(
    ("dry_runs", "sent"),
    [
        ([True], (5, Origin.SIMULATED)),
        ([False], (0, Origin.LIVE)),
        ([True, False], (0, Origin.LIVE)),
    ],
)
def test_the_dry_run_current_is_never_requested_of_a_real_stimulator(dry_runs, sent):
    bench = Bench(make_robot(forward={"stimulate": "triceps"}))
    bench.beats = [
        bench.beats[0]._replace(instance_id=1 + index, dry_run=dry_run)
        for index, dry_run in enumerate(dry_runs)
    ]
    assert bench.run(0.1).activate().say("forward").values("stimulation") == [(2, *sent)]


def test_a_held_set_bool_is_switched_back_and_other_calls_are_made_once():
    robot = make_robot(
        forward={"trigger": "beep"},
        back={"set_bool": {"service": "lamp", "value": False}, "mode": "step"},
    )
    bench = Bench(robot).activate()
    for command in ("forward", "back", "turn_right", "", "turn_right"):
        bench.say(command).run(1)
    bench.supervisor.latch_estop(bench.now)
    switching = [("grip", True), ("grip", False)]
    assert bench.run(1).values("call") == [("beep", None), ("lamp", False), *switching * 2]


def test_closing_sends_a_stop_on_every_output_even_when_idle():
    bench = Bench()
    bench.commander.close(bench.now)
    assert bench.values("velocity") == [STILL]
    assert bench.values("positions") == [[0.0, 0.0]]
    assert bench.values("stimulation") == [(1, 0, Origin.LIVE)]
