import math

import pytest
from commander_bench import make_robot

from nirs_bci_sim.mock.arm import MockArm, Point, start_positions
from nirs_bci_sim.mock.base import MockBase

NAMES = ["lift", "turn"]
GOAL = Point(1.0, [0.0, 0.0])


def test_the_base_drives_an_exact_arc():
    base = MockBase(timeout=0)
    base.command(1.0, 1.0, 0.0, 10.0)
    base.advance(10 + math.pi / 2)
    assert (base.x, base.y, base.heading) == pytest.approx((1, 1, math.pi / 2))


@pytest.mark.parametrize(
    ("linear", "stamp", "distance"),
    [(1.0, 0.0, 0.5), (1.0, 9.8, 0.3), (1.0, 9.0, 0.0), (1.0, 12.0, 2.5), (math.nan, 10.0, 0.0)],
    ids=["zero is now", "older", "too old", "a future stamp defeats the time-out", "not finite"],
)
def test_a_velocity_expires_by_its_stamp(linear, stamp, distance):
    base = MockBase(timeout=0.5)
    assert bool(base.command(linear, 0.0, stamp, 10.0)) == (distance == 0)
    base.advance(20.0)
    assert (base.x, base.linear) == pytest.approx((distance, 0))


def test_the_arm_follows_points_in_any_order_of_joints():
    arm = MockArm(start_positions(make_robot().arm))
    points = [Point(1.0, [0.2, 1.0]), Point(2.0, [0.4, 0.0], velocities=[0.0, 0.0])]
    assert not arm.follow(["turn", "lift"], points, 0.0, 10.0)
    arm.advance(11.5)
    assert arm.positions == pytest.approx({"lift": 0.5, "turn": 0.3})


@pytest.mark.parametrize(
    ("names", "points", "stamp", "words"),
    [
        (NAMES, [], 0.0, "empty"),
        ([], [], 0.0, "every joint"),
        (["lift"], [Point(1.0, [0.0])], 0.0, "every joint"),
        (["lift", "knee"], [GOAL], 0.0, "'knee' is unknown"),
        (NAMES, [GOAL, GOAL], 0.0, "strictly increase"),
        (NAMES, [GOAL], 5.0, "in the past"),
        (NAMES, [Point(1.0, [0.0])], 0.0, "do not match"),
        (NAMES, [GOAL._replace(velocities=[0.0])], 0.0, "do not match"),
        (NAMES, [GOAL._replace(velocities=[0.1, 0.0])], 0.0, "not zero"),
        (NAMES, [GOAL._replace(effort=[1.0, 1.0])], 0.0, "efforts"),
        (NAMES, [Point(1.0, [math.nan, 0.0])], 0.0, "not finite"),
    ],
)
def test_a_refused_trajectory_leaves_the_present_motion_going(names, points, stamp, words):
    arm = MockArm(start_positions(make_robot().arm))
    arm.follow(NAMES, [Point(2.0, [1.0, 0.0])], 0.0, 10.0)
    assert words in arm.follow(names, points, stamp, 11.0)
    arm.advance(12.0)
    assert arm.positions["lift"] == 1.0


@pytest.mark.parametrize("positions", [[0.5], [0.5, math.inf]])
def test_a_forward_controller_refuses_a_wrong_length_and_what_is_not_finite(positions):
    arm = MockArm(start_positions(make_robot().arm))
    assert arm.jump_to(positions)
    assert arm.positions == {"lift": 0.0, "turn": 0.0}
