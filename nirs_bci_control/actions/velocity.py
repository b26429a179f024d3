"""`velocity`: a base that drives or walks."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from nirs_bci_control.actions.action import Action, check_speed
from nirs_bci_control.actions.kind import ActionKind, Context
from nirs_bci_control.actions.mover import STOP_REPEATS, Mover, approach
from nirs_bci_control.actions.wiring import Fields, Output, RosAction, Topic, check_ros_name
from nirs_bci_control.safety.obstacles import ObstacleGuard, Scan
from nirs_bci_control.safety.watchdogs.odometry import OdometryWatchdog
from nirs_bci_core.errors import NirsBciError
from nirs_bci_core.messages import stamp_seconds
from nirs_bci_core.settings import REQUIRED, setting

TWIST, TWIST_STAMPED = "twist", "twist_stamped"
_ODOMETRY = "nav_msgs/msg/Odometry"
_LASER_SCAN = "sensor_msgs/msg/LaserScan"


@dataclass(frozen=True)
class Base:
    max_linear_speed: float = setting(REQUIRED, "The limit ahead and back, in m/s.", above=0)
    max_angular_speed: float = setting(REQUIRED, "The limit in turning, in rad/s.", above=0)
    max_linear_acceleration: float = setting(0.5, "In m/s². Freezing ignores it.", above=0)
    max_angular_acceleration: float = setting(1.5, "In rad/s². Freezing ignores it.", above=0)
    topic: str = setting("cmd_vel", "Where velocities go.")
    type: str = setting(TWIST_STAMPED, "The message.", choices=(TWIST_STAMPED, TWIST))
    frame_id: str = setting("base_link", "The frame of a `TwistStamped`.")
    odometry: str = setting(
        "odom", "An `Odometry` topic. Once it is heard, its silence is a fault. Empty: none."
    )
    cancels: tuple[str, ...] = setting(
        (), "Actions, such as navigate_to_pose, whose goals every stop cancels, whoever sent them."
    )
    scan: Scan | None = setting(None, "A lidar, by which the base stops short of obstacles.")

    def __post_init__(self) -> None:
        check_ros_name("topic", self.topic)
        if self.odometry:
            check_ros_name("odometry", self.odometry)
        for name in self.cancels:
            check_ros_name("cancels", name)

    @property
    def output(self) -> Topic:
        is_stamped = self.type == TWIST_STAMPED
        message = "geometry_msgs/msg/TwistStamped" if is_stamped else "geometry_msgs/msg/Twist"
        return Topic(self.topic, message, "base.topic", is_stamped=is_stamped)


@dataclass(frozen=True)
class Velocity:
    linear: float = setting(0.0, "Ahead, in m/s.")
    angular: float = setting(0.0, "Anticlockwise, in rad/s.")


_STILL = Velocity()


@dataclass(frozen=True, kw_only=True)
class VelocityAction(Action):
    verbs = ("velocity",)

    velocity: Velocity | None = setting(None, "Drive the base.")

    def __post_init__(self) -> None:
        self.require_an_end()


class VelocityMover(Mover[VelocityAction]):
    def __init__(self, base: Base, context: Context) -> None:
        self._odometry = OdometryWatchdog(context.grace)
        self._obstacles = ObstacleGuard(base.scan) if base.scan else None
        super().__init__([self._odometry, *([self._obstacles] if self._obstacles else [])])
        self._warn = context.warn
        self._base, self._topic = base, base.output
        self._period, self._wires = context.period, context.wires
        self._linear = self._angular = 0.0
        self._sent_at = -math.inf

    def hear(self, topic: Topic, message: Any, now: float) -> None:
        if self._obstacles and topic.type == _LASER_SCAN:
            angles = message.angle_min, message.angle_increment
            reach, stamp = (message.range_min, message.range_max), message.header.stamp
            self._obstacles.note(message.ranges, *angles, *reach, now, stamp_seconds(stamp))
        else:
            self._odometry.note(now)

    def freeze(self, now: float) -> None:
        self._linear = self._angular = 0.0
        self._come_to_rest(now)

    def pause(self, now: float) -> VelocityAction | None:
        action = self.action
        super().pause(now)
        return action

    def _end(self, now: float) -> None:
        self._come_to_rest(now)

    def _send(self, now: float) -> None:
        goal = (self.action and self.action.velocity) or _STILL
        elapsed, self._sent_at = now - self._sent_at, now
        was_moving = bool(self._linear or self._angular)
        if not was_moving:
            elapsed = min(elapsed, self._period)
        base = self._base
        self._linear = approach(self._linear, goal.linear, base.max_linear_acceleration * elapsed)
        if self._obstacles and self._linear:
            self._slow_for(self._obstacles, goal.linear, now)
        self._angular = approach(
            self._angular, goal.angular, base.max_angular_acceleration * elapsed
        )
        if self._linear or self._angular:
            self._quiet_at = math.inf
        elif was_moving:
            self._quiet_at = now + STOP_REPEATS
        fields: Fields = {"linear": {"x": self._linear}, "angular": {"z": self._angular}}
        if self._topic.is_stamped:
            fields = {"header": {"frame_id": base.frame_id}, "twist": fields}
        self._wires.publish(self._topic, fields)

    def _slow_for(self, obstacles: ObstacleGuard, wanted: float, now: float) -> None:
        """This ignores the limit of acceleration, as freezing does."""
        is_wanted = wanted * self._linear > 0
        fastest = math.copysign(self._base.max_linear_speed, self._linear)
        allowed = obstacles.limit(wanted if is_wanted else fastest, now)
        self._linear = min(self._linear, allowed, key=abs)
        if is_wanted and not allowed:
            self.failure = "an obstacle is in the way"
            self._warn(self.failure)


@dataclass(frozen=True, kw_only=True)
class VelocityKind(ActionKind[VelocityAction]):
    action_class = VelocityAction

    base: Base | None = setting(None, "A base that drives or walks by velocity.")

    def check(self, key: str, action: VelocityAction) -> None:
        if self.base is None:
            raise NirsBciError(f"'{key}.velocity' needs a 'base'")
        for axis in ("linear", "angular"):
            limit = f"max_{axis}_speed"
            speed, largest = getattr(action.velocity, axis), getattr(self.base, limit)
            check_speed(f"{key}.velocity.{axis}", speed, f"base.{limit}", largest)

    @property
    def outputs(self) -> Sequence[Output]:
        return [self.base.output, *map(RosAction, self.base.cancels)] if self.base else []

    @property
    def inputs(self) -> Sequence[Topic]:
        base, inputs = self.base, []
        if base and base.odometry:
            inputs.append(Topic(base.odometry, _ODOMETRY, "base.odometry", is_raw=True))
        if base and base.scan:
            inputs.append(Topic(base.scan.topic, _LASER_SCAN, "base.scan.topic"))
        return inputs

    def make_mover(self, context: Context) -> VelocityMover:
        assert self.base
        return VelocityMover(self.base, context)
