"""Keeps the record of each drive. It hears no robot's topic, so it never counts as a robot."""

import re
import time
from collections.abc import Callable
from datetime import datetime
from typing import Any

from diagnostic_msgs.msg import DiagnosticArray
from rclpy.executors import SingleThreadedExecutor
from std_msgs.msg import String

from nirs_bci_console.drive_recorder_settings import DriveRecorderSettings
from nirs_bci_console.drives.event_log import EventClock, EventLog
from nirs_bci_console.drives.record_file import RecordWriter
from nirs_bci_console.parameter_reader import ParameterReader
from nirs_bci_core import topics
from nirs_bci_core.diagnosis import Diagnosis, Level
from nirs_bci_core.files import user_path
from nirs_bci_core.freshness import MessageInfo
from nirs_bci_core.node import SAMPLES_QOS, BciNode
from nirs_bci_core.study import Visit, plain_code
from nirs_bci_msgs import msg

_PERIOD = 0.5
_RESTART_SILENCE = 2.5  # Seconds without diagnostics after which a node may be a new one.
# At a shutdown, seconds for which the commander's last word is awaited: of quiet, and at most.
_QUIET, _LONGEST_LINGER = 0.5, 2.0
_QUIET_SPINS = 20  # More than it takes to serve every subscription once.
_LONGEST_CATCHING_UP = 8.0  # With a queue still to read. `ros2 launch` kills a node after 10 s.


class DriveRecorderNode(BciNode):
    settings_class = DriveRecorderSettings
    closes_last = True

    def __init__(self, **options: Any) -> None:
        super().__init__("drive_recorder", **options)
        settings = self.read_settings(DriveRecorderSettings)
        self._zero = time.monotonic()
        folder, started = user_path(settings.data_folder).absolute(), datetime.now().astimezone()
        self._writer = RecordWriter(folder, started, self.get_namespace())
        visit = Visit(plain_code(settings.participant), settings.session)
        self._log = log = EventLog(self._writer, visit)
        self._event_clock = EventClock()
        self._parameter_reader = ParameterReader(self, self._on_parameters)
        self._neighbour = re.compile(
            re.escape(self.get_namespace().rstrip("/")) + r"/[^\W\d]\w*", re.A
        )
        self._heard: dict[str, tuple[float, int]] = {}
        self._follow(msg.Permit, topics.PERMIT, log.hear_permit, "instance_id")
        self._follow(msg.MentalCommand, topics.COMMAND, log.hear_command, "decoding_id")
        self._follow(msg.Cause, topics.CAUSE, log.hear_cause)
        self._follow(msg.Pick, topics.PICK, log.hear_pick)
        self._follow(msg.Dialogue, topics.DIALOGUE, log.hear_dialogue)
        self._follow(msg.Answer, topics.ANSWER, log.hear_answer)
        self._follow(msg.Alert, topics.ALERT, log.hear_alert)
        self._follow(msg.GoalReport, topics.GOAL, log.hear_goal)
        self._follow(msg.RobotCommands, topics.ROBOT_COMMANDS, log.hear_robot)
        self._follow(msg.OutputStatus, topics.OUTPUT_STATUS, log.hear_output)
        self._follow(msg.Dose, topics.DOSE, log.hear_dose)
        self._follow(String, topics.SAID, log.hear_said)
        self.create_subscription(DiagnosticArray, topics.DIAGNOSTICS, self._on_health, SAMPLES_QOS)
        self.create_steady_timer(_PERIOD, self._tick)
        if not self._writer.problem:
            self.get_logger().info(f"keeping the record of this drive in {self._writer.folder}")

    def _follow(
        self, cls: type, topic: str, hear: Callable[[Any, float], None], sender_field: str = ""
    ) -> None:
        def on_message(message: Any, info: MessageInfo) -> None:
            now = self._arrival(info)
            if sender := getattr(message, sender_field, 0):
                self._log.count(topic, sender, info.get("publication_sequence_number"), now)
            hear(message, now)

        self.create_subscription(cls, topic, on_message, SAMPLES_QOS)

    def _now(self) -> float:
        return time.monotonic() - self._zero

    def _arrival(self, info: MessageInfo) -> float:
        """This node yields to all others, so a message may have waited."""
        now, wall = self._now(), time.time()
        sent, received = (
            now - max(0.0, wall - info[key] * 1e-9) if info[key] else now
            for key in ("source_timestamp", "received_timestamp")
        )
        return self._event_clock.time_of(sent, received)

    def _on_health(self, message: Any, info: MessageInfo) -> None:
        now, number = self._arrival(info), info.get("publication_sequence_number") or 0
        for status in message.status:
            name = status.name
            if status.hardware_id != "nirs_bci" or not self._neighbour.fullmatch(name):
                continue
            heard_at, last_number = self._heard.get(name, (-_RESTART_SILENCE, 0))
            self._heard[name] = (now, number)
            is_new = now - heard_at >= _RESTART_SILENCE or number < last_number
            if is_new and name != self.get_fully_qualified_name():
                self._parameter_reader.ask(name)
            values = {each.key: each.value for each in status.values}
            level = Level(min(status.level[0], Level.ERROR))
            self._log.hear_health(name, Diagnosis(level, status.message, values), now)

    def _on_parameters(self, node: str, values: dict[str, Any]) -> None:
        self._log.hear_parameters(node, values, self._now())

    def _tick(self) -> None:
        self._parameter_reader.tick(self._now())
        self._log.tick(self._now())

    def diagnose(self) -> Diagnosis:
        values = {"folder": self._writer.folder}
        if problem := self._writer.problem:
            notice = f"this drive's record is not being kept: {problem}; it waits in memory"
            return Diagnosis(Level.ERROR, notice, values)
        return Diagnosis(Level.OK, "keeping the record", values)

    def close(self) -> None:
        self._linger()
        self._log.end(self._now())
        self._writer.close()
        if self._writer.problem:
            self.get_logger().error(f"this drive's record is incomplete: {self._writer.problem}")
        else:
            self.get_logger().info(f"for its report, run: nirs-bci report {self._writer.folder}")

    def _linger(self) -> None:
        """A Ctrl-C reaches all nodes at once, and the commander's shutdown belongs on record."""
        executor = SingleThreadedExecutor(context=self.context)
        executor.add_node(self)
        log, start = self._log, self._now()
        spins, read_at = 0, start  # Since the last permit was read.
        while spins < _QUIET_SPINS or self._now() < read_at + _QUIET:
            heard_at = log.permit_heard_at
            is_behind = heard_at < start
            if self._now() > start + (_LONGEST_CATCHING_UP if is_behind else _LONGEST_LINGER):
                if is_behind:
                    log.note_unread()
                break
            executor.spin_once(timeout_sec=_QUIET / _QUIET_SPINS)
            spins += 1
            if log.permit_heard_at != heard_at:
                spins, read_at = 0, self._now()
        executor.remove_node(self)
