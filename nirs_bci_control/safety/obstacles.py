"""Slowing and stopping a round base short of what its lidar sees, or cannot see.

Times are on the steady clock. Places are in the base's frame: x is ahead, and y to the left.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from nirs_bci_control.actions.wiring import check_ros_name
from nirs_bci_core.arrays import Floats
from nirs_bci_core.errors import NirsBciError
from nirs_bci_core.messages import stamp_seconds
from nirs_bci_core.settings import REQUIRED, setting

_AHEAD, _BACK = "ahead", "back"
# In m/s. The base slows to this, and so reaches the stop distance instead of only nearing it.
_CRAWL = 0.03
# The widest angle without a valid ray that counts as seen: 4 cm, at 0.35 m from the lidar.
_WIDEST_GAP = math.radians(6.5)
# In m. Many lidars give 0 for no echo.
_LEAST_RANGE = 1e-3


@dataclass(frozen=True)
class Scan:
    radius: float = setting(REQUIRED, "Of a circle round all of the robot, in m.", above=0)
    topic: str = setting("scan", "A `LaserScan` topic.")
    stop_distance: float = setting(0.15, "Metres from that circle at which to stop.", above=0)
    slow_distance: float = setting(0.6, "Metres from it at which to begin slowing.", above=0)
    x: float | None = setting(
        None,
        "Metres by which the lidar is ahead of the circle's centre. If `x`, `y` and `yaw` are all "
        "empty, `tf_static` gives its place, and the centre is `base.frame_id`.",
    )
    y: float | None = setting(None, "Metres by which it is to the left.")
    yaw: float | None = setting(None, "Its heading on the robot, anticlockwise in rad.")
    min_range: float = setting(0.0, "Nearer echoes are the robot's own, in m.", minimum=0)
    timeout: float = setting(
        0.6, "Seconds from its stamp after which a scan is stale.", above=0, maximum=3
    )
    may_drive_blind: tuple[str, ...] = setting(
        (), "The directions in which the base may drive unseen.", choices=(_AHEAD, _BACK)
    )

    def __post_init__(self) -> None:
        check_ros_name("topic", self.topic)
        if self.slow_distance <= self.stop_distance:
            raise NirsBciError("'slow_distance' must be above 'stop_distance'")

    @property
    def has_place(self) -> bool:
        return (self.x, self.y, self.yaw) != (None, None, None)


class ObstacleLimiter:
    """Only what lies in the circle's way counts, so the base can always turn."""

    def __init__(self, scan: Scan, base_frame: str) -> None:
        self._scan, self._base_frame = scan, base_frame.lstrip("/")
        # Each frame's parent, and its pose there as a matrix of 4 by 4.
        self._static_frames: dict[str, tuple[str, Floats]] = {}
        self._room = {_AHEAD: 0.0, _BACK: 0.0}
        self._unseen: set[str] = set()
        self._measured_at, self._stamp = -math.inf, 0.0
        self._trouble = f"no scan on {scan.topic} yet"

    def note_transforms(self, message: Any) -> None:
        """Take in a `TFMessage` of `tf_static`."""
        for each in message.transforms:
            q, shift = each.transform.rotation, each.transform.translation
            if 0 < math.hypot(q.x, q.y, q.z, q.w) < math.inf:
                pose = _pose([q.x, q.y, q.z, q.w], [shift.x, shift.y, shift.z])
                parent = each.header.frame_id.lstrip("/")
                self._static_frames[each.child_frame_id.lstrip("/")] = parent, pose

    def note_scan(self, message: Any, age: float, now: float) -> None:
        """Take in a `LaserScan`. As in REP 117, -inf is too near to measure, and +inf is free."""
        scan, stamp = self._scan, stamp_seconds(message.header.stamp)
        if stamp and stamp == self._stamp:  # An old scan, sent again.
            return
        self._measured_at, self._stamp = now - age, stamp
        nearest = max(message.range_min, scan.min_range, _LEAST_RANGE)
        ranges = np.array(message.ranges, dtype=float)
        ranges[ranges == -math.inf] = nearest
        rays, step = np.flatnonzero(ranges >= nearest), message.angle_increment
        mount = self._mount(message.header.frame_id.lstrip("/"))
        if age > scan.timeout:
            self._trouble = f"the scan on {scan.topic} is late, or its clock is wrong"
        elif mount is None:
            self._trouble = (
                f"the lidar's place is unknown: tf_static does not lead from {self._base_frame} to "
                f"'{message.header.frame_id}', and 'base.scan' has no 'x', 'y' and 'yaw'"
            )
        elif rays.size and math.isfinite(message.angle_min + step) and message.range_max > nearest:
            self._trouble, angles = "", message.angle_min + step * rays
            headings = mount[:2, :2] @ np.array([np.cos(angles), np.sin(angles)])
            is_echo = np.isfinite(ranges[rays]) & (ranges[rays] <= message.range_max)
            echoes = mount[:2, 3:] + ranges[rays][is_echo] * headings[:, is_echo]
            self._look(mount[:2, 3], headings, echoes, abs(step))
        else:
            self._trouble = f"the scan on {scan.topic} has no valid range"

    def _mount(self, frame: str) -> Floats | None:
        """The lidar's pose on the base."""
        scan = self._scan
        if scan.has_place:
            half_yaw = (scan.yaw or 0.0) / 2
            return _pose(
                [0, 0, math.sin(half_yaw), math.cos(half_yaw)], [scan.x or 0, scan.y or 0, 0]
            )
        (root, lidar), (base_root, base) = self._in_root(frame), self._in_root(self._base_frame)
        mount: Floats = np.linalg.solve(base, lidar)
        return mount if root == base_root and np.isfinite(mount).all() else None

    def _in_root(self, frame: str) -> tuple[str, Floats]:
        pose: Floats = np.eye(4)
        for _ in self._static_frames:  # No more steps than frames, even if they form a loop.
            if frame not in self._static_frames:
                break
            frame, in_parent = self._static_frames[frame]
            pose = in_parent @ pose
        return frame, pose

    def _look(self, lidar: Floats, headings: Floats, echoes: Floats, step: float) -> None:
        scan, (x, y) = self._scan, echoes[:, np.abs(echoes[1]) < self._scan.radius]
        room = np.abs(x) - np.sqrt(scan.radius**2 - y**2)
        self._unseen = set()
        for direction, sign in ((_AHEAD, 1), (_BACK, -1)):
            self._room[direction] = float(room[sign * x > 0].min(initial=math.inf))
            # The rays must cover the base's whole width, where it would have to stop.
            reach = scan.radius + scan.stop_distance - sign * lidar[0]
            right, left = np.arctan2(np.array([-scan.radius, scan.radius]) - lidar[1], reach)
            bearings = np.arctan2(headings[1], sign * headings[0])
            seen = np.sort(bearings[(right < bearings) & (bearings < left)])
            widest = np.diff([right, *seen, left]).max()
            is_seen = seen.size and widest <= max(_WIDEST_GAP, 1.01 * step)
            if not is_seen and direction not in scan.may_drive_blind:
                self._unseen.add(direction)

    def is_blind(self, linear: float) -> bool:
        return (_AHEAD if linear > 0 else _BACK) in self._unseen

    def limit(self, linear: float, now: float) -> float:
        """The speed ahead, in m/s, that is allowed in place of `linear`."""
        scan, speed = self._scan, abs(linear)
        spare = self._room[_AHEAD if linear > 0 else _BACK] - scan.stop_distance
        if spare <= 0 or self.is_blind(linear) or self.problem(now):
            return 0.0
        slowed = speed * spare / (scan.slow_distance - scan.stop_distance) if speed else 0.0
        # Nor may the base be able to use up the room before a missing scan is noticed.
        allowed = min(slowed, spare / scan.timeout)
        return math.copysign(min(speed, max(allowed, _CRAWL)), linear)

    def problem(self, now: float) -> str:
        is_stale = now - self._measured_at > self._scan.timeout
        return self._trouble or (f"the scan on {self._scan.topic} is stale" if is_stale else "")


def _pose(quaternion: list[float], shift: list[float]) -> Floats:
    # Not scipy's rotations, whose import would slow the start of every commander.
    x, y, z, w = np.array(quaternion) / math.hypot(*quaternion)
    cross, pose = np.array([[0, -z, y], [z, 0, -x], [-y, x, 0]]), np.eye(4)
    pose[:3, :3] += 2 * (w * cross + cross @ cross)
    pose[:3, 3] = shift
    return pose
