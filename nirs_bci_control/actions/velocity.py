"""`velocity`: a base that drives or walks."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from importlib.util import find_spec
from typing import Any

from nirs_bci_control.actions.action import Action, check_speed
from nirs_bci_control.actions.kind import ActionKind, Context
from nirs_bci_control.actions.mover import STOP_REPEATS, LastCall, Mover, approach
from nirs_bci_control.actions.wiring import Fields, Output, RosAction, Topic, beside, check_ros_name
from nirs_bci_control.safety.obstacles import ObstacleLimiter, Scan
from nirs_bci_core.errors import NirsBciError
from nirs_bci_core.goal_failures import Failure
from nirs_bci_core.messages import stamp_seconds
from nirs_bci_core.settings import REQUIRED, setting

TWIST, TWIST_STAMPED = "twist", "twist_stamped"
_TRANSFORMS = "tf2_msgs/msg/TFMessage"
_LASER_SCAN = "sensor_msgs/msg/LaserScan"
_BLIND = "the lidar cannot see that way; see 'base.scan.may_drive_blind'"


@dataclass(frozen=True)
class Base:
    max_linear_speed: float = setting(REQUIRED, "The limit ahead and back, in m/s.", above=0)
    max_angular_speed: float = setting(REQUIRED, "The limit in turning, in rad/s.", above=0)
    max_linear_acceleration: float = setting(0.5, "In m/s². Freezing ignores it.", above=0)
    max_angular_acceleration: float = setting(1.5, "In rad/s². Freezing ignores it.", above=0)
    topic: str = setting("cmd_vel", "Where velocities go.")
    type: str = setting(TWIST_STAMPED, "The message.", choices=(TWIST_STAMPED, TWIST))
    frame_id: str = setting("base_link", "The base's own frame.")
    odometry: str = setting(
        "odom", "An `Odometry` topic. Once heard, it must go on, and confirms stops. Empty: none."
    )
    cancels: tuple[str, ...] = setting(
        (), "Actions besides Nav2's that drive the base. Every stop cancels anyone's goals there."
    )
    scan: Scan | None = setting(None, "A lidar, by which the base stops short of obstacles.")
    may_drive_without_scan: bool = setting(
        False, "Without a `scan` and without this, the base only turns on the spot."
    )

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

    def message(self, linear: float, angular: float) -> Fields:
        twist: Fields = {"linear": {"x": linear}, "angular": {"z": angular}}
        is_stamped = self.type == TWIST_STAMPED
        return {"header": {"frame_id": self.frame_id}, "twist": twist} if is_stamped else twist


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
        self._obstacles = ObstacleLimiter(base.scan, base.frame_id) if base.scan else None
        super().__init__([self._obstacles] if self._obstacles else [])
        self._base, self._topic, self._context = base, base.output, context
        self._linear = self._angular = 0.0
        self._sent_at = -math.inf

    def hear(self, topic: Topic, message: Any, now: float) -> None:
        assert self._obstacles
        if topic.type == _TRANSFORMS:
            self._obstacles.note_transforms(message)
        else:
            age = self._context.age(stamp_seconds(message.header.stamp))
            self._obstacles.note_scan(message, age, now)

    @property
    def last_calls(self) -> Sequence[LastCall]:
        is_moving = self._linear or self._angular
        return [(self._topic, self._base.message(0.0, 0.0))] if is_moving else []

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
            elapsed = min(elapsed, self._context.period)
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
        if not was_moving and (self._linear or self._angular):
            self._context.brief_guard()
        self._context.wires.publish(self._topic, base.message(self._linear, self._angular))

    def _slow_for(self, obstacles: ObstacleLimiter, wanted: float, now: float) -> None:
        """This ignores the limit of acceleration, as freezing does."""
        is_wanted = wanted * self._linear > 0
        fastest = math.copysign(self._base.max_linear_speed, self._linear)
        allowed = obstacles.limit(wanted if is_wanted else fastest, now)
        self._linear = min(self._linear, allowed, key=abs)
        if is_wanted and not allowed:
            cause = _BLIND if obstacles.is_blind(wanted) else "an obstacle is in the way"
            self.failure = Failure.BLOCKED.because(cause)
            self._context.warn(self.failure)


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
    def guarded(self) -> Sequence[Topic]:
        return [self.base.output] if self.base else []

    @property
    def inputs(self) -> Sequence[Topic]:
        if not (self.base and (scan := self.base.scan)):
            return []
        # A namespaced robot may keep its transforms in its namespace.
        names = ["/tf_static", "tf_static", beside(scan.topic, "tf_static")]
        has_transforms = not scan.has_place and find_spec("tf2_msgs")
        transforms = [Topic(name, _TRANSFORMS, depth=100, is_latched=True) for name in names]
        scans = Topic(scan.topic, _LASER_SCAN, "base.scan.topic")
        return [scans, *(transforms if has_transforms else [])]

    def make_mover(self, context: Context) -> VelocityMover:
        assert self.base
        return VelocityMover(self.base, context)
