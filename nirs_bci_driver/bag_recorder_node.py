"""Recording so that playing the bag moves nothing: topics get the names of `name_in_bag`.

`BagRecorderNode` writes the bag itself. `BagRelayNode` renames topics for rosbag2, which cannot.
"""

import importlib
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy

from nirs_bci_core import topics
from nirs_bci_core.diagnosis import Diagnosis, Level
from nirs_bci_core.errors import NirsBciError
from nirs_bci_core.files import os_reason, user_path
from nirs_bci_core.node import SAMPLES_QOS, BciNode
from nirs_bci_core.settings import REQUIRED, setting
from nirs_bci_driver.formats.bag import typestore
from nirs_bci_driver.formats.bag.writer import BagWriter

_PERIOD = 0.25  # Seconds between flushes, and between searches for new topics.
_OUR_MESSAGES = f"{typestore.PACKAGE}/msg/"
_ROBOT_TYPES = (
    "geometry_msgs/msg/Twist",
    "geometry_msgs/msg/TwistStamped",
    "nav_msgs/msg/Odometry",
    "sensor_msgs/msg/JointState",
    "std_msgs/msg/Bool",
    "std_msgs/msg/Float64MultiArray",
    "trajectory_msgs/msg/JointTrajectory",
)


@dataclass(frozen=True, kw_only=True)
class BagRelaySettings:
    device: str = setting(
        topics.DEFAULT_DEVICE,
        "The device to record from its first sample; others once they are found.",
    )
    topics: tuple[str, ...] = setting((), "Further topics, from any namespace.")


@dataclass(frozen=True, kw_only=True)
class BagRecorderSettings(BagRelaySettings):
    folder: str = setting(REQUIRED, "The bag to create. It must not exist, or be an empty folder.")


class _Listener(BciNode):
    """Hands the raw messages of our topics, and of further ones, to what `open_topic` returns."""

    closes_last = True

    def listen(self, settings: BagRelaySettings) -> None:
        ours = {
            self.resolve_topic_name(name): each.type
            for name, each in topics.interfaces(settings.device).items()
            if "/msg/" in each.type
        }
        self._wanted = {*ours, *map(self.resolve_topic_name, settings.topics)}
        self._seen: set[str] = set()
        for topic, type_name in ours.items():
            if type_name.startswith(_OUR_MESSAGES):
                self._subscribe(topic, type_name, SAMPLES_QOS)
        self.create_steady_timer(_PERIOD, self._find_topics)

    def open_topic(self, topic: str, type_name: str, qos: Any) -> Callable[[bytes], None] | None:
        raise NotImplementedError

    def is_wanted(self, topic: str, type_name: str) -> bool:
        return topic in self._wanted

    def _find_topics(self) -> None:
        """Subscribe as the publishers offer, once there are any."""
        for topic, types in self.get_topic_names_and_types():
            if topic in self._seen or not any(self.is_wanted(topic, each) for each in types):
                continue
            if publishers := self.get_publishers_info_by_topic(topic):
                offers = [each.qos_profile for each in publishers]
                qos = QoSProfile(depth=SAMPLES_QOS.depth)
                if any(each.reliability == ReliabilityPolicy.BEST_EFFORT for each in offers):
                    qos.reliability = ReliabilityPolicy.BEST_EFFORT
                if all(each.durability == DurabilityPolicy.TRANSIENT_LOCAL for each in offers):
                    qos.durability = DurabilityPolicy.TRANSIENT_LOCAL
                self._subscribe(topic, publishers[0].topic_type, qos)

    def _subscribe(self, topic: str, type_name: str, qos: Any) -> None:
        self._seen.add(topic)
        try:
            if take := self.open_topic(topic, type_name, qos):
                self.create_subscription(_message_class(type_name), topic, take, qos, raw=True)
        except (KeyError, ImportError, AttributeError):
            self.get_logger().warning(f"cannot record {topic}, whose type {type_name} is unknown")


def _message_class(type_name: str) -> Any:
    module, _, name = type_name.replace("/", ".").rpartition(".")
    return getattr(importlib.import_module(module), name)


class BagRelayNode(_Listener):
    settings_class = BagRelaySettings

    def __init__(self, **options: Any) -> None:
        # By "recorder" in its name, the commander knows that this subscriber is no robot.
        super().__init__("bag_recorder_relay", **options)
        self._copies: list[Any] = []
        self.listen(self.read_settings(BagRelaySettings))

    def open_topic(self, topic: str, type_name: str, qos: Any) -> Callable[[bytes], None] | None:
        name = topics.name_in_bag(topic, self.get_namespace())
        if name == topic:
            return None  # rosbag2 hears it directly.
        reliable = QoSProfile(depth=qos.depth, durability=qos.durability)
        publisher = self.create_publisher(_message_class(type_name), name, reliable)
        self._copies.append(publisher)
        publish: Callable[[bytes], None] = publisher.publish
        return publish

    def diagnose(self) -> Diagnosis:
        if any(each.get_subscription_count() for each in self._copies):
            return Diagnosis(Level.OK, "recording")
        return Diagnosis(Level.ERROR, "no bag is being recorded: `ros2 bag record` is not running")


class BagRecorderNode(_Listener):
    settings_class = BagRecorderSettings

    def __init__(self, **options: Any) -> None:
        super().__init__("bag_recorder", **options)
        settings = self.read_settings(BagRecorderSettings)
        self._writer = BagWriter(user_path(settings.folder))
        self._failure = ""
        self._is_open = True
        self.listen(settings)
        self.create_steady_timer(_PERIOD, lambda: self._try(self._writer.flush))

    def is_wanted(self, topic: str, type_name: str) -> bool:
        """Also whatever in this namespace looks like a robot's topic or another device's."""
        home = self.get_namespace().rstrip("/")
        is_inside = topic.startswith(f"{home}/") and f"/{topics.RECORDED}/" not in topic
        is_known = type_name.startswith(_OUR_MESSAGES) or type_name in _ROBOT_TYPES
        return super().is_wanted(topic, type_name) or (is_inside and is_known)

    def open_topic(self, topic: str, type_name: str, qos: Any) -> Callable[[bytes], None]:
        name = topics.name_in_bag(topic, self.get_namespace())
        if type_name not in typestore.typestore().types:
            raise KeyError(type_name)

        def write(data: bytes) -> None:
            if name not in self._writer.counts:
                is_reliable = qos.reliability == ReliabilityPolicy.RELIABLE
                self._writer.add_topic(name, type_name, is_reliable)
            self._writer.write(name, self.get_clock().now().nanoseconds, data)

        return lambda data: self._try(lambda: write(data))

    def _try(self, write: Callable[[], None]) -> None:
        """A full disk ends the recording, but not the nodes that share this process."""
        try:
            if self._is_open and not self._failure:
                write()
        except OSError as error:
            self._failure = f"cannot write {self._writer.path}: {os_reason(error)}"

    def diagnose(self) -> Diagnosis:
        values = {"folder": self._writer.folder, "messages": self._writer.counts.total()}
        if self._failure:
            return Diagnosis(Level.ERROR, self._failure, values)
        return Diagnosis(Level.OK, "recording", values)

    def close(self) -> None:
        if not self._is_open:
            return
        self._is_open = False
        try:
            self._writer.close()
        except (OSError, NirsBciError) as error:
            self.get_logger().error(f"{self._writer.folder} is left without its index: {error}")
