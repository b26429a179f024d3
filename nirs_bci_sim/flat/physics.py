"""The robot's body in MuJoCo: wheels, arm, lidar and contacts."""

import math
from collections.abc import Sequence

import numpy as np

from nirs_bci_control.actions.mover import approach, clamp
from nirs_bci_core.arrays import Floats
from nirs_bci_core.optional import require
from nirs_bci_sim.flat import model
from nirs_bci_sim.flat.world import Pose, World

RAY_ANGLES = np.linspace(-math.pi, math.pi, 180, endpoint=False)
LIDAR_RANGE = 12.0
# Contacts with no more than these seconds between them are one collision.
_SAME_COLLISION = 1.0
# Below this speed of every joint, in m/s or rad/s, the robot has come to rest.
_STILL = 1e-4
_ARM = slice(-len(model.ARM_JOINTS), None)


class Physics:
    """A differential-drive base, moved only by the friction of its wheels.

    Attributes
    ----------
    time : float
        Simulated seconds.
    collisions : list of str
        What the robot has run into, in order.
    """

    def __init__(self, world: World) -> None:
        self._mujoco = mujoco = require("mujoco")
        self._model = mujoco.MjModel.from_xml_string(model.model_xml(world))
        self._data = mujoco.MjData(self._model)
        self._names = ["floor", *(box.name for box in world.boxes)]
        self._seen_groups = (np.arange(6) == model.OBSTACLE_GROUP).astype(np.uint8)
        self.time = 0.0
        self.collisions: list[str] = []
        self._touched_at = -math.inf
        self.put_at(world.place(world.start))

    def put_at(self, pose: Pose) -> None:
        """Lift the robot, and set it down at rest."""
        self._mujoco.mj_resetData(self._model, self._data)
        half_turn = pose.heading / 2
        self._data.qpos[:7] = pose.x, pose.y, 0, math.cos(half_turn), 0, 0, math.sin(half_turn)
        self._mujoco.mj_forward(self._model, self._data)
        self._linear = self._angular = 0.0
        self._is_at_rest = False
        self._ranges: Floats | None = None

    @property
    def pose(self) -> Pose:
        x, y, _, w, i, j, k = self._data.qpos[:7].tolist()
        return Pose(x, y, math.atan2(2 * (w * k + i * j), 1 - 2 * (j * j + k * k)))

    @property
    def velocity(self) -> tuple[float, float]:
        """Measured: ahead in m/s, and anticlockwise in rad/s."""
        east, north, _, _, _, angular = self._data.qvel[:6].tolist()
        heading = self.pose.heading
        return east * math.cos(heading) + north * math.sin(heading), angular

    @property
    def arm_positions(self) -> list[float]:
        return list(self._data.qpos[_ARM].tolist())

    @property
    def arm_velocities(self) -> list[float]:
        return list(self._data.qvel[_ARM].tolist())

    def step(self, seconds: float, linear: float, angular: float, arm: Sequence[float]) -> None:
        """Drive at these speeds, as far as the limits allow, with the arm's servos set to `arm`."""
        self._linear = approach(
            self._linear,
            clamp(linear, -model.MAX_LINEAR_SPEED, model.MAX_LINEAR_SPEED),
            model.MAX_LINEAR_ACCELERATION * seconds,
        )
        self._angular = approach(
            self._angular,
            clamp(angular, -model.MAX_ANGULAR_SPEED, model.MAX_ANGULAR_SPEED),
            model.MAX_ANGULAR_ACCELERATION * seconds,
        )
        rim = self._angular * model.WHEEL_SEPARATION / 2
        wheels = [(self._linear + side * rim) / model.WHEEL_RADIUS for side in (-1, 1)]
        controls, data = [*wheels, *arm], self._data
        self.time += seconds
        if self._is_at_rest and controls == data.ctrl.tolist():
            return  # It mostly waits for its user, and nothing else in the world moves.
        data.ctrl[:] = controls
        is_touching = False
        for _ in range(round(seconds / model.TIME_STEP)):
            self._mujoco.mj_step(self._model, data)
            is_touching |= self._note_contacts()
        self._is_at_rest = not is_touching and bool(np.abs(data.qvel).max() < _STILL)
        self._ranges = None

    def _note_contacts(self) -> bool:
        obstacle = max(map(min, self._data.contact.geom.tolist()), default=0)
        if obstacle:
            if self.time - self._touched_at > _SAME_COLLISION:
                self.collisions.append(self._names[obstacle])
            self._touched_at = self.time
        return bool(obstacle)

    def scan(self) -> Floats:
        """Metres from the robot's centre along each of `RAY_ANGLES`; infinite with no return."""
        if self._ranges is None:
            x, y, heading = self.pose
            origin, angles = np.array([x, y, model.LIDAR_HEIGHT]), heading + RAY_ANGLES
            rays = np.column_stack([np.cos(angles), np.sin(angles), np.zeros_like(angles)])
            # mj_multiRay would save little, and its arguments differ between MuJoCo's versions.
            cast, hit = self._mujoco.mj_ray, np.zeros(1, np.int32)
            ranges = np.array(
                [
                    cast(self._model, self._data, origin, ray, self._seen_groups, 1, -1, hit)
                    for ray in rays
                ]
            )
            self._ranges = np.where((ranges < 0) | (ranges > LIDAR_RANGE), np.inf, ranges)
        return self._ranges
