import math
from types import SimpleNamespace as Message

import numpy as np
import pytest
from commander_bench import Bench, make_robot

from nirs_bci_control.safety.obstacles import ObstacleLimiter, Scan

SCAN = {"radius": 0.2, "stop_distance": 0.15, "slow_distance": 0.6}
ANGLES = np.linspace(-math.pi, math.pi, 360, endpoint=False)


def wall_ahead(distance):
    return np.where(np.cos(ANGLES) > 0.01, distance / np.maximum(np.cos(ANGLES), 0.01), math.inf)


def scan_of(ranges, frame="base_link", first=-math.pi, stamp=0):
    header = Message(frame_id=frame, stamp=Message(sec=stamp, nanosec=0))
    fan = {"angle_min": first, "angle_increment": math.tau / 360}
    return Message(header=header, ranges=ranges, range_min=0.1, range_max=8.0, **fan)


def seeing(ranges, first=-math.pi, **scan):
    limiter = ObstacleLimiter(Scan(**SCAN | scan), "base_link")
    limiter.note_scan(scan_of(ranges, first=first), 0.0, 10.0)
    return limiter


def allowed(limiter):
    return limiter.limit(0.2, 10.0), limiter.limit(-0.2, 10.0)


def transform(parent, child, x=0.0, rotation=(0, 0, 0, 1)):
    turn = Message(**dict(zip("xyzw", rotation, strict=True)))
    place = Message(translation=Message(x=x, y=0.0, z=0.1), rotation=turn)
    return Message(header=Message(frame_id=parent), child_frame_id=child, transform=place)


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
    assert allowed(seeing(ranges, **scan)) == (ahead, back)


@pytest.mark.parametrize("ranges", [[], [math.nan] * 360, [0.0] * 360], ids=["none", "NaN", "0"])
def test_a_scan_without_a_valid_range_is_not_free_space(ranges):
    limiter = seeing(ranges)
    assert (allowed(limiter), "no valid range" in limiter.problem(10.0)) == ((0, 0), True)


def test_a_scan_that_repeats_its_stamp_is_stale():
    limiter = ObstacleLimiter(Scan(**SCAN), "base_link")
    for now in (10.0, 10.5, 11.0):
        limiter.note_scan(scan_of([math.inf], stamp=5), 0.0, now)
    assert "stale" in limiter.problem(11.0)


@pytest.mark.parametrize("invalid", [math.nan, 0.0])
@pytest.mark.parametrize(("first", "last"), [(-60, 60), (-5, 5), (15, 25)])
def test_the_base_does_not_drive_where_the_rays_are_invalid(invalid, first, last):
    ranges = np.full(360, math.inf)
    ranges[180 + first : 180 + last] = invalid
    assert allowed(seeing(ranges)) == (0, -0.2)
    assert allowed(seeing(ranges, may_drive_blind=("ahead",))) == (0.2, -0.2)


def test_what_is_out_of_view_is_not_free_unless_the_file_says_so():
    front = {"ranges": [math.inf] * 181, "first": -math.pi / 2, "x": 0.2}
    assert allowed(seeing(**front)) == (0.2, 0)
    assert allowed(seeing(**front, yaw=math.pi)) == (0, -0.2)
    assert allowed(seeing(**front, may_drive_blind=("back",))) == (0.2, -0.2)


def test_a_blind_base_says_so_and_can_still_turn():
    bench = Bench(make_robot(base={"scan": SCAN}))
    bench.ranges[150:210] = [math.nan] * 60
    assert bench.run(0.1).activate().say("forward").run(1).values("velocity")[-1] == (0, 0.1)
    assert "cannot see" in bench.commander.diagnose(bench.now).message


def test_scans_that_come_late_with_honest_stamps_are_a_fault():
    bench = Bench(make_robot(base={"scan": SCAN})).activate().say("forward").run(1)
    bench.scan_age = 1.0
    assert bench.run(0.05).values("velocity")[-1] == (0, 0)
    assert (bench.state, "is late" in bench.supervisor.reason) == ("fault", True)


@pytest.mark.parametrize(
    ("mount", "echo", "speeds"),
    [
        ({"rotation": (0, 0, 1, 0)}, (180, 0.3), (0, -0.2)),
        ({"rotation": (0, 0, 1, 0)}, (0, 0.3), (0.2, 0)),
        ({"rotation": (0, 0, 1, 1)}, (-90, 0.3), (0, -0.2)),
        ({"rotation": (1, 1, 0, 0)}, (90, 0.3), (0, -0.2)),
        ({"x": -0.15}, (0, 0.45), (0, -0.2)),
    ],
    ids=["backwards", "backwards, behind", "sideways", "upside down", "off centre"],
)
def test_the_lidars_place_comes_from_tf_and_is_never_assumed(mount, echo, speeds):
    limiter = ObstacleLimiter(Scan(**SCAN), "base_link")
    scan = scan_of(one_echo(*echo), frame="laser")
    for link in (transform("mast", "laser", **mount), transform("footprint", "mast", x=0.5)):
        limiter.note_transforms(Message(transforms=[link]))
        limiter.note_scan(scan, 0.0, 10.0)
        assert (allowed(limiter), "place is unknown" in limiter.problem(10.0)) == ((0, 0), True)
    limiter.note_transforms(Message(transforms=[transform("footprint", "base_link", x=0.5)]))
    limiter.note_scan(scan, 0.0, 10.0)
    assert allowed(limiter) == speeds
