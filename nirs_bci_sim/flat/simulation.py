"""The whole simulator without ROS: the robot's controllers and navigator, on its physics."""

import math
from collections.abc import Sequence

from nirs_bci_sim.flat.floor_plan import FloorPlan
from nirs_bci_sim.flat.model import ARM_JOINTS
from nirs_bci_sim.flat.navigator import Trip
from nirs_bci_sim.flat.physics import Physics
from nirs_bci_sim.flat.world import Pose, World
from nirs_bci_sim.mock.arm import MockArm, Point
from nirs_bci_sim.mock.base import MockBase

# Seconds that each call of `Simulation.step` covers.
PERIOD = 0.05
# Seconds for which a velocity, even of zero, overrides the navigator, as through twist_mux.
_OVERRIDE = 0.5


class Simulation:
    """Takes velocities and trajectories as ros2_control's controllers do, and goals as Nav2 does.

    Parameters
    ----------
    world : World
    cmd_vel_timeout : float
        Seconds after which a velocity expires; 0 is never.

    Attributes
    ----------
    floor_plan : FloorPlan
    physics : Physics
        The time, the robot's state, its lidar and its collisions.
    trip : Trip or None
        The newest.
    """

    def __init__(self, world: World, cmd_vel_timeout: float = 0.5) -> None:
        self.world = world
        self.floor_plan = FloorPlan(world)
        self.physics = Physics(world)
        self.trip: Trip | None = None
        self._base = MockBase(cmd_vel_timeout)
        self._arm = MockArm(dict.fromkeys(ARM_JOINTS, 0.0))
        self._overridden_until = -math.inf

    def drive(self, linear: float, angular: float, age: float = 0.0) -> str:
        """Return why a velocity that was stamped `age` seconds ago is refused, if it is."""
        now = self.physics.time
        refusal = self._base.command(linear, angular, now - age, now)
        if not refusal:
            self._overridden_until = now + _OVERRIDE
        return refusal

    def move_arm(self, names: Sequence[str], points: Sequence[Point], age: float = 0.0) -> str:
        """Return why a trajectory that was stamped `age` seconds ago is refused, if it is."""
        now = self.physics.time
        return self._arm.follow(names, points, now - age, now)

    def go_to(self, goal: Pose) -> Trip:
        if self.trip:
            self.trip.abort("a newer goal took its place")
        # A velocity that never expires would otherwise come back when the trip ends.
        self._base.command(0.0, 0.0, 0.0, self.physics.time)
        self.trip = Trip(self.floor_plan, self.physics.pose, goal, self.physics.time)
        return self.trip

    def step(self) -> None:
        physics, now = self.physics, self.physics.time
        self._base.advance(now)
        self._arm.advance(now + PERIOD)
        speeds = self._base.linear, self._base.angular
        if self.trip and self.trip.is_running:
            steered = self.trip.steer(physics.pose, now)
            if now >= self._overridden_until:
                speeds = steered
        physics.step(PERIOD, *speeds, [self._arm.positions[name] for name in ARM_JOINTS])
