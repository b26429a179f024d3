"""Slowing and stopping a round base short of what its lidar sees. Times are on the steady clock."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from nirs_bci_control.actions.wiring import check_ros_name
from nirs_bci_core.errors import NirsBciError
from nirs_bci_core.settings import REQUIRED, setting

# In m/s. The base slows to this, and so reaches the stop distance instead of only nearing it.
_CRAWL = 0.03


@dataclass(frozen=True)
class Scan:
    radius: float = setting(REQUIRED, "Of a circle round all of the robot, in m.", above=0)
    topic: str = setting("scan", "A `LaserScan` topic.")
    stop_distance: float = setting(0.15, "Metres from that circle at which to stop.", above=0)
    slow_distance: float = setting(0.6, "Metres from it at which to begin slowing.", above=0)
    x: float = setting(0.0, "Metres by which the lidar is ahead of the circle's centre.")
    y: float = setting(0.0, "Metres by which it is to the left.")
    yaw: float = setting(0.0, "Its heading on the robot, anticlockwise in rad.")
    min_range: float = setting(0.0, "Nearer echoes are the robot's own, in m.", minimum=0)
    timeout: float = setting(0.6, "Seconds after which a scan is stale.", above=0, maximum=3)

    def __post_init__(self) -> None:
        check_ros_name("topic", self.topic)
        if self.slow_distance <= self.stop_distance:
            raise NirsBciError("'slow_distance' must be above 'stop_distance'")


class ObstacleGuard:
    """Only what lies in the circle's way counts, so the base can always turn, or back away."""

    def __init__(self, scan: Scan) -> None:
        self._scan = scan
        self._room_ahead = self._room_behind = 0.0
        self._heard_at, self._stamp = -math.inf, 0.0
        self._is_blind = False

    def note(
        self,
        ranges: Sequence[float],
        angle_min: float,
        angle_increment: float,
        range_min: float,
        range_max: float,
        now: float,
        stamp: float = 0.0,
    ) -> None:
        """Take in a `LaserScan`. As in REP 117, -inf is too near to measure, and +inf is free."""
        if stamp and stamp == self._stamp:  # An old scan, sent again.
            return
        scan, measured = self._scan, np.asarray(ranges, dtype=float)
        self._heard_at, self._stamp = now, stamp
        nearest = max(range_min, scan.min_range, 1e-3)  # Many lidars give 0 for no echo.
        measured = np.where(measured == -math.inf, max(range_min, 1e-3), measured)
        is_valid = measured >= nearest
        is_sound = math.isfinite(angle_min + angle_increment) and range_max > nearest
        self._is_blind = not (is_sound and is_valid.any())
        if self._is_blind:
            return
        rays = np.flatnonzero(is_valid & np.isfinite(measured) & (measured <= range_max))
        angles = scan.yaw + angle_min + angle_increment * rays
        x, y = scan.x + measured[rays] * np.cos(angles), scan.y + measured[rays] * np.sin(angles)
        in_the_way = np.abs(y) < scan.radius
        x, y = x[in_the_way], y[in_the_way]
        room = np.abs(x) - np.sqrt(scan.radius**2 - y**2)
        self._room_ahead = float(room[x > 0].min(initial=math.inf))
        self._room_behind = float(room[x < 0].min(initial=math.inf))

    def limit(self, linear: float, now: float) -> float:
        """The speed ahead, in m/s, that is allowed in place of `linear`."""
        if self.problem(now):
            return 0.0
        scan, speed = self._scan, abs(linear)
        room = self._room_ahead if linear > 0 else self._room_behind
        spare = room - scan.stop_distance
        if spare <= 0:
            return 0.0
        slowed = speed * spare / (scan.slow_distance - scan.stop_distance) if speed else 0.0
        # Nor may the base be able to use up the room before a missing scan is noticed.
        allowed = min(slowed, spare / scan.timeout)
        return math.copysign(min(speed, max(allowed, _CRAWL)), linear)

    def problem(self, now: float) -> str:
        if self._heard_at == -math.inf:
            return f"no scan on {self._scan.topic} yet"
        if now - self._heard_at > self._scan.timeout:
            return f"the scan on {self._scan.topic} is stale"
        return f"the scan on {self._scan.topic} has no valid range" if self._is_blind else ""
