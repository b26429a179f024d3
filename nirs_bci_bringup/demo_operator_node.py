"""Stands in for a person in the demo: enables the outputs once, and reports to the terminal."""

import contextlib
import math
import time
from typing import Any

from nav_msgs.msg import Odometry
from sensor_msgs.msg import JointState
from std_srvs.srv import SetBool

from nirs_bci_bringup.demo_status import DemoStatus
from nirs_bci_core import topics
from nirs_bci_core.labels import REST
from nirs_bci_core.messages import stamp_seconds
from nirs_bci_core.node import EVENTS_QOS, NEWEST_QOS, BciNode
from nirs_bci_core.origin import Origin
from nirs_bci_decoder.status import WARMING_UP
from nirs_bci_msgs.msg import (
    Decision,
    GoalReport,
    Marker,
    MentalCommand,
    OutputStatus,
    Permit,
    Selection,
)


class DemoOperatorNode(BciNode):
    def __init__(self, **options: Any) -> None:
        # No argument may move this node, or it could enable a real robot.
        super().__init__(
            "demo_operator", namespace=topics.DEMO_NAMESPACE, use_global_arguments=False, **options
        )
        self.status = DemoStatus()
        self._started = time.monotonic()
        self._cues: list[Any] = []
        self._enable = self.create_client(SetBool, topics.ENABLE_SERVICE)
        self._request: Any = None
        self._has_enabled = False
        self.create_subscription(Marker, topics.MARKER, self._cues.append, EVENTS_QOS)
        self.create_subscription(Decision, topics.DECISION, self._on_decision, NEWEST_QOS)
        self.create_subscription(MentalCommand, topics.COMMAND, self._on_command, EVENTS_QOS)
        self.create_subscription(Permit, topics.PERMIT, self._on_permit, NEWEST_QOS)
        self.create_subscription(OutputStatus, topics.OUTPUT_STATUS, self._on_output, EVENTS_QOS)
        self.create_subscription(Selection, topics.SELECTION, self._on_selection, NEWEST_QOS)
        self.create_subscription(GoalReport, topics.GOAL, self._on_goal, EVENTS_QOS)
        for folder in ("", "mock/"):
            self.create_subscription(Odometry, f"{folder}odom", self._on_odometry, NEWEST_QOS)
            self.create_subscription(
                JointState, f"{folder}joint_states", self._on_joints, NEWEST_QOS
            )
        self.create_steady_timer(0.1, self._tick)

    def cancel_goal(self) -> None:
        """By disabling the outputs."""
        self._has_enabled = True  # So that it does not enable them now.
        if self.status.is_goal_under_way:
            self._enable.call_async(SetBool.Request(data=False))

    def _tick(self) -> None:
        if self._request is not None and self._request.done():
            self._has_enabled |= self._request.result().success
            self._request = None
        # It is refused until the output nodes are ready. After a fault, enabling is a person's job.
        is_due = bool(self.status.origin) and not self._has_enabled and self._request is None
        if is_due and self._enable.service_is_ready():
            self._request = self._enable.call_async(SetBool.Request(data=True))
        if line := self.status.news(time.monotonic() - self._started):
            print(line, flush=True)

    def _on_decision(self, decision: Any) -> None:
        is_warm = decision.reason != WARMING_UP
        self.status.decision = decision.label if is_warm else decision.reason
        now = stamp_seconds(decision.header.stamp)
        while len(self._cues) > 1 and stamp_seconds(self._cues[1].header.stamp) <= now:
            del self._cues[0]
        cue = self._cues[0] if self._cues else None
        is_open = cue and 0 <= now - stamp_seconds(cue.header.stamp) < cue.duration
        self.status.cue = cue.label if cue and is_open else REST

    def _on_command(self, command: Any) -> None:
        self.status.origin = Origin(command.origin).word
        self.status.note_command(command.command)

    def _on_permit(self, permit: Any) -> None:
        needs_a_person = permit.state in (Permit.FAULT, Permit.ESTOP)
        advice = f" ({permit.reason}; enable again in the console)" if needs_a_person else ""
        self.status.permit = permit.state + advice

    def _on_output(self, output: Any) -> None:
        if output.kind == "stimulator":
            self.status.note_current(output.current_ma)

    def _on_selection(self, selection: Any) -> None:
        self.status.note_selection(selection.items, selection.probabilities)
        if selection.state in (Selection.PICKED, Selection.ASLEEP):
            self.status.leader = f"{selection.state} {selection.choice}"

    def _on_goal(self, goal: Any) -> None:
        self.status.note_goal(goal.goal_id, goal.title, goal.state, goal.detail)

    def _on_odometry(self, odometry: Any) -> None:
        position, turn = odometry.pose.pose.position, odometry.pose.pose.orientation
        heading = math.remainder(2 * math.atan2(turn.z, turn.w), math.tau)
        self.status.note_base(position.x, position.y, heading)

    def _on_joints(self, states: Any) -> None:
        self.status.note_joints(dict(zip(states.name, states.position, strict=False)))

    def close(self) -> None:
        with contextlib.suppress(BrokenPipeError):
            print(self.status.summary(), flush=True)
