"""`velocity`: a base that drives or walks."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from nirs_bci_control.actions.action import Action, check_speed
from nirs_bci_control.actions.kind import Context, Kind, Mock
from nirs_bci_control.actions.mover import STOP_REPEATS, Mover, approach
from nirs_bci_control.actions.wiring import Fields, Topic, check_ros_name
from nirs_bci_control.mock.base import MockBase
from nirs_bci_control.mock_robot_settings import MockRobotSettings
from nirs_bci_control.safety.watchdogs.odometry import OdometryWatchdog
from nirs_bci_core.errors import NirsBciError
from nirs_bci_core.messages import stamp_seconds
from nirs_bci_core.settings import REQUIRED, setting

TWIST, TWIST_STAMPED = "twist", "twist_stamped"
_ODOMETRY = "nav_msgs/msg/Odometry"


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

    def __post_init__(self) -> None:
        check_ros_name("topic", self.topic)
        if self.odometry:
            check_ros_name("odometry", self.odometry)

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
        super().__init__([self._odometry])
        self._base, self._topic = base, base.output
        self._period, self._wires = context.period, context.wires
        self._linear = self._angular = 0.0
        self._sent_at = -math.inf

    def hear(self, topic: Topic, message: Any, now: float) -> None:
        self._odometry.note(now)

    def freeze(self, now: float) -> None:
        self._linear = self._angular = 0.0
        self._come_to_rest(now)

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


class VelocityMock(Mock):
    def __init__(self, base: Base, timeout: float) -> None:
        super().__init__([Topic(base.odometry or "odom", _ODOMETRY, is_stamped=True)])
        self._frame_id = base.frame_id
        self._base = MockBase(timeout)

    def take(self, topic: Topic, message: Any, now: float) -> str:
        twist = message.twist if topic.is_stamped else message
        stamp = stamp_seconds(message.header.stamp) if topic.is_stamped else 0.0
        return self._base.command(twist.linear.x, twist.angular.z, stamp, now)

    def report(self, now: float) -> Sequence[Fields]:
        base = self._base
        base.advance(now)
        self.values = {"x": f"{base.x:.3f}", "y": f"{base.y:.3f}"}
        orientation = {"z": math.sin(base.heading / 2), "w": math.cos(base.heading / 2)}
        odometry = {
            "header": {"frame_id": "odom"},
            "child_frame_id": self._frame_id,
            "pose": {"pose": {"position": {"x": base.x, "y": base.y}, "orientation": orientation}},
            "twist": {"twist": {"linear": {"x": base.linear}, "angular": {"z": base.angular}}},
        }
        return [odometry]


@dataclass(frozen=True, kw_only=True)
class VelocityKind(Kind[VelocityAction]):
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
    def outputs(self) -> Sequence[Topic]:
        return [self.base.output] if self.base else []

    @property
    def inputs(self) -> Sequence[Topic]:
        name = self.base.odometry if self.base else ""
        return [Topic(name, _ODOMETRY, "base.odometry", is_raw=True)] if name else []

    def make_mover(self, context: Context) -> VelocityMover:
        assert self.base
        return VelocityMover(self.base, context)

    def make_mock(self, settings: MockRobotSettings) -> Mock:
        assert self.base
        return VelocityMock(self.base, settings.cmd_vel_timeout)
