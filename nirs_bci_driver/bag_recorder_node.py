"""Records the topics of its namespace to an MCAP bag, where rosbag2 is not installed."""

import importlib
from typing import Any

from rclpy.qos import QoSProfile, ReliabilityPolicy

from nirs_bci_core import topics
from nirs_bci_core.diagnosis import Diagnosis, Level
from nirs_bci_core.errors import NirsBciError
from nirs_bci_core.files import os_reason, user_path
from nirs_bci_core.node import SAMPLES_QOS, BciNode
from nirs_bci_driver.bag_recorder_settings import REPLAY_WARNING, BagRecorderSettings
from nirs_bci_driver.formats.bag import typestore
from nirs_bci_driver.formats.bag.writer import BagWriter

_PERIOD = 0.25  # Seconds between flushes, and between searches for new topics.
_BCI_TYPES = {
    topics.MARKER: "Marker",
    topics.DECISION: "Decision",
    topics.COMMAND: "MentalCommand",
    topics.MENU: "Menu",
    topics.SELECTION: "Selection",
    topics.PERMIT: "Permit",
    topics.GOAL: "GoalReport",
    topics.ROBOT_COMMANDS: "RobotCommands",
    topics.OUTPUT_STATUS: "OutputStatus",
    topics.DOSE: "Dose",
}
_ROBOT_TYPES = (
    "geometry_msgs/msg/Twist",
    "geometry_msgs/msg/TwistStamped",
    "nav_msgs/msg/Odometry",
    "sensor_msgs/msg/JointState",
    "std_msgs/msg/Bool",
    "std_msgs/msg/Float64MultiArray",
    "trajectory_msgs/msg/JointTrajectory",
)


class BagRecorderNode(BciNode):
    settings_class = BagRecorderSettings

    def __init__(self, **options: Any) -> None:
        super().__init__("bag_recorder", **options)
        settings = self.read_settings(BagRecorderSettings)
        known = _BCI_TYPES | {
            topics.hemoglobin(settings.device): "Hemoglobin",
            topics.light(settings.device): "Light",
            topics.quality(settings.device): "SignalQuality",
            topics.eeg(settings.device): "Eeg",
        }
        self._further = {self.resolve_topic_name(topic) for topic in settings.topics}
        self._writer = BagWriter(user_path(settings.folder))
        self._seen: set[str] = set()
        self._failure = ""
        self._is_open = True
        for topic, name in known.items():
            self._subscribe(self.resolve_topic_name(topic), f"{typestore.PACKAGE}/msg/{name}")
        self._subscribe(self.resolve_topic_name(topics.LOCK), "std_msgs/msg/Bool")
        self.create_steady_timer(_PERIOD, self._tick)
        self.get_logger().warning(REPLAY_WARNING)

    def _subscribe(self, topic: str, type_name: str, reliable: bool = True) -> None:
        def record(data: bytes) -> None:
            if not self._is_open or self._failure:
                return
            try:
                if topic not in self._writer.counts:
                    self._writer.add_topic(topic, type_name, reliable)
                self._writer.write(topic, self.get_clock().now().nanoseconds, data)
            except OSError as error:
                self._fail(error)

        self._seen.add(topic)
        package, _, name = type_name.split("/")
        message_type = getattr(importlib.import_module(f"{package}.msg"), name)
        lossy = QoSProfile(depth=SAMPLES_QOS.depth, reliability=ReliabilityPolicy.BEST_EFFORT)
        qos = SAMPLES_QOS if reliable else lossy
        self.create_subscription(message_type, topic, record, qos, raw=True)

    def _tick(self) -> None:
        if not self._is_open or self._failure:
            return
        try:
            self._writer.flush()
        except OSError as error:
            self._fail(error)
        for topic, types in self.get_topic_names_and_types():
            if topic not in self._seen and any(self._is_wanted(topic, each) for each in types):
                self._follow(topic)

    def _is_wanted(self, topic: str, type_name: str) -> bool:
        is_inside = topic.startswith(self.get_namespace().rstrip("/") + "/")
        is_ours = type_name.startswith(f"{typestore.PACKAGE}/msg/") or type_name in _ROBOT_TYPES
        return topic in self._further or (is_inside and is_ours)

    def _follow(self, topic: str) -> None:
        """Subscribe as the publishers offer, once there are any."""
        publishers = self.get_publishers_info_by_topic(topic)
        if not publishers:
            return
        type_name = publishers[0].topic_type
        offers = {publisher.qos_profile.reliability for publisher in publishers}
        try:
            typestore.typestore().types[type_name]
            self._subscribe(topic, type_name, ReliabilityPolicy.BEST_EFFORT not in offers)
        except (KeyError, ImportError, AttributeError):
            self._seen.add(topic)
            self.get_logger().warning(f"cannot record {topic}, whose type {type_name} is unknown")

    def _fail(self, error: OSError) -> None:
        """A full disk ends the recording, but not the nodes that share this process."""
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
