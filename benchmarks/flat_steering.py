"""How a sensible person steers through the flat with nudges."""

import math
from itertools import product

import numpy as np

from nirs_bci_sim.flat.floor_plan import FloorPlan, length_of
from nirs_bci_sim.flat.world import Pose

NUDGES = ("forward", "turn_left", "turn_right", "back")
_LEAST_GAIN = 0.02


class Helmsman:
    """Takes the heading on which one nudge ahead gains most of the route, for the picks it costs.

    Parameters
    ----------
    floor_plan : FloorPlan
    stride, turn : float
        Metres and radians of one nudge.
    berth : float
        Metres from the robot's centre to an obstacle at which a nudge ahead ends.
    """

    def __init__(self, floor_plan: FloorPlan, stride: float, turn: float, berth: float) -> None:
        self._floor_plan, self._turn, self._berth = floor_plan, turn, berth
        self._distances = np.linspace(0, stride, 16)

    def nudge(self, pose: Pose, goal: Pose) -> str:
        gain, turns = self._best(pose, goal, strides=1)
        if gain < _LEAST_GAIN:  # As at a door post, where the way on begins with a step aside.
            _, turns = self._best(pose, goal, strides=2)
        return "turn_left" if turns > 0 else "turn_right" if turns < 0 else "forward"

    def _best(self, pose: Pose, goal: Pose, strides: int) -> tuple[float, int]:
        """The most metres gained for each pick, and the left turns with which that begins."""
        left, half_circle = self._left(pose, goal), round(math.pi / self._turn)

        def gain(plan: tuple[int, ...]) -> float:
            end = pose
            for turns in plan:
                end = self._after_forward(end, end.heading + turns * self._turn)
            return (left - self._left(end, goal)) / (strides + sum(map(abs, plan)))

        plans = product(range(1 - half_circle, half_circle + 1), repeat=strides)
        return max((gain(plan), plan[0]) for plan in plans)

    def _left(self, pose: Pose, goal: Pose) -> float:
        return length_of(self._floor_plan.route(pose, goal))

    def _after_forward(self, pose: Pose, heading: float) -> Pose:
        points = pose[:2] + np.outer(self._distances, (math.cos(heading), math.sin(heading)))
        clearance = self._floor_plan.clearance(points)
        is_blocked = (clearance[1:] < self._berth) & (np.diff(clearance) < 0)
        x, y = points[is_blocked.argmax() if is_blocked.any() else -1]
        return Pose(x, y, heading)
