"""The content of the flat's messages, as plain data."""

import math
from typing import Any

import numpy as np

from nirs_bci_control.actions.wiring import Fields
from nirs_bci_core.arrays import Floats
from nirs_bci_core.errors import NirsBciError
from nirs_bci_sim.flat.floor_plan import CELL, FloorPlan
from nirs_bci_sim.flat.model import ARM_JOINTS, RADIUS
from nirs_bci_sim.flat.physics import LIDAR_RANGE, RAY_ANGLES, Physics
from nirs_bci_sim.flat.world import FRAME, Pose, World

SCAN_PERIOD = 0.1
_BASE_FRAME = "base_link"
_IN_MAP = {"header": {"frame_id": FRAME}}
_OCCUPIED = 100
# Kinds of visualization_msgs/Marker.
_ARROW, _TEXT = 0, 9
_PLACE_COLOR = {"r": 0.0, "g": 0.6, "b": 0.5, "a": 1.0}


def odometry(physics: Physics) -> Fields:
    """The true pose, so it is in the map's frame and never drifts."""
    linear, angular = physics.velocity
    return _IN_MAP | {
        "child_frame_id": _BASE_FRAME,
        "pose": {"pose": _pose(physics.pose)},
        "twist": {"twist": {"linear": {"x": linear}, "angular": {"z": angular}}},
    }


def transform(physics: Physics) -> Fields:
    pose = _pose(physics.pose)
    return _IN_MAP | {
        "child_frame_id": _BASE_FRAME,
        "transform": {"translation": pose["position"], "rotation": pose["orientation"]},
    }


def joint_states(physics: Physics) -> Fields:
    return {
        "name": list(ARM_JOINTS),
        "position": physics.arm_positions,
        "velocity": physics.arm_velocities,
    }


def scan(physics: Physics) -> Fields:
    return {
        "header": {"frame_id": _BASE_FRAME},
        "angle_min": float(RAY_ANGLES[0]),
        "angle_max": float(RAY_ANGLES[-1]),
        "angle_increment": float(RAY_ANGLES[1] - RAY_ANGLES[0]),
        "scan_time": SCAN_PERIOD,
        "range_min": RADIUS / 2,
        "range_max": LIDAR_RANGE,
        "ranges": physics.scan().tolist(),
    }


def occupancy_grid(floor_plan: FloorPlan) -> Fields:
    height, width = floor_plan.occupied.shape
    origin = _pose(Pose(*floor_plan.origin))
    return _IN_MAP | {
        "info": {"resolution": CELL, "width": width, "height": height, "origin": origin},
        "data": np.where(floor_plan.occupied, _OCCUPIED, 0).ravel().tolist(),
    }


def place_markers(world: World) -> Fields:
    markers = []
    for number, name in enumerate(world.places):
        shared = _IN_MAP | {"id": number, "pose": _pose(world.place(name)), "color": _PLACE_COLOR}
        arrow = {"ns": "places", "type": _ARROW, "scale": {"x": 0.35, "y": 0.06, "z": 0.06}}
        label = {"ns": "names", "type": _TEXT, "scale": {"z": 0.3}, "text": name}
        markers += [shared | arrow, shared | label]
    return {"markers": markers}


def path(route: Floats, goal: Pose) -> Fields:
    """Every other point, and then the goal. It is empty if the route is."""
    poses = [*(Pose(x, y) for x, y in route[:-1:2].tolist()), goal] if len(route) else []
    return _IN_MAP | {"poses": [_IN_MAP | {"pose": _pose(pose)} for pose in poses]}


def read_goal(stamped: Any) -> Pose:
    """The pose of a `PoseStamped`. Refuses one that is in another frame, or is not finite."""
    if stamped.header.frame_id not in ("", FRAME):
        raise NirsBciError(f"the goal is in the frame {stamped.header.frame_id!r}, not {FRAME!r}")
    at, q = stamped.pose.position, stamped.pose.orientation
    if not all(map(math.isfinite, (at.x, at.y, q.x, q.y, q.z, q.w))):
        raise NirsBciError("the goal is not finite")
    sine, cosine = 2 * (q.w * q.z + q.x * q.y), q.w * q.w + q.x * q.x - q.y * q.y - q.z * q.z
    return Pose(at.x, at.y, math.atan2(sine, cosine))


def _pose(pose: Pose) -> Fields:
    return {
        "position": {"x": pose.x, "y": pose.y},
        "orientation": {"z": math.sin(pose.heading / 2), "w": math.cos(pose.heading / 2)},
    }
