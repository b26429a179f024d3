"""The console node: it serves the page, cues runs, and relays the operator's controls."""

import contextlib
import queue
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

from diagnostic_msgs.msg import DiagnosticArray
from nav_msgs.msg import OccupancyGrid, Odometry
from nav_msgs.msg import Path as Plan
from rclpy.exceptions import InvalidTopicNameException
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from sensor_msgs.msg import JointState, LaserScan
from std_msgs.msg import Bool
from std_srvs.srv import SetBool, Trigger
from visualization_msgs.msg import MarkerArray

from nirs_bci_console.calibration.run import STALL_TIME
from nirs_bci_console.console_settings import ConsoleSettings
from nirs_bci_console.data_folder import DataFolder
from nirs_bci_console.recording_session import RecordingSession
from nirs_bci_console.ros_graph import Answer
from nirs_bci_console.server.browser import open_in_browser
from nirs_bci_console.server.monitor import CONSOLE_KIND, Json
from nirs_bci_console.server.page_connections import Controls, PageConnections
from nirs_bci_console.server.page_requests import PageRequests
from nirs_bci_console.server.stop_switch import StopSwitch, StopWires
from nirs_bci_console.server.web_server import Server
from nirs_bci_console.service_calls import ServiceCalls
from nirs_bci_console.viewer_markers import viewer_markers
from nirs_bci_core import topics
from nirs_bci_core.chunk import Chunk, new_id
from nirs_bci_core.diagnosis import Diagnosis, Level
from nirs_bci_core.errors import NirsBciError
from nirs_bci_core.freshness import LagMeter, MessageInfo, effective_origin
from nirs_bci_core.light_messages import LightReader
from nirs_bci_core.messages import ChunkReader, set_stamp
from nirs_bci_core.node import EVENTS_QOS, NEWEST_QOS, SAMPLES_QOS, BciNode
from nirs_bci_core.recording import Event
from nirs_bci_msgs import msg
from nirs_bci_msgs.srv import LoadModel

_CHECK_PERIOD = 0.1
_VIEWER_PERIOD = 0.25
_IDLE_BEAT_PERIOD = 0.5
# What is only shown: this hears every kind of publisher, and never holds one up.
_DISPLAY_QOS = QoSProfile(depth=1, reliability=ReliabilityPolicy.BEST_EFFORT)
# Several nodes share these topics, so one message must not displace another's.
_TRANSFORMS_QOS = QoSProfile(depth=20, reliability=ReliabilityPolicy.BEST_EFFORT)
_LATCHED_QOS = QoSProfile(depth=20, durability=DurabilityPolicy.TRANSIENT_LOCAL)
_TOO_LATE = "Nothing was done, since the request came too late. Ask again if you still want it."


class ConsoleNode(BciNode):
    """`url` is the page's address, with its token; empty if no page is served."""

    settings_class = ConsoleSettings

    def __init__(self, **options: Any) -> None:
        super().__init__("console", **options)
        self._settings = settings = self.read_settings(ConsoleSettings)
        self.session = RecordingSession(
            self,
            DataFolder(settings.data_folder),
            settings.protocol,
            settings.participant,
            settings.session,
        )
        self.url = ""
        self.sample_topic = self.resolve_topic_name(topics.hemoglobin(settings.device))
        self._reader, self._light_reader = ChunkReader(), LightReader()
        self._refusal = ""
        self._instance_id = new_id()
        self._lag_meters: dict[str, LagMeter] = {}
        self._calls = ServiceCalls()
        self._requests: queue.SimpleQueue[tuple[int, Json, float]] = queue.SimpleQueue()
        self._stop: StopSwitch | None = None
        self._page_requests: PageRequests | None = None
        self._server: Server | None = None
        self._markers = self.create_publisher(msg.Marker, topics.MARKER, EVENTS_QOS)
        self._status = self.create_publisher(msg.OutputStatus, topics.OUTPUT_STATUS, EVENTS_QOS)
        self._viewers = self.create_publisher(MarkerArray, topics.VISUALIZATION, NEWEST_QOS)
        self._enable = self.create_client(SetBool, topics.ENABLE_SERVICE)
        self._load_model = self.create_client(LoadModel, topics.LOAD_MODEL_SERVICE)
        self._subscribe()
        self.create_steady_timer(_CHECK_PERIOD, self._check)
        self.create_steady_timer(_VIEWER_PERIOD, self._tell_viewers)
        if settings.serve_page:
            self.create_steady_timer(_IDLE_BEAT_PERIOD, self._beat)
            self._subscribe_to_the_robot()
            self._serve()

    def _subscribe(self) -> None:
        settings, monitor = self._settings, self.session.monitor
        keep = self._keep
        self._listen(
            (msg.Hemoglobin, topics.hemoglobin(settings.device), self._on_samples, SAMPLES_QOS),
            (msg.Eeg, topics.eeg(settings.device), self._on_samples, SAMPLES_QOS),
            (msg.Light, topics.light(settings.device), self._on_light, SAMPLES_QOS),
            (msg.SignalQuality, topics.quality(settings.device), keep("quality"), _DISPLAY_QOS),
            (msg.Marker, topics.MARKER, self.session.hear_marker, EVENTS_QOS),
            (msg.Decision, topics.DECISION, monitor.add_decision, EVENTS_QOS),
            (msg.MentalCommand, topics.COMMAND, keep("command"), _DISPLAY_QOS),
            (msg.Menu, topics.MENU, keep("menu"), _DISPLAY_QOS),
            (msg.Selection, topics.SELECTION, monitor.add_selection, _DISPLAY_QOS),
            (msg.Permit, topics.PERMIT, self._on_permit, NEWEST_QOS),
            (msg.RobotCommands, topics.ROBOT_COMMANDS, keep("robot"), _DISPLAY_QOS),
            (msg.GoalReport, topics.GOAL, self._on_goal, EVENTS_QOS),
            (msg.OutputStatus, topics.OUTPUT_STATUS, self._on_output_status, EVENTS_QOS),
            (msg.Dose, topics.DOSE, monitor.devices.add_dose, EVENTS_QOS),
            (DiagnosticArray, topics.DIAGNOSTICS, self._on_diagnostics, EVENTS_QOS),
        )

    def _subscribe_to_the_robot(self) -> None:
        settings, surroundings = self._settings, self.session.monitor.surroundings
        self._listen(
            (Odometry, settings.odom_topic, surroundings.add_odometry, _DISPLAY_QOS),
            (JointState, settings.joint_states_topic, self._keep("joints"), _DISPLAY_QOS),
            (LaserScan, settings.scan_topic, self._keep("scan"), _DISPLAY_QOS),
            (Plan, settings.plan_topic, surroundings.add_plan, _DISPLAY_QOS),
            (OccupancyGrid, settings.map_topic, surroundings.add_map, _LATCHED_QOS),
            (MarkerArray, settings.places_topic, surroundings.add_places, _LATCHED_QOS),
            (MarkerArray, topics.PLACES, self._keep("places"), _DISPLAY_QOS),
        )
        with contextlib.suppress(ImportError):  # Every ROS 2 has it, but the wheels of `./run`.
            from tf2_msgs.msg import TFMessage

            add = surroundings.frames.add_transforms
            self._listen(
                (TFMessage, settings.tf_topic, add, _TRANSFORMS_QOS),
                (TFMessage, f"{settings.tf_topic}_static", add, _LATCHED_QOS),
            )

    def _listen(self, *subscriptions: tuple[type, str, Callable[..., None], Any]) -> None:
        for message_type, topic, callback, qos in subscriptions:
            try:
                self.create_subscription(message_type, topic, callback, qos)
            except InvalidTopicNameException as error:
                raise NirsBciError(f"'{topic}' is not a valid topic name") from error

    def _keep(self, key: str) -> Callable[[Any], None]:
        return lambda message: self.session.monitor.note(key, message)

    def _serve(self) -> None:
        settings = self._settings
        hold = self.create_publisher(Bool, topics.HOLD_TO_RUN, NEWEST_QOS)
        wake = self.create_guard_condition(self._carry_out_requests)

        self._stop = stop = StopSwitch(self._stop_wires(), self.session.tell)
        self.session.monitor.holds_stop = lambda: stop.is_asked

        def request(page: int, given: Json, deadline: float) -> None:
            self._requests.put((page, given, deadline))
            wake.trigger()

        controls = Controls(stop.set, lambda held: hold.publish(Bool(data=held)), request)
        pages = PageConnections(controls, settings.heartbeat_timeout)
        self._page_requests = PageRequests(self.session, pages, settings)
        self._server = Server(
            settings.host, settings.port, settings.token, pages, self.session.folder
        )
        self.url = self._server.url
        # The log reaches /rosout and its files, so the token stays out of it.
        self.get_logger().info(f"the console is at {self._server.address}")
        if settings.open_browser:
            open_in_browser(self.url)

    def _stop_wires(self) -> StopWires:
        estop = self.create_publisher(Bool, topics.ESTOP, EVENTS_QOS)

        def caller(service: str) -> Callable[[Answer], None]:
            client = self.create_client(Trigger, service)
            return lambda answered: self._ask_commander(client, Trigger.Request(), answered)

        return StopWires(
            publish=lambda stopped: estop.publish(Bool(data=stopped)),
            latch=caller(topics.STOP_SERVICE),
            clear=caller(topics.CLEAR_STOP_SERVICE),
        )

    def _on_samples(self, message: Any, info: MessageInfo) -> None:
        monitor = self.session.monitor
        try:
            chunk = self._reader.read(message)
        except NirsBciError as error:
            self._refusal = str(error)
            return
        self._refusal = ""
        if (
            monitor.silence < STALL_TIME
            and monitor.newest
            and monitor.newest.kind is not chunk.kind
        ):
            return  # An EEG and an fNIRS device share the name; the first to be heard stays.
        newest = chunk.stamp_of(chunk.next_sample - 1)
        origin = effective_origin(chunk.origin, newest, info, sim_time=self.uses_sim_time)
        self.session.push(chunk, origin, self._lag("samples", info, chunk.stream_id))

    def _on_light(self, message: Any, info: MessageInfo) -> None:
        try:
            chunk = self._light_reader.read(message)
        except NirsBciError as error:
            self._refusal = str(error)
            return
        lag = self._lag("light", info, chunk.stream_id)
        self.session.push_light(chunk, lag, tuple(message.pathlength_factors))

    def _lag(self, key: str, info: MessageInfo, sender: int) -> float:
        return self._lag_meters.setdefault(key, LagMeter()).measure(info, sender)

    def _on_permit(self, message: Any, info: MessageInfo) -> None:
        self.session.monitor.note("permit", message, self._lag("permit", info, message.instance_id))
        is_enabled = message.state in (msg.Permit.WAITING, msg.Permit.ACTIVE)
        self.session.enable_switch.saw_permit(is_enabled, message.grant_id)
        if self._stop:
            self._stop.saw_permit(message.state == msg.Permit.ESTOP, message.instance_id)

    def _on_goal(self, message: Any, info: MessageInfo) -> None:
        self.session.monitor.add_goal(message, self._lag("goal", info, message.goal_id))

    def _on_output_status(self, message: Any, info: MessageInfo) -> None:
        if message.kind != CONSOLE_KIND:
            monitor = self.session.monitor
            lag = self._lag(f"output {message.name}", info, message.instance_id)
            monitor.devices.add_status(message, monitor.now, lag)

    def _on_diagnostics(self, message: Any) -> None:
        namespace = self.get_namespace().rstrip("/")
        for status in message.status:
            if status.hardware_id == "nirs_bci" and status.name.rpartition("/")[0] == namespace:
                self.session.monitor.note(f"node {status.name}", status)

    def _carry_out_requests(self) -> None:
        while self._page_requests and not self._requests.empty():
            page, given, deadline = self._requests.get()
            if time.monotonic() < deadline:
                self._page_requests.carry_out(page, given)
            else:
                self.session.tell(False, _TOO_LATE)

    def _check(self) -> None:
        if self._stop:
            self._stop.check()
        self._carry_out_requests()
        self._calls.check()
        self.session.check()
        if self._page_requests:
            self._page_requests.check()

    def _beat(self) -> None:
        """The commander learns our clock from these, to tell a late request from a timely one."""
        if self.session.enable_switch.owner.page is None:
            self.publish_watching(False, "")

    def _tell_viewers(self) -> None:
        if self._viewers.get_subscription_count():
            view = self.session.monitor.control_view()
            self._viewers.publish(viewer_markers(view, self._settings.marker_frame))

    def publish_marker(self, cue: Event, chunk: Chunk) -> None:
        origin = int(self.session.monitor.origin)
        marker = msg.Marker(origin=origin, stream_id=chunk.stream_id, **vars(cue))
        set_stamp(marker.header.stamp, chunk.stamp_of(chunk.next_sample))
        marker.header.frame_id = self._settings.device
        self._markers.publish(marker)

    def publish_watching(self, watching: bool, fault: str) -> None:
        status = msg.OutputStatus(
            name=self.get_name(),
            kind=CONSOLE_KIND,
            instance_id=self._instance_id,
            dry_run=True,
            active=watching,
            fault=fault,
        )
        status.header.stamp = self.get_clock().now().to_msg()
        self._status.publish(status)

    def set_enabled(self, enabled: bool, answered: Answer) -> None:
        undo = self.session.enable_switch.disable if enabled else None
        self._ask_commander(self._enable, SetBool.Request(data=enabled), answered, undo)

    def _ask_commander(
        self, client: Any, request: Any, answered: Answer, undo: Callable[[], None] | None = None
    ) -> None:
        timeout = self._settings.heartbeat_timeout
        self._calls.call(client, request, "commander", answered, timeout=timeout, undo=undo)

    def load_model(self, path: Path | None, answered: Answer) -> None:
        request = LoadModel.Request(path=str(path or ""))
        self._calls.call(self._load_model, request, "decoder", answered)

    def diagnose(self) -> Diagnosis:
        run = self.session.calibration
        visit = self.session.visit
        values = {"participant": visit.participant, "session": visit.session}
        if self._server:
            values["page"] = self._server.address
        if problem := self._refusal or (run and run.recorder.problem):
            return Diagnosis(Level.ERROR, problem, values)
        return Diagnosis(Level.OK, "recording" if self.session.is_recording else "ready", values)

    def close(self) -> None:
        self.session.enable_switch.close()  # First, since saving a run takes a while.
        if self._server:
            self._server.close()
        self.session.close()
