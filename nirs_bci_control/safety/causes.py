"""Why the outputs' state changed, and why each command began or ended. Times are steady."""

from collections.abc import Callable
from typing import Any, NamedTuple

from nirs_bci_control.actions.action import Action
from nirs_bci_control.actions.mover import Mover
from nirs_bci_control.safety.watchdogs.decoder import Heard
from nirs_bci_core import topics

# The values of `Cause.event`.
ENABLED, DISABLED, STOPPED, CLEARED, FAULT = "enabled", "disabled", "stopped", "cleared", "fault"
BEGAN, REFUSED, ENDED = "command began", "command refused", "command ended"
# The sources that the commander names itself. A client of `bci/halt` names its own.
COMMANDER, DECODER, PARTICIPANT = "the commander", "the decoder", "the participant"
ROBOT, STIMULATOR, TIMER = "the robot", "the stimulator", "the command's timer"
# Seconds in which a client that has sent a true on `bci/estop` may name itself through `bci/halt`.
_NAMING_TIME = 0.2


class Cause(NamedTuple):
    """The fields of a `Cause` message, and when it happened."""

    event: str
    cause: str
    source: str
    at: float
    command: str = ""


class RunningCommand(NamedTuple):
    command: str
    began_at: float
    is_picked: bool
    # None for a goal, whose steps the goal runner follows.
    mover: Mover[Any] | None = None
    action: Action | None = None

    @property
    def is_over(self) -> bool:
        return self.mover is not None and self.mover.action is not self.action


class CauseLog:
    """Each command that begins ends once, with the cause that came first."""

    def __init__(self, send: Callable[[Cause], None]) -> None:
        self._send = send
        self._running: list[RunningCommand] = []
        self._unnamed: list[Cause] = []

    def tell(self, event: str, cause: str, source: str, now: float, command: str = "") -> None:
        news = Cause(event, cause, source, now, command)
        if source == topics.ESTOP:
            self._unnamed.append(news)
        else:
            self._flush()
            self._send(news)

    def name_the_button(self, cause: str, source: str) -> bool:
        """Put a stop that has just come on `bci/estop` down to a client, if there is one."""
        unnamed, self._unnamed = self._unnamed, []
        for each in unnamed:
            self._send(each._replace(cause=cause, source=source))
        return bool(unnamed)

    def advance(self, now: float) -> None:
        if self._unnamed and now - self._unnamed[0].at >= _NAMING_TIME:
            self._flush()

    def _flush(self) -> None:
        while self._unnamed:
            self._send(self._unnamed.pop(0))

    def begin(self, running: RunningCommand) -> None:
        self._running.append(running)
        cause = "it was picked" if running.is_picked else "the decoder gave it"
        self.tell(BEGAN, cause, PARTICIPANT, running.began_at, running.command)

    def end(
        self, has_ended: Callable[[RunningCommand], bool], cause: str, source: str, now: float
    ) -> None:
        for running in list(filter(has_ended, self._running)):
            self._end(running, cause, source, now)

    def end_released(self, started: Mover[Any] | None, heard: Heard, now: float) -> None:
        """Call this when the decoder's command has changed, and the movers have followed."""
        for each in [e for e in self._running if e.is_over or (started and e.mover is started)]:
            if heard.command:
                self._end(each, f"'{heard.command}' came next", PARTICIPANT, now)
            elif each.is_picked:
                self._end(each, "its time was up", TIMER, now)
            else:
                verdict = "said rest" if heard.is_rest else "no longer gave it"
                self._end(each, f"the decoder {verdict}", DECODER, now)

    def end_finished(self, now: float) -> None:
        for each in list(self._running):
            if each.mover and each.action and each.is_over:
                is_timed_out = now - each.began_at >= each.action.seconds
                cause, source = (
                    ("its time was up", TIMER) if is_timed_out else ("it was done", ROBOT)
                )
                self._end(each, each.mover.failure or cause, source, now)

    def _end(self, running: RunningCommand, cause: str, source: str, now: float) -> None:
        self._running.remove(running)
        self.tell(ENDED, cause, source, now, running.command)
