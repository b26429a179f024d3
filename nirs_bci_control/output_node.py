"""The wiring of every node that drives hardware: permit and emergency stop in, heartbeat out."""

import math
import time
from typing import Any

from rclpy.qos import qos_profile_sensor_data
from std_msgs.msg import Bool

from nirs_bci_control.output import Output, OutputSettings
from nirs_bci_control.safety.permit_gate import STOPPED, HeardPermit, PermitGate
from nirs_bci_core import topics
from nirs_bci_core.chunk import new_id
from nirs_bci_core.diagnosis import Diagnosis, Level
from nirs_bci_core.freshness import LagMeter, MessageInfo, effective_origin, is_recorded
from nirs_bci_core.messages import stamp_seconds
from nirs_bci_core.node import EVENTS_QOS, BciNode
from nirs_bci_core.origin import Origin
from nirs_bci_msgs.msg import OutputStatus, Permit

_LOOP_PERIOD = 0.02
_HEARTBEAT_PERIOD = 0.09  # Every fifth turn of the loop.


class OutputNode(BciNode):
    """A subclass makes its output behind a gate, and hands both to `drive`."""

    def drive(self, kind: str, output: Output, gate: PermitGate, settings: OutputSettings) -> None:
        self._output, self._gate, self._dry_run = output, gate, settings.dry_run
        self._identity = {
            "name": self.get_name(),
            "kind": kind,
            "instance_id": new_id(),
            "dry_run": settings.dry_run,
        }
        self._permit_lag = LagMeter()
        self._told: tuple[str, bool] | None = None
        self._told_at = -math.inf
        self._heartbeat = self.create_publisher(OutputStatus, topics.OUTPUT_STATUS, EVENTS_QOS)
        self.create_subscription(Bool, topics.ESTOP, self._on_estop, EVENTS_QOS)
        self.create_subscription(Bool, topics.ESTOP, self._on_any_estop, qos_profile_sensor_data)
        # Every permit counts: the one that withdraws a grant must not be overwritten by the next.
        self.create_subscription(Permit, topics.PERMIT, self._on_permit, EVENTS_QOS)
        self.create_steady_timer(_LOOP_PERIOD, self.on_loop)

    def origin_of(self, message: Any, info: MessageInfo) -> Origin:
        return effective_origin(message.origin, stamp_seconds(message.header.stamp), info)

    def on_loop(self) -> None:
        self.update()

    def update(self) -> None:
        now = time.monotonic()
        self._output.update(now)
        news = (self._gate.fault, self._output.state().active)
        if news != self._told or now - self._told_at >= _HEARTBEAT_PERIOD:
            is_new_fault = self._gate.fault and self._told and not self._told[0]
            self._told, self._told_at = news, now
            self._publish_heartbeat()
            if is_new_fault:  # It may be over before the next round of diagnostics.
                self.publish_diagnostics()

    def _on_estop(self, message: Any) -> None:
        self._gate.hear_estop(message.data, time.monotonic())
        self.update()

    def _on_any_estop(self, message: Any) -> None:
        """This hears best-effort publishers too. They can stop us, and the commander latches."""
        if message.data:
            self._gate.trip(STOPPED, time.monotonic())
            self.update()

    def _on_permit(self, message: Any, info: MessageInfo) -> None:
        lag, now = self._permit_lag.measure(info), time.monotonic()
        if not self._dry_run and is_recorded(stamp_seconds(message.header.stamp), info):
            # Even where replayed data is allowed, only a person may enable hardware.
            self._gate.trip("a permit has an old stamp: a bag is playing it", now)
        else:
            # A rehearsal grants nothing, but a dry run follows it.
            granted = message.granted or (self._dry_run and message.state == Permit.ACTIVE)
            fields = (granted, message.grant_id, message.valid_for)
            origin = self.origin_of(message, info)
            self._gate.hear(HeardPermit(*fields, origin, lag, message.reason), now)
        self.update()

    def _publish_heartbeat(self) -> None:
        fields = vars(self._output.state()) | self._identity
        status = OutputStatus(fault=self._gate.fault, **fields)
        status.header.stamp = self.get_clock().now().to_msg()
        self._heartbeat.publish(status)

    def diagnose(self) -> Diagnosis:
        state = self._output.state()
        values = {"dry_run": self._dry_run, "budget_used": f"{state.budget_used:.0%}"}
        if self._gate.fault:
            return Diagnosis(Level.ERROR, self._gate.fault, values)
        return Diagnosis(Level.OK, state.detail, values)

    def close(self) -> None:
        now = time.monotonic()
        self._gate.set_obstacle("the node has shut down", now)
        self._output.close(now)
        self._publish_heartbeat()
