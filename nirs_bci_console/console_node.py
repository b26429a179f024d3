"""The console node: it serves the page, cues runs, and relays the operator's controls."""

import functools
import queue
import time
from pathlib import Path
from typing import Any

from diagnostic_msgs.msg import DiagnosticArray
from nav_msgs.msg import Odometry
from rclpy.exceptions import InvalidTopicNameException
from rclpy.qos import QoSProfile, ReliabilityPolicy
from sensor_msgs.msg import JointState
from std_msgs.msg import Bool
from std_srvs.srv import SetBool

from nirs_bci_console.calibration.cued_run import STALL_TIME
from nirs_bci_console.console_settings import ConsoleSettings
from nirs_bci_console.data_folder import DataFolder
from nirs_bci_console.recording_session import RecordingSession
from nirs_bci_console.ros_graph import Answer
from nirs_bci_console.server.browser import open_in_browser
from nirs_bci_console.server.monitor import CONSOLE_KIND, Json
from nirs_bci_console.server.page_connections import Controls, PageConnections
from nirs_bci_console.server.page_requests import PageRequests
from nirs_bci_console.server.web_server import Server
from nirs_bci_core import topics
from nirs_bci_core.chunk import Chunk, new_id
from nirs_bci_core.diagnosis import Diagnosis, Level
from nirs_bci_core.errors import NirsBciError
from nirs_bci_core.freshness import LagMeter, MessageInfo, effective_origin
from nirs_bci_core.messages import ChunkReader, set_stamp
from nirs_bci_core.node import EVENTS_QOS, NEWEST_QOS, SAMPLES_QOS, BciNode
from nirs_bci_core.recording import Event
from nirs_bci_msgs import msg
from nirs_bci_msgs.srv import LoadModel

_CHECK_PERIOD = 0.1
_SERVICE_TIMEOUT = 15.0
# What is only shown: this hears every kind of publisher, and never holds one up.
_DISPLAY_QOS = QoSProfile(depth=1, reliability=ReliabilityPolicy.BEST_EFFORT)


class ConsoleNode(BciNode):
    """`url` is the page's address, with its token; empty if no page is served."""

    settings_class = ConsoleSettings

    def __init__(self, **options: Any) -> None:
        super().__init__("console", **options)
        self._settings = settings = self.read_settings(ConsoleSettings)
        self.session = RecordingSession(self, DataFolder(settings.data_folder), settings.protocol)
        self.url = ""
        self.sample_topic = self.resolve_topic_name(topics.hemoglobin(settings.device))
        self._reader, self._lag_meter = ChunkReader(), LagMeter()
        self._refusal = ""
        self._instance_id = new_id()
        self._calls: dict[Any, tuple[float, Any, Answer]] = {}
        self._requests: queue.SimpleQueue[tuple[int, Json]] = queue.SimpleQueue()
        self._page_requests: PageRequests | None = None
        self._server: Server | None = None
        self._markers = self.create_publisher(msg.Marker, topics.MARKER, EVENTS_QOS)
        self._status = self.create_publisher(msg.OutputStatus, topics.OUTPUT_STATUS, EVENTS_QOS)
        self._enable = self.create_client(SetBool, topics.ENABLE_SERVICE)
        self._load_model = self.create_client(LoadModel, topics.LOAD_MODEL_SERVICE)
        self._subscribe()
        self.create_steady_timer(_CHECK_PERIOD, self._check)
        if settings.serve_page:
            self._serve()

    def _subscribe(self) -> None:
        settings, monitor = self._settings, self.session.monitor

        def keep(key: str) -> Any:
            return lambda message: monitor.note(key, message)

        for message_type, topic, callback, qos in (
            (msg.Hemoglobin, topics.hemoglobin(settings.device), self._on_samples, SAMPLES_QOS),
            (msg.Eeg, topics.eeg(settings.device), self._on_samples, SAMPLES_QOS),
            (msg.SignalQuality, topics.quality(settings.device), keep("quality"), _DISPLAY_QOS),
            (msg.Marker, topics.MARKER, monitor.add_marker, EVENTS_QOS),
            (msg.Decision, topics.DECISION, monitor.add_decision, EVENTS_QOS),
            (msg.MentalCommand, topics.COMMAND, keep("command"), _DISPLAY_QOS),
            (msg.Menu, topics.MENU, keep("menu"), _DISPLAY_QOS),
            (msg.Permit, topics.PERMIT, self._on_permit, NEWEST_QOS),
            (Bool, topics.ESTOP, monitor.add_estop, EVENTS_QOS),
            (msg.OutputStatus, topics.OUTPUT_STATUS, self._on_output_status, EVENTS_QOS),
            (DiagnosticArray, topics.DIAGNOSTICS, self._on_diagnostics, EVENTS_QOS),
            (Odometry, settings.odom_topic, monitor.add_odometry, _DISPLAY_QOS),
            (JointState, settings.joint_states_topic, keep("joints"), _DISPLAY_QOS),
        ):
            try:
                self.create_subscription(message_type, topic, callback, qos)
            except InvalidTopicNameException as error:
                raise NirsBciError(f"'{topic}' is not a valid topic name") from error

    def _serve(self) -> None:
        settings = self._settings
        estop = self.create_publisher(Bool, topics.ESTOP, EVENTS_QOS)
        hold = self.create_publisher(Bool, topics.HOLD_TO_RUN, NEWEST_QOS)
        wake = self.create_guard_condition(self._carry_out_requests)

        def request(page: int, given: Json) -> None:
            self._requests.put((page, given))
            wake.trigger()

        pages = PageConnections(
            Controls(
                set_estop=lambda stopped: estop.publish(Bool(data=stopped)),
                set_hold=lambda held: hold.publish(Bool(data=held)),
                request=request,
            ),
            settings.heartbeat_timeout,
        )
        self._page_requests = PageRequests(self.session, pages, settings)
        self._server = Server(
            settings.host, settings.port, settings.token, pages, self.session.folder
        )
        self.url = self._server.url
        # The log reaches /rosout and its files, so the token stays out of it.
        self.get_logger().info(f"the console is at {self._server.address}")
        if settings.open_browser:
            open_in_browser(self.url)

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
        self.session.push(chunk, origin, self._lag_meter.measure(info, chunk.stream_id))

    def _on_permit(self, message: Any) -> None:
        self.session.monitor.note("permit", message)
        is_enabled = message.state in (msg.Permit.WAITING, msg.Permit.ACTIVE)
        self.session.enable_switch.saw_permit(is_enabled, message.grant_id)

    def _on_output_status(self, message: Any) -> None:
        if message.kind != CONSOLE_KIND:
            self.session.monitor.note(f"output {message.name}", message)

    def _on_diagnostics(self, message: Any) -> None:
        namespace = self.get_namespace().rstrip("/")
        for status in message.status:
            if status.hardware_id == "nirs_bci" and status.name.rpartition("/")[0] == namespace:
                self.session.monitor.note(f"node {status.name}", status)

    def _carry_out_requests(self) -> None:
        while self._page_requests and not self._requests.empty():
            self._page_requests.carry_out(*self._requests.get())

    def _check(self) -> None:
        self._carry_out_requests()
        for future, (deadline, client, answered) in list(self._calls.items()):
            if time.monotonic() > deadline:
                del self._calls[future]
                client.remove_pending_request(future)
                answered(False, f"{client.srv_name} did not answer")
        self.session.check()
        if self._page_requests:
            self._page_requests.check()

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
        self._call(self._enable, SetBool.Request(data=enabled), "commander", answered)

    def load_model(self, path: Path, answered: Answer) -> None:
        self._call(self._load_model, LoadModel.Request(path=str(path)), "decoder", answered)

    def _call(self, client: Any, request: Any, server: str, answered: Answer) -> None:
        if not client.service_is_ready():
            answered(False, f"no {server} is running")
            return
        future = client.call_async(request)
        self._calls[future] = (time.monotonic() + _SERVICE_TIMEOUT, client, answered)
        future.add_done_callback(functools.partial(self._on_answer, answered))

    def _on_answer(self, answered: Answer, future: Any) -> None:
        if self._calls.pop(future, None) and (response := future.result()) is not None:
            answered(response.success, response.message)

    def diagnose(self) -> Diagnosis:
        run = self.session.calibration
        values = {"page": self._server.address} if self._server else {}
        if problem := self._refusal or (run and run.recorder.problem):
            return Diagnosis(Level.ERROR, problem, values)
        return Diagnosis(Level.OK, "recording" if self.session.is_recording else "ready", values)

    def close(self) -> None:
        self.session.enable_switch.close()  # First, since saving a run takes a while.
        if self._server:
            self._server.close()
        self.session.close()
