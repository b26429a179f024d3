"""An arm that takes what joint_trajectory_controller or a forward controller takes.

Like them it knows no limits, so a sender's mistake shows. Times are on the node's clock.
"""

import math
from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from nirs_bci_control.actions.arm import Arm
from nirs_bci_control.actions.mover import clamp
from nirs_bci_core.messages import stamp_seconds

# An encoder's step, in rad. Without one, a target that is repeated is neared for ever.
_RESOLUTION = 1e-4


class Point(NamedTuple):
    time_from_start: float
    positions: Sequence[float]
    velocities: Sequence[float] = ()
    accelerations: Sequence[float] = ()
    effort: Sequence[float] = ()


def points_of(trajectory: Any) -> list[Point]:
    """Those of a `JointTrajectory`."""
    return [
        Point(
            stamp_seconds(p.time_from_start), p.positions, p.velocities, p.accelerations, p.effort
        )
        for p in trajectory.points
    ]


def start_positions(arm: Arm) -> dict[str, float]:
    """The first pose, with any other joint as near to zero as it may be."""
    zero = {name: clamp(0.0, joint.min, joint.max) for name, joint in arm.joints.items()}
    return zero | next(iter(arm.poses.values()), {})


class MockArm:
    def __init__(self, positions: Mapping[str, float], speed_scale: float = 1.0) -> None:
        self.positions = dict(positions)
        # As UR's speed slider: each trajectory starts from the present position, in scaled time.
        self.speed_scale = speed_scale
        # A blocked arm stays put, and springs to where it should be when it is freed.
        self.is_blocked = False
        # A controller that is not active drops its trajectory, and ignores new ones in silence.
        self.is_active = True
        self._times: list[float] = []
        self._paths: dict[str, list[float]] = {}

    def follow(
        self, names: Sequence[str], points: Sequence[Point], stamp: float, now: float
    ) -> str:
        """Return why the trajectory is refused, if it is. The present motion then goes on."""
        if refusal := self._refusal_of_names(names) or _refusal_of_points(points, len(names)):
            return refusal
        start = stamp or now
        if start + points[-1].time_from_start < now:
            return "the trajectory ends in the past"
        self.advance(now)
        if not self.is_active:
            return ""
        ahead = [point for point in points if start + point.time_from_start >= now]
        waits = [0.0, *(start + point.time_from_start - now for point in ahead)]
        self._times = [now + wait / self.speed_scale for wait in waits]
        self._paths = {
            name: [self.positions[name], *(point.positions[index] for point in ahead)]
            for index, name in enumerate(names)
        }
        return ""

    def jump_to(self, positions: Sequence[float]) -> str:
        """A forward controller passes positions on as they are."""
        if len(positions) != len(self.positions):
            return f"{len(positions)} positions were sent for {len(self.positions)} joints"
        if not all(map(math.isfinite, positions)):
            return "a position is not finite"
        if self.is_active:
            self._times = [-math.inf]
            self._paths = {name: [at] for name, at in zip(self.positions, positions, strict=True)}
            self.advance(0.0)
        return ""

    def advance(self, now: float) -> None:
        if self._paths and (now < self._times[0] or not self.is_active):
            self._paths = {}
        if self.is_blocked:
            return
        for name, path in self._paths.items():
            position = float(np.interp(now, self._times, path))
            self.positions[name] = path[-1] if abs(path[-1] - position) < _RESOLUTION else position

    def _refusal_of_names(self, names: Sequence[str]) -> str:
        for name in names:
            if name not in self.positions:
                return f"the joint '{name}' is unknown"
        return "" if sorted(names) == sorted(self.positions) else "every joint must be named once"


def _refusal_of_points(points: Sequence[Point], joints: int) -> str:
    if not points:
        return "the trajectory is empty"
    if any(second.time_from_start <= first.time_from_start for first, second in pairwise(points)):
        return "time_from_start must strictly increase"
    for point in points:
        lengths = {len(point.velocities) or joints, len(point.accelerations) or joints}
        if lengths | {len(point.positions)} != {joints}:
            return "a point's arrays do not match the joint names"
        if len(point.effort):
            return "efforts are not supported"
        if not all(map(math.isfinite, point.positions)):
            return "a position is not finite"
    return "the last point's velocity is not zero" if any(points[-1].velocities) else ""
