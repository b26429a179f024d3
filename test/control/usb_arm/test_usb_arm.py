"""Trajectories to timed runs, on a made-up clock."""

import itertools
import math
import random

import pytest

from nirs_bci_control.usb_arm.arm import Trajectory
from nirs_bci_control.usb_arm.protocol import JOINTS, Run, encode
from nirs_bci_core.errors import NirsBciError


def runs(**directions):
    return [Run(directions.get(joint, 0), until=1.0) for joint in JOINTS]


@pytest.mark.parametrize(
    ("joint", "positive", "negative"),
    [
        ("gripper", "02 00 00", "01 00 00"),
        ("wrist", "04 00 00", "08 00 00"),
        ("elbow", "10 00 00", "20 00 00"),
        ("shoulder", "40 00 00", "80 00 00"),
        ("base", "00 02 00", "00 01 00"),
    ],
)
def test_each_motor_has_its_bits(joint, positive, negative):
    assert encode(runs(**{joint: 1}), 0.0).hex(" ") == positive
    assert encode(runs(**{joint: -1}), 0.0).hex(" ") == negative


def test_motors_combine_and_stop_at_their_deadline():
    assert encode(runs(base=-1, elbow=1, gripper=1), 0.99).hex(" ") == "12 01 00"
    assert encode(runs(base=-1, elbow=1, gripper=1), 1.0).hex(" ") == "00 00 00"


def test_each_motor_runs_for_its_distance_over_its_speed(arm):
    bench = arm(speeds={"elbow": 0.2}).enable()
    bench.move(2.0, base=0.6, elbow=-0.4)
    bench.run(5)
    assert bench.drive.seconds == pytest.approx(dict.fromkeys(JOINTS, 0) | {"base": 2, "elbow": -2})
    assert (bench.position("base"), bench.position("elbow")) == pytest.approx((0.6, -0.4))


def test_slow_trajectory_is_followed_in_steps_and_not_rushed(arm):
    bench = arm().enable()
    bench.move(10.0, base=0.5)
    for second in range(1, 11):
        bench.run(1)
        assert bench.position("base") == pytest.approx(0.05 * second, abs=0.031)


def test_trajectory_that_is_too_fast_ends_on_time_short_of_its_goal(arm):
    bench = arm().enable()
    bench.move(1.0, base=1.5)
    bench.run(10)
    assert bench.drive.seconds["base"] == pytest.approx(1.25, abs=0.03)


def test_motor_rests_before_it_reverses(arm):
    bench = arm().enable()
    bench.output.follow(Trajectory(["base"], [1.0, 2.0], [[0.3], [0.0]]), 0.0, 0.0, bench.now)
    bench.run(3)
    stretches = [(d, len(list(t))) for d, t in itertools.groupby(bench.drive.directions["base"])]
    assert [direction for direction, _ in stretches] == [0, 1, 0, -1, 0]
    assert stretches[2][1] >= 4
    assert bench.position("base") == pytest.approx(0, abs=0.03)


def test_streamed_jog_runs_without_a_break_and_holding_a_late_position_does_not_back_up(arm):
    bench = arm().enable()
    for _ in range(20):
        seen = bench.position("wrist")
        bench.run(0.02)
        bench.move(0.25, wrist=seen + 0.075)
        bench.run(0.04)
    for _ in range(10):
        bench.move(0.25, wrist=seen)
        bench.run(0.06)
    assert [d for d, _ in itertools.groupby(bench.drive.directions["wrist"])] == [0, 1, 0]


@pytest.mark.parametrize(
    ("trajectory", "words"),
    [
        (Trajectory(["base"], [9.0], [[1.51]]), "outside the range of 'base'"),
        (Trajectory(["base"], [1.0, 2.0], [[0.1], [math.nan]]), "nan rad"),
        (Trajectory(["knee"], [1.0], [[0.1]]), "no joint 'knee'"),
        (Trajectory(["base", "base"], [1.0], [[0.1, 0.2]]), "twice"),
        (Trajectory(["base"], [1.0], [[]]), "0 positions for 1 joints"),
        (Trajectory(["base"], [1.0, 1.0], [[0.1], [0.2]]), "times"),
        (Trajectory(["base"], [-1.0], [[0.1]]), "times"),
    ],
)
def test_bad_trajectory_stops_the_arm_and_is_a_fault(arm, trajectory, words):
    bench = arm().enable()
    bench.move(4.0, base=1.2)
    bench.run_until(lambda: bench.moving)
    bench.output.follow(trajectory, 0.0, 0.0, bench.now)
    bench.run(0.02)
    assert not bench.moving
    assert words in bench.faults[0]


def test_empty_trajectory_stops_the_arm(arm):
    bench = arm().enable()
    bench.move(4.0, base=1.2)
    bench.run(1)
    bench.output.follow(Trajectory([], [], []), 0.0, 0.0, bench.now)
    bench.run(0.02)
    assert (bench.moving, bench.faults) == (False, [])


@pytest.mark.parametrize("timing", [{"lag": 0.6}, {"delay": -60.0}, {"delay": 60.0}])
def test_trajectory_from_a_backlog_the_past_or_the_far_future_moves_nothing(arm, timing):
    bench = arm().enable()
    bench.move(4.0, base=1.2, **timing)
    bench.run(70)
    assert bench.drive.seconds["base"] == 0


def test_trajectory_does_not_resume_after_disabling_nor_wait_for_enabling(arm):
    bench = arm().enable()
    bench.move(4.0, base=1.2)
    bench.run(1)
    bench.press_enable()  # A new grant, with no gap that the arm could see.
    bench.run(1)
    bench.grant_id = 0
    bench.run(0.02)
    bench.move(4.0, base=1.2)
    bench.enable().run(5)
    assert bench.drive.seconds["base"] == pytest.approx(1, abs=0.03)


def test_freeze_is_reckoned_as_the_guard_ran_it_and_is_a_fault(arm):
    bench = arm(guard_timeout=0.1).enable()
    bench.move(4.0, base=1.2)
    bench.run(1)
    bench.now += 0.2
    bench.run(1)
    assert bench.faults == ["the node froze during a move"]
    assert bench.position("base") == pytest.approx(0.3 * 1.08)


def test_no_run_is_ordered_past_the_end_of_the_permit(arm):
    bench = arm(guard_timeout=1).enable()
    bench.move(2.0, base=1.5)
    bench.run(1)
    bench.sends_permits = False
    bench.run(0.3)
    assert bench.moving
    bench.now += 0.11  # The loop does not come round.
    assert not bench.moving


def test_joint_that_has_spent_its_travel_budget_stops_the_arm_for_good(arm):
    bench = arm(travel_budgets={"wrist": 1.0}).enable()
    for target in (0.3, -0.3, 0.3):
        bench.move(2.0, wrist=target)
        bench.run(2.5)
    assert bench.position("wrist") == pytest.approx(-0.2, abs=0.06)
    assert bench.output.motors["wrist"].travel == pytest.approx(1.0)
    assert "'wrist' has spent its travel budget" in bench.gate.fault
    assert bench.output.state().budget_used == pytest.approx(1)


def test_settings_that_name_no_joint_are_refused(arm):
    with pytest.raises(NirsBciError, match=r"'ranges\.knee' is no joint"):
        arm(ranges={"knee": 1})


@pytest.mark.parametrize("seed", range(3))
def test_no_order_of_events_runs_a_motor_without_leave_or_out_of_its_range(arm, seed):
    bench, choose = arm(), random.Random(seed)
    armed, silence, moves = False, 0.0, 0
    for _ in range(4000):
        event = choose.randrange(300)
        if event < 15:
            target = choose.choice([-0.15, 0.15, 0.15, 0.05, 0.2, math.inf])
            bench.move(choose.uniform(0, 2), gripper=target)
        elif event < 25:
            bench.drive.trouble = "unplugged" if event == 15 else ""
        elif event < 35:
            bench.sends_permits = event > 25
        elif event < 50 and not bench.grant_id:
            bench.press_enable()
            armed = True
        elif event == 50:
            bench.grant_id = 0
        elif event == 51:
            bench.now += 1.0
            silence = 1.0
            armed = armed and not bench.moving and not bench.gate.grant_id
        silence = 0.0 if bench.sends_permits else silence + 0.02
        is_disabled = bench.sends_permits and not bench.grant_id
        armed &= not (bench.drive.trouble or is_disabled)
        bench.run(0.02)
        if bench.moving:
            moves += 1
            assert armed
            assert silence < 0.41
        assert abs(0.3 * bench.drive.seconds["gripper"]) <= 0.15 + 1e-6
        assert bench.position("gripper") == pytest.approx(0.3 * bench.drive.seconds["gripper"])
    assert moves > 100
