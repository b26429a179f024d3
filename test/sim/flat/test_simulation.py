import math
from itertools import permutations

import numpy as np
import pytest

from nirs_bci_sim.flat.model import ARM_JOINTS, MAX_LINEAR_SPEED, RADIUS
from nirs_bci_sim.flat.navigator import TripState
from nirs_bci_sim.flat.physics import RAY_ANGLES
from nirs_bci_sim.flat.simulation import PERIOD
from nirs_bci_sim.flat.world import Pose
from nirs_bci_sim.mock.arm import Point

# 1 m west of the television and 1 m east of the coffee table, facing east.
LIVING_ROOM = Pose(3.5, 1.6)


def run(flat, seconds, velocity=None):
    for _ in range(round(seconds / PERIOD)):
        if velocity:
            assert not flat.drive(*velocity)
        flat.step()


def finish(flat, trip):
    deadline = flat.physics.time + 90
    while trip.is_running and flat.physics.time < deadline:
        flat.step()
    return trip.state


@pytest.mark.parametrize("velocity", [(0.2, 0.0), (-0.1, 0.0), (0.0, 0.9), (0.15, -0.5)])
def test_the_wheels_give_the_velocity_that_is_asked_for(flat, velocity):
    flat.physics.put_at(LIVING_ROOM)
    run(flat, 2, velocity)
    assert flat.physics.velocity == pytest.approx(velocity, rel=0.05, abs=0.005)


def test_a_velocity_is_limited_and_expires(flat):
    flat.physics.put_at(LIVING_ROOM)
    run(flat, 1, (50.0, 0.0))
    assert flat.physics.velocity[0] == pytest.approx(MAX_LINEAR_SPEED, rel=0.05)
    run(flat, 1)
    assert flat.physics.velocity == pytest.approx((0, 0), abs=0.005)


def test_old_and_non_finite_velocities_move_nothing(flat):
    start = flat.physics.pose
    assert "old" in flat.drive(0.2, 0.0, age=0.6)
    assert "not finite" in flat.drive(math.nan, 0.0)
    run(flat, 1)
    assert flat.physics.pose == pytest.approx(start, abs=1e-3)


def test_the_lidar_turns_with_the_robot_and_does_not_see_it(flat):
    def range_at(angle):
        return flat.physics.scan()[np.abs(RAY_ANGLES - angle).argmin()]

    flat.physics.put_at(Pose(3.7, 1.6))
    assert [range_at(each) for each in (0, -math.pi / 2, -math.pi)] == pytest.approx(
        [0.8, 1.55, 1.2]
    )
    run(flat, 1, (0.2, 0.0))
    assert range_at(0) == pytest.approx(4.5 - flat.physics.pose.x, abs=1e-3)
    flat.physics.put_at(Pose(3.7, 1.6, math.pi / 2))
    assert range_at(-math.pi / 2) == pytest.approx(0.8)
    flat.physics.put_at(Pose(-1.0, 3.0, math.pi))
    assert range_at(0) == math.inf


def test_furniture_stops_the_robot_and_each_bump_counts_once(flat):
    flat.physics.put_at(LIVING_ROOM)
    run(flat, 3, (0.25, 0.0))
    assert flat.physics.collisions == []
    run(flat, 4, (0.25, 0.0))
    run(flat, 5)
    assert flat.physics.pose.x == pytest.approx(4.5 - RADIUS, abs=0.02)
    assert flat.physics.collisions == ["television"]
    run(flat, 9, (-0.25, 0.0))
    assert flat.physics.collisions == ["television", "coffee table"]


def test_the_arm_follows_a_trajectory_and_can_hit_things(flat):
    flat.physics.put_at(Pose(4.2, 1.6))
    assert "every joint" in flat.move_arm(ARM_JOINTS[:1], [Point(1.0, [0.5])])
    assert not flat.move_arm(ARM_JOINTS, [Point(2.0, [0.6, -0.8, -0.4])])
    run(flat, 1)
    assert flat.physics.arm_positions == pytest.approx([0.3, -0.4, -0.2], abs=0.04)
    run(flat, 2)
    assert flat.physics.arm_positions == pytest.approx([0.6, -0.8, -0.4], abs=0.02)
    assert flat.physics.collisions == []
    assert not flat.move_arm(ARM_JOINTS, [Point(2.0, [0.0, 1.5, 0.0])])
    run(flat, 3)
    assert flat.physics.collisions == ["television"]


def test_every_place_is_reached_from_every_other_without_a_touch(flat):
    for start, goal in permutations(map(flat.world.place, flat.world.places), 2):
        flat.physics.put_at(start)
        assert finish(flat, flat.go_to(goal)) is TripState.SUCCEEDED
        run(flat, 1)
        assert flat.physics.pose.distance_to(goal) < 0.1
        assert abs(flat.physics.pose.turn_to(goal.heading)) < 0.1
    assert flat.physics.collisions == []


def test_a_trip_can_start_close_to_a_wall_or_at_its_goal(flat):
    flat.physics.put_at(Pose(4.5 - RADIUS - 0.02, 1.6))
    for _ in range(2):
        assert finish(flat, flat.go_to(flat.world.place("sofa"))) is TripState.SUCCEEDED
    assert flat.physics.collisions == []


def test_a_cancelled_trip_stops_and_a_newer_one_replaces_the_older(flat):
    first = flat.go_to(flat.world.place("desk"))
    run(flat, 5)
    second = flat.go_to(flat.world.place("kitchen"))
    assert (first.state, first.error) == (TripState.ABORTED, "a newer goal took its place")
    left = second.distance_remaining
    run(flat, 5)
    assert second.distance_remaining < left - 1
    second.cancel()
    run(flat, 0.5)
    assert flat.physics.velocity == pytest.approx((0, 0), abs=0.005)
    assert second.state is TripState.CANCELLED


def test_velocities_override_the_navigator_which_goes_on_or_gives_up(flat):
    flat.physics.put_at(LIVING_ROOM._replace(heading=-math.pi / 2))
    trip = flat.go_to(flat.world.place("kitchen"))
    run(flat, 3, (0.25, 0.0))
    assert flat.physics.pose.y < 1.0
    assert finish(flat, trip) is TripState.SUCCEEDED
    trip = flat.go_to(flat.world.place("bed"))
    run(flat, 11, (0.0, 0.0))
    assert (trip.state, trip.error) == (TripState.ABORTED, "the robot got no nearer for 10 s")


@pytest.mark.parametrize(
    ("goal", "cause"),
    [(Pose(9.0, 6.2), "beside the bed"), (Pose(1e300, 3.0), "off the map")],
)
def test_a_goal_that_cannot_be_reached_is_aborted_with_the_cause(flat, goal, cause):
    trip = flat.go_to(goal)
    assert trip.state is TripState.ABORTED
    assert cause in trip.error
