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
from std_msgs.msg import Bool, Empty, String
from std_srvs.srv import SetBool, Trigger
from visualization_msgs.msg import MarkerArray

from nirs_bci_console.calibration.run import STALL_TIME
from nirs_bci_console.console_settings import ConsoleSettings
from nirs_bci_console.data_folder import DataFolder
from nirs_bci_console.recording_session import RecordingSession
from nirs_bci_console.ros_graph import OPERATOR, Answer
from nirs_bci_console.server.access import read_token
from nirs_bci_console.server.monitor import CONSOLE_KIND
from nirs_bci_console.server.page_connections import Controls, PageConnections
from nirs_bci_console.server.page_requests import PageRequests
from nirs_bci_console.server.reports import Json
from nirs_bci_console.server.stop_switch import StopSwitch, StopWires
from nirs_bci_console.server.web_server import Server, open_in_browser
from nirs_bci_console.service_calls import ServiceCalls
from nirs_bci_console.viewer_markers import viewer_markers
from nirs_bci_core import topics
from nirs_bci_core.chunk import Chunk, new_id
from nirs_bci_core.diagnosis import Diagnosis, Level
from nirs_bci_core.errors import NirsBciError
from nirs_bci_core.files import user_path
from nirs_bci_core.freshness import LagMeter, MessageInfo, effective_origin
from nirs_bci_core.light_messages import LightReader
from nirs_bci_core.messages import ChunkReader, set_stamp
from nirs_bci_core.node import EVENTS_QOS, NEWEST_QOS, SAMPLES_QOS, BciNode
from nirs_bci_core.origin import Origin
from nirs_bci_core.recording import Event
from nirs_bci_msgs import msg
from nirs_bci_msgs.srv import Ask, Halt, LoadModel

_CHECK_PERIOD = 0.1
_VIEWER_PERIOD = 0.25
_IDLE_BEAT_PERIOD = 0.5
# What is only shown: this hears every kind of publisher, and never holds one up.
_DISPLAY_QOS = QoSProfile(depth=1, reliability=ReliabilityPolicy.BEST_EFFORT)
# Several nodes share these topics, so one message must not displace another's.
_TRANSFORMS_QOS = QoSProfile(depth=20, reliability=ReliabilityPolicy.BEST_EFFORT)
_LATCHED_QOS = QoSProfile(depth=20, durability=DurabilityPolicy.TRANSIENT_LOCAL)


class ConsoleNode(BciNode):
    """`url` is the page's address, without its token; empty if no page is served."""

    settings_class = ConsoleSettings

    def __init__(self, **options: Any) -> None:
        super().__init__("console", **options)
        if "token" in self._parameter_overrides:
            raise NirsBciError("any node could read 'token'; put it in a file, as 'token_file'")
        self._settings = settings = self.read_settings(ConsoleSettings)
        self.session = RecordingSession(
            self,
            DataFolder(settings.data_folder),
            settings.protocol,
            settings.participant,
            settings.session,
            settings.encoding or None,
        )
        self.url = ""
        self.sample_topic = self.resolve_topic_name(topics.hemoglobin(settings.device))
        self._reader, self._light_reader = ChunkReader(), LightReader()
        self._refusal = ""
        self._logged_alerts: set[str] = set()
        self._instance_id = new_id()
        self._lag_meters: dict[str, LagMeter] = {}
        self._calls = ServiceCalls()
        self._requests: queue.SimpleQueue[tuple[int, Json, float]] = queue.SimpleQueue()
        self._stop: StopSwitch | None = None
        self._pages: PageConnections | None = None
        self._page_requests: PageRequests | None = None
        self._server: Server | None = None
        self._markers = self.create_publisher(msg.Marker, topics.MARKER, EVENTS_QOS)
        self._status = self.create_publisher(msg.OutputStatus, topics.OUTPUT_STATUS, EVENTS_QOS)
        self._viewers = self.create_publisher(MarkerArray, topics.VISUALIZATION, NEWEST_QOS)
        self._alerts = self.create_publisher(msg.Alert, topics.ALERT, EVENTS_QOS)
        self._causes = self.create_publisher(msg.Cause, topics.CAUSE, EVENTS_QOS)
        self._halt = self.create_client(Halt, topics.HALT_SERVICE)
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
            (msg.Dialogue, topics.DIALOGUE, keep("dialogue"), _DISPLAY_QOS),
            (msg.Pick, topics.PICK, keep("pick"), EVENTS_QOS),
            (String, topics.SAID, monitor.care.add_said, EVENTS_QOS),
            (msg.Answer, topics.ANSWER, monitor.care.add_answer, EVENTS_QOS),
            (msg.Alert, topics.ALERT, self._on_alert, EVENTS_QOS),
            (Empty, topics.ACKNOWLEDGE, lambda _: monitor.care.acknowledge(), EVENTS_QOS),
            (msg.Cause, topics.CAUSE, monitor.add_cause, EVENTS_QOS),
            (msg.RobotActions, topics.ROBOT_ACTIONS, keep("robot_actions"), _DISPLAY_QOS),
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
            # A robot in a namespace often has its own tf.
            for topic in {settings.tf_topic, self.resolve_topic_name("tf")}:
                self._listen(
                    (TFMessage, topic, add, _TRANSFORMS_QOS),
                    (TFMessage, f"{topic}_static", add, _LATCHED_QOS),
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
        self._shown = self.create_publisher(msg.Shown, topics.SHOWN, EVENTS_QOS)
        self._stop = stop = StopSwitch(self._stop_wires(), self.session.tell)
        self.session.monitor.holds_stop = lambda: stop.is_asked
        self._pages = pages = PageConnections(self._controls(stop), settings.heartbeat_timeout)
        self._page_requests = PageRequests(self.session, pages, settings)
        token = read_token(user_path(settings.token_file)) if settings.token_file else ""
        self._server = Server(settings.host, settings.port, token, pages, self.session.folder)
        self.url = self._server.address
        self.get_logger().info(f"the console is at {self.url}")
        if settings.open_browser:
            open_in_browser(self._server.url)

    def _controls(self, stop: StopSwitch) -> Controls:
        hold = self.create_publisher(Bool, topics.HOLD_TO_RUN, NEWEST_QOS)
        switch = self.create_publisher(Bool, topics.SWITCH, EVENTS_QOS)
        acknowledge = self.create_publisher(Empty, topics.ACKNOWLEDGE, EVENTS_QOS)
        ask = self.create_client(Ask, topics.ASK_SERVICE)
        learn = self.create_client(SetBool, topics.LEARN_SERVICE)
        wake = self.create_guard_condition(self._carry_out_requests)

        def request(page: int, given: Json, deadline: float) -> None:
            self._requests.put((page, given, deadline))
            wake.trigger()

        return Controls(
            stop=stop.press,
            clear_stop=stop.clear,
            set_hold=lambda held: hold.publish(Bool(data=held)),
            set_switch=lambda pressed: switch.publish(Bool(data=pressed)),
            request=request,
            acknowledge=lambda: acknowledge.publish(Empty()),
            ask=lambda question, known, answered: self._calls.call(
                ask, Ask.Request(question=question, known_answer=known), "decoder", answered
            ),
            set_learning=lambda learning, answered: self._calls.call(
                learn, SetBool.Request(data=learning), "decoder", answered
            ),
        )

    def _stop_wires(self) -> StopWires:
        estop = self.create_publisher(Bool, topics.ESTOP, EVENTS_QOS)
        clear = self.create_client(Trigger, topics.CLEAR_STOP_SERVICE)
        return StopWires(
            publish=lambda: estop.publish(Bool(data=True)),
            latch=lambda cause, source, answered: self._ask_commander(
                self._halt, Halt.Request(emergency=True, cause=cause, source=source), answered
            ),
            clear=lambda answered: self._calls.call(
                clear,
                Trigger.Request(),
                "commander",
                self._naming(msg.Cause.CLEARED, "Clear", answered),
            ),
        )

    def _naming(self, event: str, button: str, answered: Answer) -> Answer:
        """The commander cannot know who calls its services, so we say it once a call has worked."""

        def name(success: bool, message: str) -> None:
            if success:
                cause = msg.Cause(event=event, cause=f"{button} was pressed", source=OPERATOR)
                self._publish_stamped(self._causes, cause)
            answered(success, message)

        return name

    def _publish_stamped(self, publisher: Any, message: Any) -> None:
        """On the wall clock, by which a live message is told from a bag's."""
        set_stamp(message.header.stamp, time.time())
        publisher.publish(message)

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
        origin = effective_origin(chunk.origin, newest, info)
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

    def _on_alert(self, alert: Any) -> None:
        self.session.monitor.care.add_alert(alert)
        if not alert.active:
            self._logged_alerts.discard(alert.kind)
        elif alert.kind not in self._logged_alerts:
            self._logged_alerts.add(alert.kind)
            self.get_logger().error(f"the carer is needed ({alert.kind}): {alert.text}")

    def _on_diagnostics(self, message: Any) -> None:
        namespace = self.get_namespace().rstrip("/")
        for status in message.status:
            if status.hardware_id == "nirs_bci" and status.name.rpartition("/")[0] == namespace:
                self.session.monitor.note(f"node {status.name}", status)

    def _carry_out_requests(self) -> None:
        while self._page_requests and not self._requests.empty():
            self._page_requests.carry_out(*self._requests.get())

    def _check(self) -> None:
        if self._stop:
            self._stop.check()
        self._carry_out_requests()
        self._calls.check()
        self.session.check()
        self._watch_over_the_person()
        if self._pages and self._page_requests:
            self._page_requests.check()
            if self._page_requests.shows_lights:
                shown = msg.Shown(origin=int(Origin.LIVE), display=self.get_name())
                shown.by_ear, shown.delay = self.session.monitor.by_ear, self._pages.displays.delay
                self._publish_stamped(self._shown, shown)

    def _watch_over_the_person(self) -> None:
        session, monitor = self.session, self.session.monitor
        run = session.calibration  # One that is left paused keeps the person from choosing.
        is_attended = bool(run and run.is_going) or session.model.is_changing
        alert = monitor.care.check(session.visit.participant, monitor.is_streaming, is_attended)
        if alert:
            self._publish_stamped(self._alerts, msg.Alert(**alert._asdict()))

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

    def enable(self, answered: Answer) -> None:
        self._ask_commander(
            self._enable,
            SetBool.Request(data=True),
            self._naming(msg.Cause.ENABLED, "Enable", answered),
            undo=lambda: self.session.enable_switch.disable("enabling was not answered in time"),
        )

    def disable(self, cause: str, source: str, answered: Answer) -> None:
        self._ask_commander(self._halt, Halt.Request(cause=cause, source=source), answered)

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
