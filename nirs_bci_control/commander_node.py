"""The commander node: mental commands in, motion and the permit out."""

import time
from functools import partial
from typing import Any

from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from std_msgs.msg import Bool

from nirs_bci_control.actions.wiring import Topic
from nirs_bci_control.commander import Commander
from nirs_bci_control.commander_settings import CommanderSettings
from nirs_bci_control.goal_runner import FAILED, Report
from nirs_bci_control.operator_interface import OperatorInterface
from nirs_bci_control.robot.announcements import Announcements, introduction
from nirs_bci_control.robot.discovery import Discovery
from nirs_bci_control.robot.file import load_robot
from nirs_bci_control.robot.goal_fields import with_typed_goals
from nirs_bci_control.robot.interfaces import load_type
from nirs_bci_control.robot.ros_wires import RosWires
from nirs_bci_control.safety.guard import GuardProcess
from nirs_bci_control.safety.supervisor import State
from nirs_bci_control.safety.timeliness import Timeliness
from nirs_bci_control.safety.watchdogs.decoder import Heard
from nirs_bci_control.safety.watchdogs.output_nodes import Heartbeat
from nirs_bci_core import topics
from nirs_bci_core.chunk import new_id
from nirs_bci_core.diagnosis import Diagnosis
from nirs_bci_core.freshness import LagMeter, MessageInfo, effective_origin
from nirs_bci_core.messages import stamp_seconds
from nirs_bci_core.node import EVENTS_QOS, NEWEST_QOS, BciNode
from nirs_bci_core.origin import Origin
from nirs_bci_msgs.msg import GoalReport, MentalCommand, OutputStatus, Permit

# Hears every publisher, whatever its QoS.
_BEST_EFFORT_QOS = QoSProfile(depth=5, reliability=ReliabilityPolicy.BEST_EFFORT)
_LATCHED_QOS = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)


class CommanderNode(BciNode):
    settings_class = CommanderSettings

    def __init__(self, **options: Any) -> None:
        super().__init__("commander", **options)
        settings = self.read_settings(CommanderSettings)
        robot = with_typed_goals(load_robot(settings.robot, settings.use_stamped))
        self._permits = self.create_publisher(Permit, topics.PERMIT, EVENTS_QOS)
        self._locks = self.create_publisher(Bool, topics.LOCK, NEWEST_QOS)
        self._goal_reports = self.create_publisher(GoalReport, topics.GOAL, EVENTS_QOS)
        self._permit, self._lock = Permit(valid_for=settings.grace, instance_id=new_id()), Bool()
        self._logged_state = self._logged_goal = ""
        wires = RosWires(self, robot, is_mock=settings.mock)
        guarded = {each: self.resolve_service_name(wires.name(each)) for each in robot.guarded}
        place = self.get_namespace(), self.context.get_domain_id()
        self._guard = GuardProcess(guarded, settings.grace, *place) if guarded else None
        self._commander = Commander(
            robot, settings, wires, self._send_permit, self._send_report, self._guard
        )
        self._discovery = Discovery(self, wires, robot.onlookers, self._commander.warn)
        self._lag_meter = LagMeter()
        self._timeliness = Timeliness(settings.max_lag)
        self._decoders_heard = self._sequence_number = 0
        # Callbacks that are ready together run in this order, so stops come first.
        self._operator = OperatorInterface(
            self, self._commander, self._timeliness, EVENTS_QOS, _BEST_EFFORT_QOS, _LATCHED_QOS
        )
        self.create_subscription(OutputStatus, topics.OUTPUT_STATUS, self._on_status, EVENTS_QOS)
        self.create_subscription(MentalCommand, topics.COMMAND, self._on_command, EVENTS_QOS)
        self.create_subscription(Permit, topics.PERMIT, self._on_permit, _BEST_EFFORT_QOS)
        for topic in robot.inputs:
            cls, on_input = load_type(topic.type), partial(self._on_input, topic)
            qos = _LATCHED_QOS if topic.is_latched else _BEST_EFFORT_QOS
            self.create_subscription(cls, wires.name(topic), on_input, qos, raw=topic.is_raw)
        self.create_steady_timer(1 / robot.rate, self._tick)
        self.create_steady_timer(1.0, Announcements(self, robot, is_mock=settings.mock).publish)
        self.get_logger().info(introduction(robot, settings, self.resolve_topic_name))
        self._note_listeners()

    def _on_command(self, message: Any, info: MessageInfo) -> None:
        # Numbers start again with a new decoder process, whose clock may be another machine's.
        number = info.get("publication_sequence_number") or 0
        self._decoders_heard += number < self._sequence_number
        self._sequence_number = number
        stamp, sim_time = stamp_seconds(message.header.stamp), self.get_clock().ros_time_is_active
        self._timeliness.note_peer(self._decoders_heard, info["source_timestamp"], time.time())
        heard = Heard(
            message.command,
            message.label,
            effective_origin(message.origin, stamp, info, sim_time=sim_time),
            message.decoding_id,
            message.warming_up,
            message.fault,
            message.lag + self._lag_meter.measure(info, self._decoders_heard),
        )
        self._commander.hear(heard, time.monotonic())

    def _on_status(self, status: Any, info: MessageInfo) -> None:
        if status.kind == "console":
            self._timeliness.note_peer(status.instance_id, info["source_timestamp"], time.time())
        beat = Heartbeat(
            status.kind, status.instance_id, status.dry_run, status.active, status.fault
        )
        self._commander.note_heartbeat(beat, time.monotonic())

    def _on_permit(self, permit: Any) -> None:
        if permit.instance_id != self._permit.instance_id:
            self._commander.note_rival(time.monotonic())

    def _send_permit(self, state: State, reason: str, grant_id: int, origin: Origin) -> None:
        permit = self._permit
        permit.header.stamp = self.get_clock().now().to_msg()
        permit.state, permit.reason, permit.origin = state.value, reason, int(origin)
        permit.granted, permit.grant_id = state is State.ACTIVE, grant_id
        self._permits.publish(permit)
        self._lock.data = self._commander.is_locked
        self._locks.publish(self._lock)
        summary = f"{state.value}: {reason}" if reason else state.value
        if summary != self._logged_state:
            self._logged_state = summary
            self.get_logger().info(summary)

    def _send_report(self, report: Report) -> None:
        message = GoalReport(**report._asdict())
        message.header.stamp = self.get_clock().now().to_msg()
        self._goal_reports.publish(message)
        if report.summary != self._logged_goal:
            self._logged_goal = report.summary
            self.get_logger().info(report.summary)
            if report.state == FAILED:
                self._commander.warn(report.summary)

    def _on_input(self, topic: Topic, message: Any) -> None:
        self._commander.note_input(topic, message, time.monotonic())

    def _note_listeners(self) -> None:
        for topic, listeners in self._discovery.listeners(time.monotonic()):
            self._commander.note_listeners(topic, listeners, time.monotonic())

    def _tick(self) -> None:
        self._note_listeners()
        clock = self.get_clock()
        sim_time = clock.now().nanoseconds * 1e-9 if clock.ros_time_is_active else None
        self._commander.tick(time.monotonic(), sim_time)
        self._operator.tick()

    def diagnose(self) -> Diagnosis:
        return self._commander.diagnose(time.monotonic())

    def close(self) -> None:
        self._commander.close(time.monotonic())
        if self._guard:
            self._guard.close()
