"""An arm whose reports are wrong, or that does not follow, is not pushed on."""

import random

import pytest
from commander_bench import Bench, make_robot

from nirs_bci_control.safety.watchdogs.joints import JointWatchdog

ARM_TYPES = pytest.mark.parametrize("arm_type", ["joint_trajectory", "forward_position"])


def raised(arm_type="joint_trajectory"):
    bench = Bench(make_robot(arm_type))
    bench.arm.positions["lift"] = 0.9
    return bench.run(1.1)


def report_zeros(bench):
    bench.report_joints(["lift", "turn"], [0.0, 0.0], bench.now + 0.01, bench.now + 0.01)


@ARM_TYPES
def test_one_report_of_zeros_is_a_fault_and_throws_no_target(arm_type):
    bench = raised(arm_type).activate().say("turn_left").run(0.5)
    report_zeros(bench)
    assert "'lift' jumped" in bench.supervisor.reason
    assert {lift for lift, _ in bench.run(2).values("positions")} == {0.9}
    assert bench.state == "fault"
    bench.activate()


@pytest.mark.parametrize("period", [0.05, 0.5, 2])
@pytest.mark.parametrize("phase", [0, 0.05])
def test_a_stop_never_commands_the_zeros_of_a_second_publisher(period, phase):
    bench = raised()
    for turn in range(8):
        report_zeros(bench.run(period))
        if turn == 3:
            bench.run(phase).supervisor.latch_estop(bench.now)
    assert {lift for lift, _ in bench.values("positions")} <= {0.9}


def test_the_first_report_is_not_believed_by_itself():
    joints = JointWatchdog({"lift": 0.1}, 0.25, 0.4)
    joints.note(["lift"], [0.0], 0.0, 0.0, 10.0)
    assert not joints.are_fresh(10.0)


@pytest.mark.parametrize("burst", [1, 10])
def test_another_clients_fast_move_is_plausible_even_if_reports_come_in_bursts(burst):
    joints, position = JointWatchdog({"lift": 0.05}, 0.25, 0.4), 0.0
    for index in range(150):
        position += 0.02 * min(max(index - 50, 0) * 0.3, 3.1)
        now = 10 + 0.02 * burst * (index // burst)
        joints.note(["lift"], [position], 500 + 0.02 * index, 0.0, now)
        assert index < 40 or not joints.problem(now)


@ARM_TYPES
@pytest.mark.parametrize("command", ["raise_arm", "turn_left"])
@pytest.mark.parametrize("trouble", [{"is_blocked": True}, {"is_active": False}], ids=str)
def test_an_arm_that_does_not_follow_is_a_fault_and_does_not_resume(arm_type, command, trouble):
    bench = Bench(make_robot(arm_type)).activate().say(command).run(0.3)
    vars(bench.arm).update(trouble)
    assert "is blocked, or its controller is off" in bench.run(1.5).supervisor.reason
    stuck = dict(bench.run(10).arm.positions)
    vars(bench.arm).update(is_blocked=False, is_active=True)
    assert bench.run(5).arm.positions == pytest.approx(stuck)


class LateBench(Bench):
    """Its joint states come `late` seconds after their honest stamps."""

    late = 0.0

    def __init__(self, robot=None):
        self.on_the_way, self.lifts = [], []
        super().__init__(robot)

    def report_joints(self, names, positions, stamp, now):
        self.on_the_way.append((names, positions, stamp))
        self.lifts.append(positions[0])
        while self.on_the_way and self.on_the_way[0][2] <= now - self.late + 1e-6:
            super().report_joints(*self.on_the_way.pop(0), now)


@ARM_TYPES
@pytest.mark.parametrize("late", [0.3, 0.4, 1.0])
def test_steadily_late_joint_states_are_a_fault_and_never_send_the_arm_back(arm_type, late):
    bench = LateBench(make_robot(arm_type)).activate().say("raise_arm").run(0.6)
    bench.late = late
    assert bench.run(1).state == "fault"
    bench.run(2).supervisor.enable(bench.now)
    assert bench.say().run(2).state == "waiting"
    assert f"come {late:.1f} s late" in bench.supervisor.reason
    assert bench.lifts == sorted(bench.lifts)
    bench.late = 0
    assert bench.run(1).state == "active"


@ARM_TYPES
@pytest.mark.parametrize("late", [0, 0.1, 0.2])
def test_a_stop_leaves_the_arm_where_it_is_and_not_where_it_was_measured(arm_type, late):
    bench = LateBench(make_robot(arm_type))
    bench.late = late
    stopped_at = bench.run(1).activate().say("raise_arm").run(1.2).arm.positions["lift"]
    bench.say("stop").run(2)
    assert 0.2 < stopped_at < 0.9
    assert bench.arm.positions["lift"] == pytest.approx(stopped_at, abs=0.015)


def test_an_encoders_noise_does_not_pass_for_progress():
    bench, noise = Bench().activate().say("raise_arm"), random.Random(0)
    bench.arm.is_blocked = True
    for _ in range(50):
        bench.run(0.05).arm.positions["lift"] = noise.gauss(0, 0.001)
    assert bench.state == "fault"


@pytest.mark.parametrize("scale", [1, 0.5, 0.1, 0.02])
@pytest.mark.parametrize(
    ("command", "joint", "speed"), [("turn_left", "turn", 0.2), ("raise_arm", "lift", 0.5)]
)
def test_a_slowed_arm_stays_slowed_and_is_no_fault(scale, command, joint, speed):
    bench = Bench()
    bench.arm.speed_scale = scale
    seconds = min(1.2 / scale, 10)
    bench.activate().say(command).run(seconds)
    assert bench.arm.positions[joint] / seconds == pytest.approx(scale * speed, rel=0.05)
    assert bench.state == "active"
