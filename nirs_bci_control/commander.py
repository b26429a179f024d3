"""From mental commands to motion, for as long as the supervisor allows it.

This is the whole commander without ROS. Times are seconds on the steady clock.
"""

import math
from collections.abc import Callable
from typing import Any

from nirs_bci_control.actions.kind import Context
from nirs_bci_control.actions.wiring import Topic, Wires
from nirs_bci_control.commander_settings import CommanderSettings
from nirs_bci_control.robot.file import Robot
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
        self, robot: Robot, settings: CommanderSettings, wires: Wires, send_permit: SendPermit
    ) -> None:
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
        )
        movers = [(kind, kind.make_mover(context)) for kind in robot.kinds]
        self._movers = [mover for _, mover in movers]
        self._mover_of = {command: mover for kind, mover in movers for command in kind.actions}
        self._hearer_of = {topic: mover for kind, mover in movers for topic in kind.inputs}
        robot_watchdogs = [each for mover in self._movers for each in mover.watchdogs]
        self.supervisor = Supervisor(
            self._decoder,
            self._nodes,
            [self._rival, self._sim_clock, self._listeners, *robot_watchdogs],
            grace,
            self._on_state_change,
        )
        self._command = NO_COMMAND
        self._warning = ""
        self._ticked_at = self._warned_at = self._permit_sent_at = -math.inf

    @property
    def origin(self) -> Origin:
        return self._decoder.newest.origin if self._decoder.newest else Origin.UNKNOWN

    def hear(self, heard: Heard, now: float) -> None:
        self.supervisor.hear(heard, now)
        if self.supervisor.is_active and heard.command != self._command:
            self._obey(heard.command, now)

    def tick(self, now: float, sim_time: float | None = None) -> None:
        """Call this at the robot's rate, with the node's time if that is simulated."""
        supervisor, self._ticked_at = self.supervisor, now
        supervisor.tick(now)
        supervisor.trip(self._sim_clock.note(sim_time, now), now)
        supervisor.trip_grant(self._nodes.forget_the_silent(now), now)
        supervisor.trip(self._console.forget_the_silent(now), now, also_waiting=True)
        for mover in self._movers:
            mover.advance(now)
        if now - self._permit_sent_at >= _SHORTEST_PERMIT_PERIOD:
            self._send_permit(now)

    def note_input(self, topic: Topic, message: Any, now: float) -> None:
        """Take in a report of the robot's, such as its joint states."""
        self.supervisor.check_deadlines(now)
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
        self._freeze(now)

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
        if state in (State.FAULT, State.ESTOP):
            return Diagnosis(Level.ERROR, summary, values)
        warning = self._listeners.problem(now)
        if not warning and now - self._warned_at < _WARNING_TIME:
            warning = self._warning
        return Diagnosis(Level.WARN if warning else Level.OK, warning or summary, values)

    def _obey(self, command: str, now: float) -> None:
        self._command = command
        if command == STOP:
            self._freeze(now)
        elif command not in (NO_COMMAND, *COMMANDS):
            self._freeze(now)
            self.warn(f"refused the unknown command {command[:40]!r}")
        else:
            chosen = self._mover_of.get(command)
            if chosen:
                chosen.start(self._robot.commands[command].action, now)
            elif command:
                self.warn(f"the robot file has no action for '{command}'")
            for mover in self._movers:
                if mover is not chosen:
                    mover.release(now)

    def _freeze(self, now: float) -> None:
        for mover in self._movers:
            mover.freeze(now)

    def _on_state_change(self, left: State, now: float) -> None:
        self._command = NO_COMMAND
        if left is State.ACTIVE or self.supervisor.state is State.ESTOP:
            self._freeze(now)
        self._send_permit(now)

    def _send_permit(self, now: float) -> None:
        supervisor, self._permit_sent_at = self.supervisor, now
        self._publish_permit(supervisor.state, supervisor.reason, supervisor.grant_id, self.origin)

    def _allows(self, origin: Origin) -> bool:
        settings, robot = self._settings, self._robot
        if settings.mock or origin.word in settings.allowed_origins:
            return True
        return robot.has_only_output_nodes and all(map(self._nodes.is_dry_run, robot.output_nodes))
