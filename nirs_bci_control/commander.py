"""From mental commands to motion, for as long as the supervisor allows it.

This is the whole commander without ROS. Times are seconds on the steady clock.
"""

import math
from collections.abc import Callable
from typing import Any

from nirs_bci_control.actions.action import Action
from nirs_bci_control.actions.kind import Context
from nirs_bci_control.actions.mover import Mover
from nirs_bci_control.actions.wiring import RosAction, Topic, Wires
from nirs_bci_control.commander_settings import CommanderSettings
from nirs_bci_control.goal_runner import GoalRunner, SendReport
from nirs_bci_control.robot.file import Robot
from nirs_bci_control.safety.canceller import Canceller
from nirs_bci_control.safety.guard import Guard
from nirs_bci_control.safety.supervisor import State, Supervisor
from nirs_bci_control.safety.watchdogs.console import ConsoleWatchdog
from nirs_bci_control.safety.watchdogs.decoder import DecoderWatchdog, Heard
from nirs_bci_control.safety.watchdogs.listeners import Listeners, ListenerWatchdog
from nirs_bci_control.safety.watchdogs.output_nodes import Heartbeat, OutputNodeWatchdog
from nirs_bci_control.safety.watchdogs.rival import RivalWatchdog
from nirs_bci_control.safety.watchdogs.sim_clock import SimClockWatchdog
from nirs_bci_core.diagnosis import Diagnosis, Level
from nirs_bci_core.labels import COMMANDS, NO_COMMAND, STOP
from nirs_bci_core.origin import Origin

# Seconds for which a passing mishap stays in the diagnostics.
_WARNING_TIME = 5.0
# Permits go out at about 20 Hz, however high the robot's rate.
_SHORTEST_PERMIT_PERIOD = 0.04


# Takes the state, its reason, the grant's id and the data's origin.
SendPermit = Callable[[State, str, int, Origin], None]


class Commander:
    def __init__(
        self,
        robot: Robot,
        settings: CommanderSettings,
        wires: Wires,
        send_permit: SendPermit,
        send_report: SendReport = lambda _: None,
        guard: Guard | None = None,
    ) -> None:
        """Without a `guard`, goals and held switches outlive a commander that dies."""
        self._guard = guard
        self._robot = robot
        self._settings = settings
        self._publish_permit = send_permit
        grace = settings.grace
        self._decoder = DecoderWatchdog(grace, settings.max_lag, self._allows)
        self._sim_clock = SimClockWatchdog(grace)
        self._nodes = OutputNodeWatchdog([] if settings.mock else robot.output_nodes, grace)
        self._console = ConsoleWatchdog(grace)
        self._listeners = ListenerWatchdog()
        self._rival = RivalWatchdog(grace)
        context = Context(
            wires,
            period=1 / robot.rate,
            grace=grace,
            origin=lambda: self.origin,
            is_dry_run=lambda node: settings.mock or self._nodes.is_dry_run(node),
            warn=self.warn,
            fail=self._fail,
            brief_guard=self._brief_guard,
        )
        movers = [(kind, kind.make_mover(context)) for kind in robot.kinds]
        self._movers = [mover for _, mover in movers]
        self._mover_of = {kind.action_class: mover for kind, mover in movers}
        self._hearer_of = {topic: mover for kind, mover in movers for topic in kind.inputs}
        robot_watchdogs = [each for mover in self._movers for each in mover.watchdogs]
        robot_watchdogs += [guard] if guard else []
        self._cancellers = {
            each.status: Canceller(each, wires, context.patience)
            for each in robot.outputs
            if isinstance(each, RosAction)
        }
        self._displaced_by = {
            kind.action_class: [each for each in kind.outputs if isinstance(each, RosAction)]
            for kind in robot.kinds
            if kind.displaces_goals
        }
        self._parts: list[Mover[Any] | Canceller] = [*self._movers, *self._cancellers.values()]
        self._goal = GoalRunner(self._start, self._is_quiet, lambda: self.is_stopping, send_report)
        self.supervisor = Supervisor(
            self._decoder,
            self._nodes,
            [self._rival, self._sim_clock, self._listeners, *robot_watchdogs],
            grace,
            self._on_state_change,
        )
        self._command = NO_COMMAND
        self._is_told_to_stop = False
        # Empty unless the data is overdue; then, the move that each mover may resume.
        self._paused: dict[Mover[Any], Action | None] = {}
        self._warning = ""
        self._ticked_at = self._warned_at = self._permit_sent_at = -math.inf

    @property
    def origin(self) -> Origin:
        return self._decoder.newest.origin if self._decoder.newest else Origin.UNKNOWN

    @property
    def is_locked(self) -> bool:
        """Nothing else may move the robot: the outputs are off, or the person's stop stands."""
        return self._is_told_to_stop or not self.supervisor.is_active

    @property
    def is_stopping(self) -> bool:
        """The robot has yet to confirm a stop."""
        return any(part.is_stopping for part in self._parts)

    def unconfirmed(self, now: float) -> str:
        """Which stop is refused or overdue, if one is."""
        return next(filter(None, (part.unconfirmed(now) for part in self._parts)), "")

    def hear(self, heard: Heard, now: float) -> None:
        self.supervisor.hear(heard, now)
        self._resume(now)
        if self.supervisor.is_active and heard.command != self._command:
            was_locked = self.is_locked
            self._obey(heard.command, now)
            if self.is_locked != was_locked:
                self._send_permit(now)

    def tick(self, now: float, sim_time: float | None = None) -> None:
        """Call this at the robot's rate, with the node's time if that is simulated."""
        supervisor, self._ticked_at = self.supervisor, now
        supervisor.tick(now)
        supervisor.trip(self._sim_clock.note(sim_time, now), now)
        supervisor.trip_grant(self._nodes.forget_the_silent(now), now)
        supervisor.trip(self._console.forget_the_silent(now), now, also_waiting=True)
        if supervisor.is_active and not self._paused and self._decoder.is_overdue(now):
            self._paused = {mover: mover.pause(now) for mover in self._movers}
        for part in self._parts:
            if supervisor.state is State.ESTOP:
                part.hold(now)
            part.advance(now)
        supervisor.note_unconfirmed(self.unconfirmed(now), now)
        if not self._paused:  # A step that stands still would pass for finished.
            self._goal.advance(now)
        self._brief_guard()
        if now - self._permit_sent_at >= _SHORTEST_PERMIT_PERIOD:
            self._send_permit(now)

    def note_input(self, topic: Topic, message: Any, now: float) -> None:
        """Take in a report of the robot's, such as its joint states."""
        self.supervisor.check_deadlines(now)
        if canceller := self._cancellers.get(topic):
            canceller.hear(message, now)
            return
        mover = self._hearer_of[topic]
        mover.hear(topic, message, now)
        for watchdog in mover.watchdogs:
            self.supervisor.trip(watchdog.problem(now), now)

    def note_rival(self, now: float) -> None:
        self._rival.note(now)
        self.supervisor.trip(self._rival.problem(now), now, also_waiting=True)

    def note_heartbeat(self, beat: Heartbeat, now: float) -> None:
        supervisor = self.supervisor
        supervisor.check_deadlines(now)
        supervisor.trip_grant(self._nodes.note(beat, now) or self._nodes.fault, now)
        supervisor.trip(self._console.note(beat, now), now, also_waiting=True)

    def note_listeners(self, topic: str, listeners: Listeners, now: float) -> None:
        change = self._listeners.note(topic, listeners, is_active=self.supervisor.is_active)
        self.supervisor.trip(change or listeners.problem, now)

    def warn(self, text: str) -> None:
        """Show a passing mishap in the diagnostics, for a few seconds from the last tick."""
        self._warning, self._warned_at = text, self._ticked_at

    def close(self, now: float) -> None:
        """The last message on every output is a stop, even if nothing was moving."""
        self.supervisor.disable("the commander has shut down", now)
        self._freeze(self.supervisor.reason, now)
        self._brief_guard()

    def diagnose(self, now: float) -> Diagnosis:
        state, reason = self.supervisor.state, self.supervisor.reason
        values = {
            "robot": self._robot.description or self._settings.robot,
            "state": state.value,
            "command": self._command or "none",
            "origin": self.origin.word,
            "chunk period": f"{self._decoder.cadence.period:.2f}",
        }
        summary = f"{state.value}: {reason}" if reason else state.value
        mishap = self._warning if now - self._warned_at < _WARNING_TIME else ""
        if state in (State.FAULT, State.ESTOP):
            return Diagnosis(Level.ERROR, f"{summary}; {mishap}" if mishap else summary, values)
        warning = self._listeners.problem(now) or mishap
        return Diagnosis(Level.WARN if warning else Level.OK, warning or summary, values)

    def _obey(self, command: str, now: float) -> None:
        self._command, robot = command, self._robot
        if command in robot.commands:
            self._carry_out(command, now)
        elif command == STOP:
            self._is_told_to_stop = True
            self._freeze("the participant chose to stop", now)
        elif command in (NO_COMMAND, *COMMANDS):
            self._release(None, now)
            if command:
                self.warn(f"the robot file has no action for '{command}'")
        else:
            refusal = f"refused the unknown command {command[:40]!r}: the robot file lacks it"
            self._is_told_to_stop = True
            self._freeze(refusal, now)
            self.warn(refusal)

    def _carry_out(self, command: str, now: float) -> None:
        if self._goal.is_under_way:
            self.warn(f"ignored '{command}', since only stop is taken while a goal runs")
            return
        self._is_told_to_stop, steps = False, self._robot.steps[command]
        if self._robot.commands[command].is_goal:
            for mover in self._movers:
                if mover.action:
                    mover.freeze(now)
            self._goal.start(command, self._robot.title(command), steps, now)
        else:
            self._release(self._start(steps[0], now), now)

    def _start(self, action: Action, now: float) -> Mover[Any]:
        for displaced in self._displaced_by.get(type(action), ()):
            self._cancellers[displaced.status].cancel_those_known(now)
        mover = self._mover_of[type(action)]
        mover.progress = mover.failure = ""
        mover.start(action, now)
        return mover

    def _release(self, kept: Mover[Any] | None, now: float) -> None:
        for mover in self._movers:
            if mover is not kept:
                mover.release(now)

    def _resume(self, now: float) -> None:
        paused, self._paused = self._paused, {}
        if paused:
            self.warn("the data dropped out, and the outputs paused for it")
        for mover, action in paused.items():
            if action:
                mover.resume(action, now)

    def _freeze(self, reason: str, now: float) -> None:
        self._paused = {}
        for part in self._parts:
            part.freeze(now)
        self._goal.stop(reason, now)

    def _fail(self, reason: str, now: float) -> None:
        self.supervisor.trip(reason, now)

    def _is_quiet(self, now: float) -> bool:
        return all(part.is_quiet(now) for part in self._parts)

    def _brief_guard(self) -> None:
        if self._guard:
            self._guard.brief([call for mover in self._movers for call in mover.last_calls])

    def _on_state_change(self, left: State, now: float) -> None:
        self._command = NO_COMMAND
        self._is_told_to_stop = False
        if left is State.ACTIVE or self.supervisor.state is State.ESTOP:
            is_enabled = self.supervisor.is_enabled
            self._freeze("enabled anew" if is_enabled else self.supervisor.reason, now)
        self._send_permit(now)

    def _send_permit(self, now: float) -> None:
        supervisor, self._permit_sent_at = self.supervisor, now
        self._publish_permit(supervisor.state, supervisor.reason, supervisor.grant_id, self.origin)

    def _allows(self, origin: Origin) -> bool:
        settings, robot = self._settings, self._robot
        if settings.mock or origin.word in settings.allowed_origins:
            return True
        return robot.has_only_output_nodes and all(map(self._nodes.is_dry_run, robot.output_nodes))
