"""The commander node: mental commands in, motion and the permit out."""

import time
from typing import Any

from rclpy.action import ActionClient
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from std_msgs.msg import Bool

from nirs_bci_control.actions.wiring import RosAction, Service, Topic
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
from nirs_bci_control.safety import causes
from nirs_bci_control.safety.guard import GuardProcess
from nirs_bci_control.safety.limits import command_refusal
from nirs_bci_control.safety.stop_requests import StopFile, Timeliness
from nirs_bci_control.safety.supervisor import State
from nirs_bci_control.safety.watchdogs.decoder import Heard
from nirs_bci_control.safety.watchdogs.peers import Heartbeat
from nirs_bci_core import topics
from nirs_bci_core.chunk import new_id
from nirs_bci_core.diagnosis import Diagnosis
from nirs_bci_core.freshness import LagMeter, MessageInfo, effective_origin, is_recorded
from nirs_bci_core.messages import set_stamp, stamp_seconds
from nirs_bci_core.node import EVENTS_QOS, NEWEST_QOS, BciNode
from nirs_bci_core.origin import Origin
from nirs_bci_msgs.msg import Cause, GoalReport, MentalCommand, OutputStatus, Permit, Pick

# Hears every publisher, whatever its QoS.
_BEST_EFFORT_QOS = QoSProfile(depth=5, reliability=ReliabilityPolicy.BEST_EFFORT)
_LATCHED_QOS = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
_REHEARSAL = "this is a rehearsal, so only mocks and dry runs move"
# Seconds by which a command's stamp may be behind that of the last one of its decoding.
_STAMP_JITTER = 1.0


class CommanderNode(BciNode):
    settings_class = CommanderSettings

    def __init__(self, **options: Any) -> None:
        super().__init__("commander", **options)
        settings = self.read_settings(CommanderSettings)
        robot = with_typed_goals(load_robot(settings.robot, settings.use_stamped))
        self._permits = self.create_publisher(Permit, topics.PERMIT, EVENTS_QOS)
        self._locks = self.create_publisher(Bool, topics.LOCK, NEWEST_QOS)
        self._goal_reports = self.create_publisher(GoalReport, topics.GOAL, EVENTS_QOS)
        self._causes = self.create_publisher(Cause, topics.CAUSE, EVENTS_QOS)
        self.is_rehearsal = settings.mock
        self._permit, self._lock = Permit(valid_for=settings.grace, instance_id=new_id()), Bool()
        self._logged_state = self._logged_goal = ""
        self._wires = wires = RosWires(self, robot, is_mock=settings.mock)
        place, self._guard = (self.get_namespace(), self.context.get_domain_id()), None
        self._stop_file = StopFile(*place, is_mock=settings.mock)
        if robot.guarded:
            self._guard = GuardProcess(robot.guarded, self._full_name, settings.grace, *place)
        self._commander = Commander(
            robot, settings, wires, self._send_permit, self._send_report, self._guard, self._tell
        )
        self._discovery = Discovery(self, wires, robot.onlookers, self._commander.warn)
        self._lag_meter = LagMeter()
        self._timeliness = Timeliness(settings.max_lag)
        self._decoders_heard = self._sequence_number = 0
        self._last_command = (0, 0.0)
        # Callbacks that are ready together run in this order, so stops come first.
        self._operator = OperatorInterface(
            self, self._commander, self._timeliness, EVENTS_QOS, _BEST_EFFORT_QOS, _LATCHED_QOS
        )
        self.create_subscription(OutputStatus, topics.OUTPUT_STATUS, self._on_status, EVENTS_QOS)
        self.create_subscription(Pick, topics.PICK, self._on_pick, EVENTS_QOS)
        self.create_subscription(MentalCommand, topics.COMMAND, self._on_command, EVENTS_QOS)
        self.create_subscription(Permit, topics.PERMIT, self._on_permit, _BEST_EFFORT_QOS)
        for topic in robot.inputs:
            self._subscribe(topic)
        self._unserved = [
            each
            for each in self._commander.robot_stop.driving_actions
            if each.status not in robot.inputs
        ]
        self.create_steady_timer(0.5, self._look_for_servers)
        self.create_steady_timer(1 / robot.rate, self._tick)
        self.create_steady_timer(1.0, Announcements(self, robot, is_mock=settings.mock).publish)
        self.get_logger().info(introduction(robot, settings, self.resolve_topic_name))
        for command in robot.commands:
            if refusal := command_refusal(robot, command):
                self.get_logger().warning(f"'{command}' will be refused: {refusal}")
        self._note_listeners()
        if self._stop_file.was_latched:
            cause = "an earlier emergency stop was never cleared"
            self._commander.stop(cause, causes.COMMANDER, time.monotonic())

    def create_action_client(self, action_type: type, name: str) -> Any:
        return ActionClient(self, action_type, name)

    def _full_name(self, end: Service | Topic) -> str:
        resolve = self.resolve_topic_name if isinstance(end, Topic) else self.resolve_service_name
        return str(resolve(self._wires.name(end)))

    def _subscribe(self, topic: Topic) -> None:
        qos = _BEST_EFFORT_QOS
        if topic.is_latched:
            qos = QoSProfile(depth=topic.depth, durability=DurabilityPolicy.TRANSIENT_LOCAL)
        lag_meter = LagMeter()

        def on_input(message: Any, info: MessageInfo) -> None:
            sent = info["source_timestamp"] * 1e-9 or time.time()
            robot_time = self._sim_time() or sent + lag_meter.measure(info)
            self._commander.note_input(topic, message, time.monotonic(), robot_time)

        self.create_subscription(load_type(topic.type), self._wires.name(topic), on_input, qos)

    def _look_for_servers(self) -> None:
        """Only the actions that exist are followed, since each one slows every callback."""
        for action in list(self._unserved):
            if self.count_publishers(self._full_name(action.status)):
                self._follow(action)

    def _follow(self, action: RosAction) -> None:
        self._unserved.remove(action)
        service, wires = action.cancel_goal, self._wires
        wires.clients[service] = self.create_client(load_type(service.type), wires.name(service))
        self._commander.robot_stop.note_server(action)
        self._subscribe(action.status)

    def _on_pick(self, pick: Any, info: MessageInfo) -> None:
        """A bag's pick must not turn a held command into one that stays."""
        if self._origin_of(pick, info) is self._commander.origin and not pick.practice:
            self._commander.note_pick(pick.command, time.monotonic(), pick.undoes)

    def _origin_of(self, message: Any, info: MessageInfo) -> Origin:
        return effective_origin(message.origin, stamp_seconds(message.header.stamp), info)

    def _on_command(self, message: Any, info: MessageInfo) -> None:
        # Numbers start again with a new decoder process, whose clock may be another machine's.
        number = info.get("publication_sequence_number") or 0
        self._decoders_heard += number < self._sequence_number
        self._sequence_number = number
        origin, stamp = self._origin_of(message, info), stamp_seconds(message.header.stamp)
        if not message.fault:
            # A bag that is only seconds old shows by going back within one decoding.
            last_decoding, last_stamp = self._last_command
            if message.decoding_id == last_decoding and stamp < last_stamp - _STAMP_JITTER:
                origin = origin.replayed()
            self._last_command = message.decoding_id, stamp
        self._timeliness.note_peer(self._decoders_heard, info["source_timestamp"], time.time())
        heard = Heard(
            message.command,
            message.label,
            origin,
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

    def _on_permit(self, permit: Any, info: MessageInfo) -> None:
        recorded = is_recorded(stamp_seconds(permit.header.stamp), info)
        if recorded or permit.instance_id != self._permit.instance_id:
            self._commander.note_rival(time.monotonic(), is_recorded=recorded)

    def _send_permit(self, state: State, reason: str, grant_id: int, origin: Origin) -> None:
        permit = self._permit
        set_stamp(permit.header.stamp, time.time())
        permit.state, permit.reason, permit.origin = state.value, reason, int(origin)
        permit.granted, permit.grant_id = state is State.ACTIVE, grant_id
        if permit.granted and self.is_rehearsal:
            permit.granted, permit.reason = False, _REHEARSAL
        self._permits.publish(permit)
        self._lock.data = self.is_rehearsal or self._commander.is_locked
        self._locks.publish(self._lock)
        summary = self._commander.supervisor.summary
        if summary != self._logged_state:
            self._logged_state = summary
            self.get_logger().info(summary)
            self._stop_file.keep(is_latched=state is State.ESTOP, warn=self._commander.warn)

    def _send_report(self, report: Report) -> None:
        message = GoalReport(**report._asdict())
        message.header.stamp = self.get_clock().now().to_msg()
        self._goal_reports.publish(message)
        if report.summary != self._logged_goal:
            self._logged_goal = report.summary
            self.get_logger().info(report.summary)
            if report.state == FAILED:
                self._commander.warn(report.summary)

    def _tell(self, cause: causes.Cause) -> None:
        fields = cause._asdict()
        happened = time.time() - (time.monotonic() - fields.pop("at"))
        message = Cause(**fields)
        set_stamp(message.header.stamp, happened)
        self._causes.publish(message)

    def _sim_time(self) -> float | None:
        return self.get_clock().now().nanoseconds * 1e-9 if self.uses_sim_time else None

    def _note_listeners(self) -> None:
        for topic, listeners in self._discovery.listeners(time.monotonic()):
            self._commander.note_listeners(topic, listeners, time.monotonic())

    def _tick(self) -> None:
        self._note_listeners()
        self._commander.tick(time.monotonic(), self._sim_time())
        self._operator.tick()

    def diagnose(self) -> Diagnosis:
        return self._commander.diagnose(time.monotonic())

    def close(self) -> None:
        self._commander.close(time.monotonic(), self.ended_by or causes.COMMANDER)
        if self._guard:
            self._guard.close()
        if self.ended_by:
            self._stop_file.keep(is_latched=False, warn=self.get_logger().warning)
