"""The stimulator node: requests in, pulses out."""

import time
from typing import Any

from diagnostic_msgs.msg import DiagnosticArray
from std_msgs.msg import Bool

from nirs_bci_control.output_node import OutputNode
from nirs_bci_control.safety import causes
from nirs_bci_control.safety.permit_gate import PermitGate, time_left
from nirs_bci_control.stimulation.backends import make_device
from nirs_bci_control.stimulation.burst_log import BurstLog, log_path
from nirs_bci_control.stimulation.pulses import PulseTrain
from nirs_bci_control.stimulation.stimulator import Stimulator
from nirs_bci_control.stimulator_settings import StimulatorSettings
from nirs_bci_core import topics
from nirs_bci_core.freshness import LagMeter, MessageInfo, effective_origin
from nirs_bci_core.messages import set_stamp, stamp_seconds
from nirs_bci_core.node import EVENTS_QOS
from nirs_bci_core.origin import Origin
from nirs_bci_core.study import PARTICIPANT, plain_code
from nirs_bci_msgs.msg import Cause, Dose, Marker, MentalCommand, Stimulation


class StimulatorNode(OutputNode):
    settings_class = StimulatorSettings

    def __init__(self, **options: Any) -> None:
        super().__init__("stimulator", **options)
        self._settings = settings = self.read_settings(StimulatorSettings)
        self._participant = self._logged_participant = plain_code(settings.participant)
        log = self._open_log()
        gate = PermitGate(settings.origins, time.monotonic())
        device = make_device(settings.backend, settings.port)
        self._stimulator = Stimulator(settings, device, gate, log, time.monotonic())
        self._request_lag, self._hold_lag, self._marker_lag = LagMeter(), LagMeter(), LagMeter()
        self._dose = Dose(name=self.get_name(), charge_limit_mc=settings.max_session_charge_mc)
        self._doses = self.create_publisher(Dose, topics.DOSE, EVENTS_QOS)
        self._causes, self._command = self.create_publisher(Cause, topics.CAUSE, EVENTS_QOS), ""
        self.drive("stimulator", self._stimulator, gate, settings)
        self.create_subscription(Stimulation, topics.STIMULATION, self._on_request, EVENTS_QOS)
        self.create_subscription(Bool, topics.HOLD_TO_RUN, self._on_hold_to_run, EVENTS_QOS)
        self.create_subscription(Marker, topics.MARKER, self._on_marker, EVENTS_QOS)
        self.create_subscription(MentalCommand, topics.COMMAND, self._on_command, EVENTS_QOS)
        self.create_subscription(DiagnosticArray, topics.DIAGNOSTICS, self._on_health, EVENTS_QOS)
        if not settings.max_current_ma:
            self.get_logger().warning("every request is refused until 'max_current_ma' is set")

    def _open_log(self) -> BurstLog:
        settings, code = self._settings, self._participant
        path = log_path(settings.log_file, code, dry_run=settings.dry_run)
        is_shared = not (settings.log_file or settings.dry_run)
        log = BurstLog(path, settings.backend, code, is_shared=is_shared)
        self.get_logger().info(f"backend {settings.backend}; bursts are logged in {log.path}")
        return log

    def on_loop(self) -> None:
        is_new = self._participant != self._logged_participant
        if is_new and self._stimulator.change_participant(self._open_log, time.monotonic()):
            self._logged_participant = self._participant
        self.update()
        while self._stimulator.refusals:
            fields = {"command": self._command, "cause": self._stimulator.refusals.pop(0)}
            refusal = Cause(event=Cause.COMMAND_REFUSED, source=causes.STIMULATOR, **fields)
            set_stamp(refusal.header.stamp, time.time())
            self._causes.publish(refusal)

    def _on_health(self, message: Any, info: MessageInfo) -> None:
        """The console of this namespace says who the participant is; a bag's does not count."""
        namespace, stamp = self.get_namespace().rstrip("/"), stamp_seconds(message.header.stamp)
        for status in message.status:
            values = {each.key: each.value for each in status.values}
            if (
                PARTICIPANT in values
                and (status.hardware_id, status.name.rpartition("/")[0]) == ("nirs_bci", namespace)
                and effective_origin(Origin.LIVE, stamp, info) is Origin.LIVE
            ):
                self._participant = plain_code(values[PARTICIPANT] or self._settings.participant)

    def _on_command(self, message: Any, info: MessageInfo) -> None:
        if message.command:
            self._command = message.command
            is_live = self.origin_of(message, info) is Origin.LIVE
            self._stimulator.interlock.task = message.label if is_live else ""

    def _publish_heartbeat(self) -> None:
        super()._publish_heartbeat()
        message, dose = self._dose, self._stimulator.dose
        message.header.stamp = self.get_clock().now().to_msg()
        message.charge_mc, message.bursts = dose.charge_mc, dose.bursts
        self._doses.publish(message)

    def _on_request(self, message: Any, info: MessageInfo) -> None:
        train = PulseTrain(
            message.channel, message.current_ma, message.pulse_width_us, message.frequency_hz
        )
        life = time_left(message.valid_for, self._request_lag.measure(info))
        self._stimulator.request(train, self.origin_of(message, info), life, time.monotonic())
        self.update()

    def _on_hold_to_run(self, message: Any, info: MessageInfo) -> None:
        lag = self._hold_lag.measure(info)
        self._stimulator.interlock.hear_hold(message.data, lag, time.monotonic())
        self.update()

    def _on_marker(self, message: Any, info: MessageInfo) -> None:
        now = time.monotonic()
        if self.origin_of(message, info) is Origin.LIVE:
            # Both times are on the sender's clock, which need not agree with ours.
            sent = info["source_timestamp"] * 1e-9 or time.time()
            ahead = stamp_seconds(message.header.stamp) - sent
            onset = now - self._marker_lag.measure(info) + ahead
            self._stimulator.interlock.hear_marker(message.label, onset, message.duration, now)
        else:
            self._stimulator.interlock.close_cues(now)
        self.update()
