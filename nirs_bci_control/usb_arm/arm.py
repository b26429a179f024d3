"""The last stage before the motors: trajectories become timed runs, within every limit."""

import itertools
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from nirs_bci_control.output import OutputState
from nirs_bci_control.safety.permit_gate import PermitGate
from nirs_bci_control.usb_arm.drives import MotorDrive
from nirs_bci_control.usb_arm.motor import Motor
from nirs_bci_control.usb_arm.protocol import JOINTS
from nirs_bci_control.usb_arm_settings import UsbArmSettings
from nirs_bci_core.errors import NirsBciError

_ROUNDING = 1e-6
# A motor has one speed, so it heads for where the trajectory will be this many seconds on.
_LOOK_AHEAD = 0.25
# Seconds past a trajectory's end for which a motor that has fallen behind may run.
_CATCH_UP_TIME = 0.25
# Seconds that a trajectory may have spent on its way, or may lie in the future.
_LARGEST_LAG = 0.5
_LARGEST_DELAY = 1.0


@dataclass(frozen=True)
class Trajectory:
    joints: Sequence[str]
    times: Sequence[float]  # Seconds from the start.
    points: Sequence[Sequence[float]]  # A position for each joint, at each time.

    def check(self, reaches: Mapping[str, float]) -> None:
        for joint in self.joints:
            if joint not in reaches:
                raise NirsBciError(f"there is no joint '{joint}', only {', '.join(reaches)}")
        if len(set(self.joints)) < len(self.joints):
            raise NirsBciError("a joint is named twice")
        if min(self.times, default=0) < 0 or any(a >= b for a, b in itertools.pairwise(self.times)):
            raise NirsBciError("its times do not increase from 0")
        for point in self.points:
            if len(point) != len(self.joints):
                raise NirsBciError(
                    f"a point has {len(point)} positions for {len(self.joints)} joints"
                )
            for joint, position in zip(self.joints, point, strict=True):
                if not math.isfinite(position) or abs(position) > reaches[joint] + _ROUNDING:
                    raise NirsBciError(
                        f"{position:g} rad is outside the range of '{joint}', ±{reaches[joint]:g}"
                    )

    def positions_at(self, time: float, first: Sequence[float]) -> Sequence[float]:
        """On straight lines from `first`, at time 0, through the points."""
        paths = zip(first, *self.points, strict=True)
        return [float(np.interp(time, [0.0, *self.times], path)) for path in paths]


@dataclass(frozen=True)
class _Move:
    trajectory: Trajectory
    start: float
    first: Sequence[float]
    grant_id: int

    @property
    def deadline(self) -> float:
        return self.start + self.trajectory.times[-1] + _CATCH_UP_TIME


class UsbArm:
    """Times are on the steady clock."""

    def __init__(
        self, settings: UsbArmSettings, drive: MotorDrive, gate: PermitGate, now: float
    ) -> None:
        self.motors = {joint: Motor(*settings.limits_of(joint)) for joint in JOINTS}
        kept = drive.recall()
        for motor, position, travel in zip(
            self.motors.values(), kept[::2], kept[1::2], strict=False
        ):
            motor.position, motor.travel = position, travel
        self._drive, self._gate, self._timeout = drive, gate, settings.guard_timeout
        self._move: _Move | None = None
        self._reckoned_at = now
        self._refusal = ""

    def follow(self, trajectory: Trajectory, delay: float, lag: float, now: float) -> None:
        """Replace the present move. The new one starts in `delay` seconds; `update` runs it."""
        self._reckon(now)
        self._move = None
        if self._gate.refusal(now) or lag > _LARGEST_LAG:
            return
        try:
            trajectory.check({joint: motor.reach for joint, motor in self.motors.items()})
            if delay > _LARGEST_DELAY:
                raise NirsBciError(f"it starts {delay:.1f} s from now")
        except NirsBciError as error:
            self._gate.trip(f"refused a trajectory: {error}", now)
            return
        if trajectory.points:
            first = [self.motors[joint].position for joint in trajectory.joints]
            self._move = _Move(trajectory, now + delay, first, self._gate.grant_id)

    def update(self, now: float) -> None:
        self._reckon(now)
        self._gate.set_obstacle(self._drive.problem(now) or self._budget_problem(), now)
        self._refusal = self._gate.refusal(now)
        move = self._move
        if move and (self._refusal or move.grant_id != self._gate.grant_id or now >= move.deadline):
            move = self._move = None
        goals = {}
        if move and now >= move.start:
            positions = move.trajectory.positions_at(now - move.start + _LOOK_AHEAD, move.first)
            goals = dict(zip(move.trajectory.joints, positions, strict=True))
        for joint, motor in self.motors.items():
            if move and joint in goals:
                latest = min(move.deadline, self._gate.expiry, now + self._timeout)
                motor.head_for(goals[joint], now, latest)
            else:
                motor.stop(now)
        self._drive.run([motor.run for motor in self.motors.values()], now)

    def state(self) -> OutputState:
        moving = [joint for joint, motor in self.motors.items() if motor.run.direction]
        used = max(motor.travel / motor.travel_budget for motor in self.motors.values())
        detail = f"moving {', '.join(moving)}" if moving else self._refusal or "standing still"
        return OutputState(bool(moving), detail, min(used, 1.0))

    def close(self, now: float) -> None:
        for motor in self.motors.values():
            motor.stop(now)
        self._drive.close()

    def _reckon(self, now: float) -> None:
        motors = self.motors.values()
        was_running = any(motor.run.direction for motor in motors)
        if was_running and now - self._reckoned_at > self._timeout:
            self._gate.trip("the node froze during a move", now)
        self._reckoned_at = now
        for motor in motors:
            motor.reckon(now)
        if was_running:
            self._drive.remember([each for m in motors for each in (m.position, m.travel)])

    def _budget_problem(self) -> str:
        for joint, motor in self.motors.items():
            if motor.is_spent:
                return (
                    f"'{joint}' has spent its travel budget of {motor.travel_budget:g} rad; "
                    "unplug the arm, centre it, and restart the node"
                )
        return ""
