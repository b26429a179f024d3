"""From mental commands to motion, for as long as the supervisor allows it.

This is the whole commander without ROS. Times are seconds on the steady clock.
"""

import math
from collections.abc import Callable
from typing import Any

from nirs_bci_control.actions.action import Action
from nirs_bci_control.actions.arm import ArmAction, ArmMover
from nirs_bci_control.actions.kind import Context
from nirs_bci_control.actions.mover import Mover
from nirs_bci_control.actions.wiring import RosAction, Topic, Wires
from nirs_bci_control.commander_settings import CommanderSettings
from nirs_bci_control.goal_runner import RUNNING, GoalRunner, Report, SendReport
from nirs_bci_control.robot.file import Robot
from nirs_bci_control.safety import causes
from nirs_bci_control.safety.causes import Cause, CauseLog, RunningCommand
from nirs_bci_control.safety.guard import GuardLink
from nirs_bci_control.safety.limits import command_refusal, step_refusal
from nirs_bci_control.safety.robot_stop import RobotStop
from nirs_bci_control.safety.supervisor import State, Supervisor
from nirs_bci_control.safety.watchdogs import Watchdog, peers
from nirs_bci_control.safety.watchdogs.decoder import DecoderWatchdog, Heard
from nirs_bci_core.diagnosis import Diagnosis, Level
from nirs_bci_core.goal_failures import Failure
from nirs_bci_core.labels import COMMANDS, NO_COMMAND, STOP
from nirs_bci_core.origin import Origin

# Seconds for which a passing mishap stays in the diagnostics.
_WARNING_TIME = 5.0
# Permits go out at about 20 Hz, however high the robot's rate.
_SHORTEST_PERMIT_PERIOD = 0.04
# Seconds by which a pick may be ahead of its command.
_LONGEST_PICK_LEAD = 1.0
_CLOCK, _RIVAL = "/clock", "another publisher of bci/permit"
_EVENTS = {
    State.WAITING: causes.ENABLED,
    State.DISABLED: causes.DISABLED,
    State.FAULT: causes.FAULT,
    State.ESTOP: causes.STOPPED,
}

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
        guard: GuardLink | None = None,
        send_cause: Callable[[Cause], None] = lambda _: None,
    ) -> None:
        """Without a `guard`, what is under way outlives a commander that dies."""
        self._robot, self._settings, self._wires, self._guard = robot, settings, wires, guard
        self._publish_permit, self._publish_report = send_permit, send_report
        self._causes = CauseLog(send_cause)
        timeout = settings.grace
        self._decoder = DecoderWatchdog(timeout, settings.max_lag, self._allows)
        self._sim_clock = peers.SimClockWatchdog(timeout)
        needed_nodes = [] if settings.mock else robot.output_nodes
        self._nodes = peers.OutputNodeWatchdog(needed_nodes, timeout)
        self._console = peers.ConsoleWatchdog(timeout)
        self._rival = peers.RivalWatchdog(timeout)
        self._listeners = peers.ListenerWatchdog()
        context = Context(
            wires,
            period=1 / robot.rate,
            timeout=timeout,
            origin=lambda: self.origin,
            age=lambda stamp: max(0.0, self._robot_time - stamp) if stamp else 0.0,
            is_dry_run=lambda node: settings.mock or self._nodes.is_dry_run(node),
            warn=self.warn,
            fail=lambda cause, now: self.supervisor.trip(cause, causes.ROBOT, now),
            note_abort=self._note_abort,
            brief_guard=self._brief_guard,
        )
        movers = [(kind, kind.make_mover(context)) for kind in robot.kinds]
        self._movers = [mover for _, mover in movers]
        self._mover_of = {kind.action_class: mover for kind, mover in movers}
        self._hearer_of = {topic: mover for kind, mover in movers for topic in kind.inputs}
        self.robot_stop = stop = RobotStop(robot, self._mover_of, context)
        self._goal = GoalRunner(self._start, stop.is_quiet, lambda: stop.is_stopping, self._report)
        of_movers = [each for mover in self._movers for each in mover.watchdogs]
        watchdogs: dict[Watchdog, str] = {self._rival: _RIVAL, self._sim_clock: _CLOCK}
        watchdogs |= dict.fromkeys([self._listeners, stop.odometry, *of_movers], causes.ROBOT)
        watchdogs |= {guard: causes.COMMANDER} if guard else {}
        self.supervisor = Supervisor(
            self._decoder, self._nodes, watchdogs, timeout, self._on_state_change
        )
        # What each decoding commands now. A bag beside a decoder makes two.
        self._commanded: dict[int, str] = {}
        self._command = self._picked = self._undone = NO_COMMAND
        self._is_told_to_stop = False
        # Empty unless the data is overdue; then, the move that each mover may resume.
        self._paused: dict[Mover[Any], Action | None] = {}
        self._warning = self._stopped_by = ""
        self._robot_time = 0.0
        self._now = self._warned_at = self._permit_sent_at = self._picked_at = -math.inf

    @property
    def origin(self) -> Origin:
        return self._decoder.newest.origin if self._decoder.newest else Origin.UNKNOWN

    @property
    def is_locked(self) -> bool:
        """Nothing else may move the robot: the outputs are off, or the person's stop stands."""
        return self._is_told_to_stop or not self.supervisor.is_active

    def hear(self, heard: Heard, now: float) -> None:
        self._now, command, supervisor = now, heard.command, self.supervisor
        begins = command != self._commanded.pop(heard.decoding_id, NO_COMMAND)
        if command:
            self._commanded[heard.decoding_id] = command
        text = self._robot.text(command)
        if begins and text:
            self._wires.speak(text)
        supervisor.hear(heard, now)
        self._resume(now)
        if supervisor.is_active and command != self._command:
            was_locked = self.is_locked
            self._obey(heard, now)
            if self.is_locked != was_locked:
                self._send_permit(now)
        elif begins and not (supervisor.is_active or text or command in (NO_COMMAND, STOP)):
            self._refuse(command, f"the outputs are off ({supervisor.summary})", now)

    def note_pick(self, command: str, now: float, undone: str = "") -> None:
        self._picked, self._undone, self._picked_at = command, undone, now

    def stop(self, cause: str, source: str, now: float) -> None:
        """An emergency stop on request. One that is latched already is carried out again."""
        if self.supervisor.state is not State.ESTOP:
            self.supervisor.latch_estop(now, cause, source)
            return
        self._freeze(cause, source, now)
        if not self._causes.name_the_button(cause, source) and source != self._stopped_by:
            self._causes.tell(causes.STOPPED, cause, source, now)
        self._stopped_by = source

    def tick(self, now: float, sim_time: float | None = None) -> None:
        """Call this at the robot's rate, with the node's time if that is simulated."""
        supervisor, self._now = self.supervisor, now
        supervisor.tick(now)
        supervisor.trip(self._sim_clock.note(sim_time, now), _CLOCK, now)
        supervisor.trip_grant(self._nodes.forget_the_silent(now), now)
        silence = self._console.forget_the_silent(now)
        supervisor.trip(silence, peers.CONSOLE, now, also_waiting=True)
        if supervisor.is_active and not self._paused and self._decoder.is_overdue(now):
            self._pause(now)
        self.robot_stop.advance(now, is_latched=supervisor.state is State.ESTOP)
        supervisor.note_unconfirmed(self.robot_stop.unconfirmed(now), now)
        if not self._paused:  # A step that stands still would pass for finished.
            self._goal.advance(now)
            self._causes.end_finished(now)
        self._causes.advance(now)
        self._brief_guard()
        if now - self._permit_sent_at >= _SHORTEST_PERMIT_PERIOD:
            self._send_permit(now)

    def note_input(
        self, topic: Topic, message: Any, now: float, robot_time: float | None = None
    ) -> None:
        """Take in a report of the robot's. `robot_time` is now, on the clock of its stamps."""
        self._robot_time = now if robot_time is None else robot_time
        self.supervisor.check_deadlines(now)
        self.robot_stop.hear(topic, message, now)
        if mover := self._hearer_of.get(topic):
            mover.hear(topic, message, now)
            for watchdog in mover.watchdogs:
                self.supervisor.trip(watchdog.problem(now), causes.ROBOT, now)

    def note_rival(self, now: float, *, is_recorded: bool = False) -> None:
        self._rival.note(now, is_recorded=is_recorded)
        self.supervisor.trip(self._rival.problem(now), _RIVAL, now, also_waiting=True)

    def note_heartbeat(self, beat: peers.Heartbeat, now: float) -> None:
        supervisor = self.supervisor
        supervisor.check_deadlines(now)
        supervisor.trip_grant(self._nodes.note(beat, now) or self._nodes.fault, now)
        supervisor.trip(self._console.note(beat, now), peers.CONSOLE, now, also_waiting=True)

    def note_listeners(self, topic: str, listeners: peers.Listeners, now: float) -> None:
        change = self._listeners.note(topic, listeners, is_active=self.supervisor.is_active)
        self.supervisor.trip(change or listeners.problem, causes.ROBOT, now)

    def warn(self, text: str) -> None:
        """Show a passing mishap in the diagnostics, for a few seconds."""
        self._warning, self._warned_at = text, self._now

    def close(self, now: float, source: str = causes.COMMANDER) -> None:
        """The last message on every output is a stop, even if nothing was moving."""
        cause, state = "the commander has shut down", self.supervisor.state
        self.supervisor.disable(cause, now, source)
        self._freeze(cause, source, now)
        if state in (State.DISABLED, State.ESTOP):
            self._causes.tell(causes.DISABLED, cause, source, now)
        self._brief_guard()

    def diagnose(self, now: float) -> Diagnosis:
        state, summary = self.supervisor.state, self.supervisor.summary
        values = {
            "robot": self._robot.description or self._settings.robot,
            "state": state.value,
            "command": self._command or "none",
            "origin": self.origin.word,
            "chunk period": f"{self._decoder.cadence.period:.2f}",
        }
        mishap = self._warning if now - self._warned_at < _WARNING_TIME else ""
        if state in (State.FAULT, State.ESTOP):
            return Diagnosis(Level.ERROR, f"{summary}; {mishap}" if mishap else summary, values)
        warning = self._listeners.problem(now) or mishap
        return Diagnosis(Level.WARN if warning else Level.OK, warning or summary, values)

    def _obey(self, heard: Heard, now: float) -> None:
        self._command = command = heard.command
        is_picked = command == self._picked and now - self._picked_at <= _LONGEST_PICK_LEAD
        if command == STOP:
            is_undo = is_picked and self._undone
            cause = f"the participant {'undid the last pick' if is_undo else 'chose to stop'}"
            self._is_told_to_stop = True
            self._freeze(cause, causes.PARTICIPANT, now)
            self._causes.tell(causes.BEGAN, cause, causes.PARTICIPANT, now, STOP)
        elif command == NO_COMMAND or self._robot.text(command):
            self._release(None, heard, now)
        elif command in self._robot.commands:
            self._carry_out(heard, now, is_picked=is_picked)
        elif command in COMMANDS:
            self._release(None, heard, now)
            self._refuse(command, f"the robot file has no action for '{command}'", now)
        else:
            refusal = f"refused the unknown command {command[:40]!r}: the robot file lacks it"
            self._is_told_to_stop = True
            self._freeze(refusal, causes.DECODER, now)
            self._refuse(command[:40], refusal, now)

    def _carry_out(self, heard: Heard, now: float, *, is_picked: bool) -> None:
        command, robot = heard.command, self._robot
        refusal = command_refusal(robot, command)
        if self._goal.is_under_way:
            refusal = f"ignored '{command}', since only stop is taken while a goal runs"
        if refusal:
            self._release(None, heard, now)
            self._refuse(command, refusal, now)
            return
        self._is_told_to_stop, steps = False, robot.steps[command]
        if robot.commands[command].is_goal:
            for mover in self._movers:
                if mover.action:
                    mover.freeze(now)
            self._release(None, heard, now)
            self._causes.begin(RunningCommand(command, now, is_picked))
            self._goal.start(command, robot.title(command), steps, now)
        else:
            action = steps[0].as_picked() if is_picked else steps[0]
            mover = self._start(action, now)
            self._release(mover, heard, now)
            self._causes.begin(RunningCommand(command, now, is_picked, mover, action))

    def _refuse(self, command: str, cause: str, now: float) -> None:
        self._causes.tell(causes.REFUSED, cause, causes.COMMANDER, now, command)
        if self.supervisor.is_active:
            self.warn(cause)

    def _start(self, action: Action, now: float) -> Mover[Any]:
        mover, arm = self._mover_of[type(action)], self._mover_of.get(ArmAction)
        positions = arm.positions if isinstance(arm, ArmMover) else {}
        mover.progress = mover.failure = ""
        if refusal := step_refusal(self._robot, action, positions):
            mover.failure = Failure.NO_PLAN.because(refusal)
        else:
            self.robot_stop.make_way_for(action, now)
            mover.start(action, now)
        return mover

    def _release(self, started: Mover[Any] | None, heard: Heard, now: float) -> None:
        for mover in self._movers:
            if mover is not started:
                mover.release(now)
        self._causes.end_released(started, heard, now)

    def _report(self, report: Report) -> None:
        self._publish_report(report)
        if report.state != RUNNING:
            ending = report.detail or "it succeeded", causes.ROBOT
            self._causes.end(lambda running: running.mover is None, *ending, self._now)

    def _pause(self, now: float) -> None:
        self._goal.pause(now)
        self._paused = {mover: mover.pause(now) for mover in self._movers}
        resumable, ending = self._paused.values(), ("the data dropped out", causes.DECODER)
        self._causes.end(lambda each: each.is_over and each.action not in resumable, *ending, now)

    def _resume(self, now: float) -> None:
        paused, self._paused = self._paused, {}
        if paused:
            self.warn("the data dropped out, and the outputs paused for it")
        for mover, action in paused.items():
            if action:
                mover.resume(action, now)

    def _freeze(self, cause: str, source: str, now: float) -> None:
        self._paused = {}
        self.robot_stop.freeze(now, is_latched=self.supervisor.state is State.ESTOP)
        self._causes.end(lambda _: True, cause, source, now)
        self._goal.stop(cause, now)

    def _note_abort(self, action: RosAction, now: float) -> None:
        self.robot_stop.note_abort(action, now)

    def _brief_guard(self) -> None:
        if self._guard:
            self._guard.brief(self.robot_stop.last_calls(is_active=self.supervisor.is_active))

    def _on_state_change(self, left: State, cause: str, source: str, now: float) -> None:
        state, self._stopped_by = self.supervisor.state, source
        self._command, self._is_told_to_stop = NO_COMMAND, False
        is_switched_off = left is State.WAITING and not self.supervisor.is_enabled
        if left is State.ACTIVE or state is State.ESTOP or is_switched_off:
            self._freeze(cause, source, now)
        self._send_permit(now)
        if state in _EVENTS and not (left is state is State.DISABLED):
            event = causes.CLEARED if left is State.ESTOP else _EVENTS[state]
            self._causes.tell(event, cause, source, now)

    def _send_permit(self, now: float) -> None:
        supervisor, self._permit_sent_at = self.supervisor, now
        self._publish_permit(supervisor.state, supervisor.reason, supervisor.grant_id, self.origin)

    def _allows(self, origin: Origin) -> bool:
        settings, robot = self._settings, self._robot
        if settings.mock or origin.word in settings.allowed_origins:
            return True
        return robot.has_only_output_nodes and all(map(self._nodes.is_dry_run, robot.output_nodes))
