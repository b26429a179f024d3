import math

import numpy as np
import pytest
from commander_bench import Bench, make_robot

from nirs_bci_control.safety.obstacles import ObstacleGuard, Scan

SCAN = {"radius": 0.2, "stop_distance": 0.15, "slow_distance": 0.6}
ANGLES = np.linspace(-math.pi, math.pi, 360, endpoint=False)


def wall_ahead(distance):
    return np.where(np.cos(ANGLES) > 0.01, distance / np.maximum(np.cos(ANGLES), 0.01), math.inf)


def seeing(ranges, **scan):
    guard = ObstacleGuard(Scan(**SCAN | scan))
    guard.note(ranges, -math.pi, math.tau / 360, 0.1, 8.0, 10.0)
    return guard


def one_echo(degrees, distance):
    return np.where(np.arange(360) == (degrees + 180) % 360, distance, math.inf)


def test_the_base_slows_stops_short_of_a_wall_and_can_turn_and_back_away():
    commands = {"back": {"velocity": {"linear": -0.2}}, "turn_left": {"velocity": {"angular": 0.4}}}
    bench, distance = Bench(make_robot(base={"scan": SCAN}, **commands)), 2.0
    bench.activate().say("forward")
    for _ in range(300):
        bench.ranges = wall_ahead(distance)
        distance -= 0.05 * bench.run(0.05).values("velocity")[-1][0]
    speeds = [linear for linear, _ in bench.values("velocity")]
    assert distance == pytest.approx(0.35, abs=0.005)
    assert (max(speeds), speeds[-1]) == (0.3, 0)
    assert sum(0.05 < speed < 0.25 for speed in speeds[20:]) > 20
    assert "obstacle" in bench.commander.diagnose(bench.now).message
    assert bench.say("turn_left").run(1).values("velocity")[-1] == (0, 0.4)
    assert bench.say("back").run(1).values("velocity")[-1] == (-0.2, 0)


def test_a_stale_scan_stops_the_base_as_a_fault():
    bench = Bench(make_robot(base={"scan": SCAN})).activate().say("forward").run(1)
    bench.alive.remove("scan")
    assert bench.run(0.7).values("velocity")[-1] == (0, 0)
    assert (bench.state, bench.supervisor.reason) == ("fault", "the scan on scan is stale")


@pytest.mark.parametrize(
    ("ranges", "scan", "ahead", "back"),
    [
        (one_echo(0, 0.3), {}, 0, -0.2),
        (one_echo(180, 0.3), {}, 0.2, 0),
        (one_echo(35, 0.3), {}, 0, -0.2),
        (one_echo(80, 0.22), {}, 0.2, -0.2),
        (one_echo(0, -math.inf), {}, 0, -0.2),
        (one_echo(0, 0.0), {}, 0.2, -0.2),
        (one_echo(0, math.nan), {}, 0.2, -0.2),
        (one_echo(0, 0.12), {"min_range": 0.15}, 0.2, -0.2),
        (one_echo(90, 0.3), {"yaw": -math.pi / 2}, 0, -0.2),
        (one_echo(180, 0.2), {"x": -0.1}, 0.2, 0),
    ],
    ids=["ahead", "behind", "corner", "beside", "too near", "0", "NaN", "own", "turned", "shifted"],
)
def test_only_what_is_in_the_way_counts(ranges, scan, ahead, back):
    guard = seeing(ranges, **scan)
    assert (guard.limit(0.2, 10.0), guard.limit(-0.2, 10.0)) == (ahead, back)


@pytest.mark.parametrize("ranges", [[], [math.nan] * 360, [0.0] * 360], ids=["none", "NaN", "0"])
def test_a_scan_without_a_valid_range_is_not_free_space(ranges):
    guard = seeing(ranges)
    assert (guard.limit(0.2, 10.0), "no valid range" in guard.problem(10.0)) == (0, True)


def test_a_scan_that_repeats_its_stamp_is_stale():
    guard = ObstacleGuard(Scan(**SCAN))
    for now in (10.0, 10.5, 11.0):
        guard.note([math.inf], 0.0, 0.1, 0.1, 8.0, now, stamp=5.0)
    assert "stale" in guard.problem(11.0)
