import pytest
from commander_bench import Bench, make_robot

from nirs_bci_control.robot.file import Robot
from nirs_bci_core.settings import build

UNSEEING = {"may_drive_without_scan": False}


def refusals(bench):
    return [each.cause for each in bench.causes if each.event == "command refused"]


def trajectory(*points):
    """Each point is a position of `lift`, which has 0 to 1 at 0.5 a second, and its time."""
    points = [{"positions": [at, 9.0], "time_from_start": {"sec": due}} for at, due in points]
    goal = {"trajectory": {"joint_names": ["lift", "unknown"], "points": points}}
    kind = "control_msgs/action/FollowJointTrajectory"
    return {"action": {"name": "follow", "type": kind, "goal": goal}}


def test_a_base_without_a_scan_only_turns_unless_its_file_says_that_it_may_drive():
    turn, step = {"velocity": {"angular": 0.4}}, {"velocity": {"linear": -0.1}, "duration": 1}
    robot = make_robot(base=UNSEEING, turn_left=turn, tour={"sequence": [{"pose": "up"}, step]})
    bench = Bench(robot).activate().say("turn_left").run(1)
    assert bench.values("velocity")[-1] == (0, 0.4)
    bench.say("forward").run(2).say("tour").run(9)
    assert not any(linear for linear, _ in bench.values("velocity"))
    assert (bench.values("velocity")[-1], bench.values("positions")) == ((0, 0), [])
    assert ["may_drive_without_scan" in each for each in refusals(bench)] == [True, True]


def test_leave_to_drive_without_a_scan_does_not_weaken_a_scan():
    bench = Bench(make_robot(base={"scan": {"radius": 0.2}, "may_drive_without_scan": True}))
    bench.ranges[150:210] = [0.0] * 60
    assert bench.run(0.1).activate().say("forward").run(1).values("velocity")[-1] == (0, 0.1)


@pytest.mark.parametrize(
    ("points", "words"),
    [([(1.1, 9)], "outside the range"), ([(0, 2), (1, 3)], "too fast"), ([(1, 2), (0, 4)], "")],
)
def test_a_trajectory_keeps_to_the_arms_limits(points, words):
    bench = Bench(make_robot(reach=trajectory(*points))).activate().say("reach").run(1)
    assert len(bench.values("goal")) == (not words)
    assert words in "".join(refusals(bench))


def test_the_speed_to_a_trajectorys_first_point_counts_from_where_the_arm_is():
    bench = Bench(make_robot(reach=trajectory((1, 1)), up={"pose": "up"})).activate()
    report = bench.say("reach").run(1).values("report")[-1]
    assert (report.state, "too fast" in report.detail, bench.values("goal")) == ("failed", True, [])
    assert bench.say("up").run(3).say("reach").run(1).values("goal")


def test_a_pose_for_moveit_keeps_to_the_arms_range():
    arm = {"joints": {"lift": {"min": 0, "max": 1, "max_speed": 0.5}}}
    poses = {"high": {"lift": 2}, "low": {"lift": 0.9}}
    moveit = {"group": "arm", "controllers": ["follow"], "poses": poses}
    commands = {name: {"plan_to": name} for name in poses}
    bench = Bench(build(Robot, {"arm": arm, "moveit": moveit, "commands": commands})).activate()
    assert not bench.say("high").run(1).values("goal")
    assert bench.say("low").run(1).values("goal")
