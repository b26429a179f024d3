"""A stand-in for Nav2: pure pursuit along one route. It knows the map and its true pose."""

import math
from enum import Enum

import numpy as np

from nirs_bci_control.actions.mover import clamp
from nirs_bci_core.arrays import Floats
from nirs_bci_core.errors import NirsBciError
from nirs_bci_sim.flat.floor_plan import FloorPlan, length_of
from nirs_bci_sim.flat.model import MAX_ANGULAR_SPEED, MAX_LINEAR_SPEED
from nirs_bci_sim.flat.world import Pose

# In points of the route, which are a cell apart.
_LOOK_AHEAD = 6
_ARRIVED, _ALIGNED = 0.05, 0.05
# With the route further to one side than this angle, it turns on the spot.
_WIDEST_BEARING = 0.5
# Speed for each metre, or radian, that is left.
_APPROACH_GAIN, _TURN_GAIN = 1.5, 2.5
# Metres off its route at which it plans another.
_ASTRAY = 0.2
# It gives up unless it gains so many metres in so many seconds.
_PROGRESS, _PATIENCE = 0.1, 10.0


class TripState(Enum):
    RUNNING = "running"
    SUCCEEDED = "succeeded"
    CANCELLED = "cancelled"
    ABORTED = "aborted"


class Trip:
    """The drive to one goal. If there is no way there, it is aborted from the start.

    Attributes
    ----------
    state : TripState
    error : str
        Why it ended short of the goal.
    route : array, shape (n, 2)
        What is left of it.
    """

    def __init__(self, floor_plan: FloorPlan, start: Pose, goal: Pose, now: float) -> None:
        self.goal = goal
        self.state, self.error = TripState.RUNNING, ""
        self.route: Floats = np.empty((0, 2))
        self._floor_plan = floor_plan
        self._has_arrived = False
        self._least_left, self._progressed_at = math.inf, now
        self._plan(start, now)

    @property
    def is_running(self) -> bool:
        return self.state is TripState.RUNNING

    @property
    def distance_remaining(self) -> float:
        return length_of(self.route)

    def cancel(self) -> None:
        self._end(TripState.CANCELLED, "cancelled")

    def abort(self, reason: str) -> None:
        self._end(TripState.ABORTED, reason)

    def steer(self, pose: Pose, now: float) -> tuple[float, float]:
        """The speeds ahead and anticlockwise to drive at now."""
        if self.is_running:
            self._note_progress(pose, now)
        if not self.is_running:
            return 0.0, 0.0
        distance = pose.distance_to(self.goal)
        self._has_arrived = distance < (_ASTRAY if self._has_arrived else _ARRIVED)
        if self._has_arrived:
            turn = pose.turn_to(self.goal.heading)
            if abs(turn) > _ALIGNED:
                return _on_the_spot(turn)
            self._end(TripState.SUCCEEDED, "")
            return 0.0, 0.0
        east, north = self.route[min(_LOOK_AHEAD, len(self.route) - 1)] - pose[:2]
        bearing = pose.turn_to(math.atan2(north, east))
        if abs(bearing) > _WIDEST_BEARING:
            return _on_the_spot(bearing)
        linear = min(MAX_LINEAR_SPEED, _APPROACH_GAIN * distance)
        return linear, 2 * linear * math.sin(bearing) / math.hypot(east, north)

    def _note_progress(self, pose: Pose, now: float) -> None:
        offsets = np.linalg.norm(self.route[: 2 * _LOOK_AHEAD] - pose[:2], axis=1)
        self.route = self.route[offsets.argmin() :]
        if offsets.min() > _ASTRAY:
            self._plan(pose, now)
        elif (left := self.distance_remaining) < self._least_left - _PROGRESS:
            self._least_left, self._progressed_at = left, now
        elif now - self._progressed_at > _PATIENCE:
            self.abort(f"the robot got no nearer for {_PATIENCE:g} s")

    def _plan(self, start: Pose, now: float) -> None:
        try:
            self.route = self._floor_plan.route(start, self.goal)
        except NirsBciError as error:
            self.abort(str(error))
        self._least_left, self._progressed_at = self.distance_remaining, now

    def _end(self, state: TripState, error: str) -> None:
        if self.is_running:
            self.state, self.error, self.route = state, error, self.route[:0]


def _on_the_spot(turn: float) -> tuple[float, float]:
    return 0.0, clamp(_TURN_GAIN * turn, -MAX_ANGULAR_SPEED, MAX_ANGULAR_SPEED)
