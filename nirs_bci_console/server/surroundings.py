"""The robot from above, with its map, scan, places and plan. Messages are taken by field."""

import base64
import cmath
import math
from typing import Any

import numpy as np

from nirs_bci_console.server.frames import Frames, Placement
from nirs_bci_console.server.reports import Feed, Json, Reports

_SMALLEST_PATH_STEP = 0.01
_MOST_POINTS = 360
_MOST_PLACES = 100
_LEAST_WALL_PERCENT = 65
_LONGEST_MAP_SIDE = 600
# The values of `visualization_msgs/Marker`.
_TEXT, _DELETE, _DELETE_ALL = 9, 2, 3


class Surroundings:
    """All is given in the map's frame, or in the odometry's until there is a map.

    What tf does not link to that frame is left out and named, never drawn at a guess.
    """

    def __init__(self, reports: Reports) -> None:
        self.frames = Frames()
        self.feeds: dict[str, Feed] = {"path": Feed(math.inf), "map": Feed(math.inf, most=1)}
        self._reports = reports
        self._map_frame: str | None = None
        self._path_frame = ""
        self._path_end = complex(math.inf)
        self._places: dict[tuple[str, int], Any] = {}
        self._plan: tuple[str, Any] | None = None

    @property
    def _frame(self) -> str:
        odometry = self._reports.last("odometry")
        if self._map_frame is None and odometry:
            return str(odometry.header.frame_id)
        return self._map_frame or ""

    def add_odometry(self, odometry: Any) -> None:
        self._reports.note("odometry", odometry)
        pose = odometry.pose.pose
        placement = Placement.of(pose.position, pose.orientation)
        self.frames.link(odometry.header.frame_id, _robot_frame(odometry), placement)
        self._start_the_path_if_the_frame_changed()
        robot = self.frames.find(_robot_frame(odometry), self._frame)
        if robot is None or not cmath.isfinite(robot.origin):
            return
        step = robot.origin - self._path_end
        if math.hypot(step.real, step.imag) >= _SMALLEST_PATH_STEP:
            self._path_end = robot.origin
            self.feeds["path"].add(0.0, (robot.origin.real, robot.origin.imag))

    def add_map(self, grid: Any) -> None:
        if picture := grid_picture(grid):
            self._map_frame = grid.header.frame_id
            self.feeds["map"].add(0.0, picture)
            self._start_the_path_if_the_frame_changed()

    def add_plan(self, path: Any) -> None:
        poses = path.poses[:: -_stride(len(path.poses))][::-1]  # The goal is always kept.
        points = np.array([_point(each.pose.position) for each in poses], complex)
        self._plan = (path.header.frame_id, points) if poses else None
        self._reports.note("plan", path.header)

    def add_places(self, array: Any) -> None:
        """A place is a text marker."""
        for marker in array.markers:
            if marker.action == _DELETE_ALL:
                self._places.clear()
            elif marker.action == _DELETE:
                self._places.pop((marker.ns, marker.id), None)
            elif marker.type == _TEXT:
                self._places[marker.ns, marker.id] = marker

    def view(self, goal: str | None) -> Json:
        """`goal` is the command under way. Nav2 leaves its last plan, so an old one needs that."""
        frame, unplaced = self._frame, set()

        def find(what: str, its_frame: str) -> Placement | None:
            if (placement := self.frames.find(its_frame, frame)) is None:
                unplaced.add(what)
            return placement

        view: Json = {"frame": frame, "pose": None, "scan": [], "plan": [], "places": []}
        odometry, scan = self._reports.fresh("odometry"), self._reports.fresh("scan")
        if odometry and (robot := find("robot", _robot_frame(odometry))):
            view["pose"] = {**_coordinates(robot.origin), "heading": robot.heading}
        with np.errstate(all="ignore"):  # A lidar gives inf and NaN where it sees nothing.
            if scan and (lidar := find("scan", scan.header.frame_id)):
                view["scan"] = _pairs(lidar.place(_hits(scan)))
            is_current = goal or self._reports.fresh("plan")
            if self._plan and is_current and (placement := find("plan", self._plan[0])):
                view["plan"] = _pairs(placement.place(self._plan[1]))
        for marker in self._place_markers()[:_MOST_PLACES]:
            if placement := find("places", marker.header.frame_id):
                at = placement.place(_point(marker.pose.position))
                is_goal = goal in (marker.ns, marker.text)
                view["places"].append({"name": marker.text, "is_goal": is_goal, **_coordinates(at)})
        return view | {"unplaced": sorted(unplaced)}

    def forget_plan(self) -> None:
        self._plan = None

    def _place_markers(self) -> list[Any]:
        """The robot file's places, which can be chosen, or else those that the world names."""
        if from_robot_file := self._reports.fresh("places"):
            return [each for each in from_robot_file.markers if each.type == _TEXT]
        return list(self._places.values())

    def _start_the_path_if_the_frame_changed(self) -> None:
        if self._frame != self._path_frame:
            self._path_frame, self._path_end = self._frame, complex(math.inf)
            self.feeds["path"] = Feed(math.inf)


def grid_picture(grid: Any) -> Json | None:
    """The known part, small enough to send, row by row: 0 is unknown, 1 free and 2 a wall."""
    info = grid.info
    if len(grid.data) != info.width * info.height or not 0 < info.resolution < math.inf:
        return None
    percent = np.asarray(grid.data, np.int8).reshape(info.height, info.width)
    cells = (percent >= 0).astype(np.uint8) + (percent >= _LEAST_WALL_PERCENT)
    rows, columns = np.flatnonzero(cells.any(axis=1)), np.flatnonzero(cells.any(axis=0))
    if not len(rows):
        return None
    cells = cells[rows[0] : rows[-1] + 1, columns[0] : columns[-1] + 1]
    step = math.ceil(max(cells.shape) / _LONGEST_MAP_SIDE)
    for axis, size in enumerate(cells.shape):  # By the maximum, so that no thin wall is lost.
        cells = np.maximum.reduceat(cells, np.arange(0, size, step), axis)
    origin = Placement.of(info.origin.position, info.origin.orientation)
    corner = origin.place(complex(columns[0], rows[0]) * info.resolution)
    return {
        "x": corner.real,
        "y": corner.imag,
        "heading": origin.heading,
        "resolution": info.resolution * step,
        "height": cells.shape[0],
        "width": cells.shape[1],
        "cells": base64.b64encode(cells.tobytes()).decode(),
    }


def _robot_frame(odometry: Any) -> str:
    return odometry.child_frame_id or "base_link"


def _point(position: Any) -> complex:
    return complex(position.x, position.y)


def _coordinates(point: complex) -> Json:
    return {"x": point.real, "y": point.imag}


def _stride(count: int) -> int:
    return max(1, math.ceil(count / _MOST_POINTS))


def _hits(scan: Any) -> Any:
    ranges = np.asarray(scan.ranges, float)
    hits = ranges * np.exp(1j * (scan.angle_min + scan.angle_increment * np.arange(len(ranges))))
    hits = hits[(ranges >= scan.range_min) & (ranges <= scan.range_max)]
    return hits[:: _stride(len(hits))]


def _pairs(points: Any) -> Any:
    points = points[np.isfinite(points)]
    return np.column_stack([points.real, points.imag]).round(2)
