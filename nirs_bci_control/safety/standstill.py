"""What can drive a base, and whether it stands after a stop. Times are on the steady clock."""

import math
from typing import Any

from nirs_bci_control.actions.wiring import RosAction, beside
from nirs_bci_control.safety.cadence import Cadence

ODOMETRY = "nav_msgs/msg/Odometry"

# In the order of cancelling. An action comes before those that it calls, since Nav2's waypoint
# follower takes a cancelled goal for a missed waypoint, and drives to the next.
_DRIVING_ACTIONS = (
    *("follow_waypoints", "follow_gps_waypoints", "dock_robot", "undock_robot", "follow_object"),
    *("navigate_through_poses", "navigate_to_pose", "follow_path"),
    *("spin", "backup", "drive_on_heading", "assisted_teleop"),
    # The Create 3 base of a TurtleBot 4.
    *("dock", "undock", "navigate_to_position", "wall_follow"),
    *("drive_distance", "drive_arc", "rotate_angle"),
)
# In m/s and rad/s. Slower than this is the noise of a base that stands.
_LEAST_SPEED, _LEAST_TURNING = 0.02, 0.05
# Seconds that a base may take to brake, once its controller has the stop.
_BRAKING_TIME = 1.0
# Seconds. A report that seems older may count time from the base's boot.
_LONGEST_AGE = 1.0
# A base that sets off within so many seconds of a stop has only paused on its way.
_PAUSE_BETWEEN_LEGS = 1.0


def driving_actions(velocity_topic: str, navigator: RosAction | None) -> list[RosAction]:
    """The actions that may drive this base, whether or not they are served. Not another robot's."""
    namespace = velocity_topic.rpartition("/")[0]
    base = namespace if namespace.endswith("controller") else velocity_topic
    own = [navigator.name] if navigator else []
    names = [beside(end, name) for end in (*own, base) if end for name in _DRIVING_ACTIONS]
    return [RosAction(name) for name in dict.fromkeys([*names, *own])]


class OdometryWatchdog:
    """Shows a dead base long before discovery does, and confirms each stop.

    A base need not publish odometry, but once it has, it must go on.
    """

    def __init__(self, timeout: float, patience: float) -> None:
        self._cadence = Cadence()
        self._timeout, self._stopping_time = timeout, patience + _BRAKING_TIME
        self._is_moving = self.is_stopping = False
        self._stopped_at = -math.inf

    @property
    def is_heard(self) -> bool:
        return self._cadence.heard_at > -math.inf

    def note(self, twist: Any, age: float, now: float) -> None:
        if self._cadence.is_overdue(now, self._timeout):
            self._cadence = Cadence()  # Odometry is steady, so its outages are never a rhythm.
        self._cadence.note(now)
        speed, turning = math.hypot(twist.linear.x, twist.linear.y), abs(twist.angular.z)
        self._is_moving = not (speed < _LEAST_SPEED and turning < _LEAST_TURNING)
        is_due = self.is_stopping or now - self._stopped_at <= _PAUSE_BETWEEN_LEGS
        is_from_before = now - min(age, _LONGEST_AGE) < self._stopped_at
        self.is_stopping = is_due and (self._is_moving or is_from_before)

    def is_moving(self, now: float) -> bool:
        return self._is_moving and not self.problem(now)

    def expect_standstill(self, now: float) -> None:
        """Only a report that is measured after this confirms the stop."""
        if not self.is_stopping:
            self.is_stopping, self._stopped_at = self.is_heard, now

    def expect_motion(self) -> None:
        self.is_stopping, self._stopped_at = False, -math.inf

    def unconfirmed(self, now: float) -> str:
        if not self.is_stopping or now - self._stopped_at <= self._stopping_time:
            return ""
        if self.is_moving(now):
            return "the base is still moving"
        return "no odometry shows that the base stands"

    def problem(self, now: float) -> str:
        if self.is_heard and self._cadence.is_overdue(now, self._timeout):
            return "the robot's odometry has stopped"
        return ""
