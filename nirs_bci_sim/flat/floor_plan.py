"""The world as a grid, and the routes through it."""

import math
from functools import lru_cache, partial

import numpy as np
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import dijkstra
from scipy.spatial import KDTree

from nirs_bci_core.arrays import Floats
from nirs_bci_core.errors import NirsBciError
from nirs_bci_sim.flat.model import RADIUS
from nirs_bci_sim.flat.world import Box, Pose, World

CELL = 0.05
# No route comes closer to an obstacle than this, from the robot's centre.
_LEAST_CLEARANCE = RADIUS + 0.05
# Within this distance of an obstacle a metre of route costs more, up to so many metres.
_WIDE_BERTH, _HIGHEST_COST = 0.6, 8.0
_NEIGHBOURS = ((0, 1), (1, 0), (1, 1), (1, -1))


class FloorPlan:
    """Refuses a world with a place where the robot does not fit.

    Attributes
    ----------
    origin : tuple of float
        x and y of the grid's south-west corner.
    occupied : array of bool, shape (rows, columns)
        Rows go north, and columns east. A cell is `CELL` metres wide.
    """

    def __init__(self, world: World) -> None:
        self._boxes = world.boxes
        corners = [*world.walls, *(piece.corners for piece in world.furniture.values())]
        points = np.vstack([np.reshape(corners, (-1, 2)), [at[:2] for at in world.places.values()]])
        lowest, highest = points.min(axis=0) - 2 * CELL, points.max(axis=0) + 2 * CELL
        self.origin = float(lowest[0]), float(lowest[1])
        east, north = map(np.arange, lowest + CELL / 2, highest, (CELL, CELL))
        self._centres = np.stack(np.meshgrid(east, north), axis=-1).reshape(-1, 2)
        clearance = self.clearance(self._centres).reshape(len(north), len(east))
        self.occupied = clearance < CELL / 2 - 1e-6
        self._free_cells = np.flatnonzero(clearance >= _LEAST_CLEARANCE)
        self._free_centres = KDTree(self._centres[self._free_cells])
        search = partial(dijkstra, _steps_between_cells(clearance), False, return_predecessors=True)
        self._ways_to = lru_cache(maxsize=1)(search)
        for name in world.places:
            if problem := self._problem_at(world.place(name)):
                raise NirsBciError(f"the place '{name}' {problem}")

    def clearance(self, points: Floats) -> Floats:
        """Metres to the nearest obstacle, for points of shape (n, 2)."""
        nearest = np.full(len(points), np.inf)
        for box in self._boxes:
            nearest = np.minimum(nearest, _distance_to(box, points))
        return nearest

    def route(self, start: Pose, goal: Pose) -> Floats:
        """Points of shape (n, 2), a cell or so apart. Refuses a goal that cannot be reached."""
        if problem := self._problem_at(goal):
            raise NirsBciError(f"the goal {problem}")
        first, last = self._nearest_free_cell(start), self._nearest_free_cell(goal)
        costs, onward = self._ways_to(last)
        if math.isinf(costs[first]):
            raise NirsBciError("no way to the goal is wide enough")
        cells = [first]
        while cells[-1] != last:
            cells.append(onward[cells[-1]])
        return np.vstack([start[:2], self._centres[cells[1:-1]], goal[:2]])

    def _problem_at(self, pose: Pose) -> str:
        point = np.array([pose[:2]])
        if not ((self._centres[0] <= point) & (point <= self._centres[-1])).all():
            return "is off the map"
        box = min(self._boxes, key=lambda box: float(_distance_to(box, point)[0]))
        if _distance_to(box, point)[0] < _LEAST_CLEARANCE or not len(self._free_cells):
            return f"leaves the robot no room beside the {box.name}"
        return ""

    def _nearest_free_cell(self, pose: Pose) -> int:
        return int(self._free_cells[self._free_centres.query(pose[:2])[1]])


def length_of(route: Floats) -> float:
    return float(np.linalg.norm(np.diff(route, axis=0), axis=1).sum())


def _distance_to(box: Box, points: Floats) -> Floats:
    cos, sin = math.cos(box.centre.heading), math.sin(box.centre.heading)
    along_and_across = (points - box.centre[:2]) @ np.array([[cos, -sin], [sin, cos]])
    outside = np.maximum(np.abs(along_and_across) - (box.length / 2, box.width / 2), 0)
    return np.asarray(np.linalg.norm(outside, axis=1))


def _steps_between_cells(clearance: Floats) -> object:
    """A sparse matrix of the cost of each step between neighbouring free cells."""
    closeness = np.clip((_WIDE_BERTH - clearance) / (_WIDE_BERTH - _LEAST_CLEARANCE), 0, None)
    cost = 1 + (_HIGHEST_COST - 1) * closeness**2
    is_free = np.pad(clearance >= _LEAST_CLEARANCE, 1)
    rows, columns = np.nonzero(is_free[1:-1, 1:-1])
    width, steps = clearance.shape[1], []
    for north, east in _NEIGHBOURS:
        is_open = is_free[rows + 1 + north, columns + 1 + east]
        here = rows[is_open] * width + columns[is_open]
        there = here + north * width + east
        mean_cost = (cost.flat[here] + cost.flat[there]) / 2
        steps.append((mean_cost * CELL * math.hypot(north, east), here, there))
    costs, starts, ends = map(np.concatenate, zip(*steps, strict=True))
    return coo_matrix((costs, (starts, ends)), shape=(cost.size, cost.size)).tocsr()
