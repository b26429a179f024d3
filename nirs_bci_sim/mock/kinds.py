"""The robot's end of each kind of action."""

import math
from collections.abc import Sequence
from typing import Any

from nirs_bci_control.actions.arm import FORWARD_POSITION, Arm, ArmKind
from nirs_bci_control.actions.kind import ActionKind
from nirs_bci_control.actions.stimulation import StimulationKind
from nirs_bci_control.actions.velocity import Base, VelocityKind
from nirs_bci_control.actions.wiring import Fields, Topic
from nirs_bci_control.safety.standstill import ODOMETRY
from nirs_bci_core.messages import stamp_seconds
from nirs_bci_sim.mock.arm import MockArm, points_of, start_positions
from nirs_bci_sim.mock.base import MockBase
from nirs_bci_sim.mock_robot_settings import MockRobotSettings

_LASER_SCAN = "sensor_msgs/msg/LaserScan"
_MOCK_RAYS = 360


class Mock:
    """It accepts whatever it is sent. Times are seconds on the node's clock."""

    def __init__(self, reported: Sequence[Topic] = ()) -> None:
        self.reported = reported
        # Shown in the diagnostics.
        self.values: dict[str, object] = {}

    def take(self, topic: Topic, message: Any, now: float) -> str:
        """Act on a message. Return why it is refused, if it is."""
        self.values[topic.name] = getattr(message, "data", message)
        return ""

    def report(self, now: float) -> Sequence[Fields]:
        """Move on to `now`, and return a message for each topic of `reported`."""
        return ()


class VelocityMock(Mock):
    def __init__(self, base: Base, timeout: float) -> None:
        scans = [Topic(base.scan.topic, _LASER_SCAN, is_stamped=True)] if base.scan else []
        super().__init__([Topic(base.odometry or "odom", ODOMETRY, is_stamped=True), *scans])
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
        odometry: Fields = {
            "header": {"frame_id": "odom"},
            "child_frame_id": self._frame_id,
            "pose": {"pose": {"position": {"x": base.x, "y": base.y}, "orientation": orientation}},
            "twist": {"twist": {"linear": {"x": base.linear}, "angular": {"z": base.angular}}},
        }
        open_space: Fields = {
            "header": {"frame_id": self._frame_id},
            "angle_min": -math.pi,
            "angle_increment": math.tau / _MOCK_RAYS,
            "range_max": 10.0,
            "ranges": [math.inf] * _MOCK_RAYS,
        }
        return [odometry, open_space][: len(self.reported)]


class ArmMock(Mock):
    def __init__(self, arm: Arm, speed_scale: float) -> None:
        super().__init__([arm.input])
        self._type = arm.type
        self._arm = MockArm(start_positions(arm), speed_scale)

    def take(self, topic: Topic, message: Any, now: float) -> str:
        if self._type == FORWARD_POSITION:
            return self._arm.jump_to(message.data)
        stamp = stamp_seconds(message.header.stamp)
        return self._arm.follow(message.joint_names, points_of(message), stamp, now)

    def report(self, now: float) -> Sequence[Fields]:
        self._arm.advance(now)
        positions = self._arm.positions
        self.values = {name: f"{position:.3f}" for name, position in positions.items()}
        return [{"name": list(positions), "position": list(positions.values())}]


class StimulationMock(Mock):
    def take(self, topic: Topic, message: Any, now: float) -> str:
        self.values["stimulation"] = f"{message.current_ma:g} mA on channel {message.channel}"
        return ""


def mock_of(kind: ActionKind[Any], settings: MockRobotSettings) -> Mock:
    match kind:
        case VelocityKind(base=Base() as base):
            return VelocityMock(base, settings.cmd_vel_timeout)
        case ArmKind(arm=Arm() as arm):
            return ArmMock(arm, settings.speed_scale)
        case StimulationKind():
            return StimulationMock()
    return Mock()
