"""What the commander's reports mean for a selection."""

import math
from typing import NamedTuple

# Seconds after which a goal that is no longer reported is taken to have ended with its commander.
_GOAL_SILENCE = 3.0
# Seconds beyond a permit's end, so that a busy decoder does not drop a choice for one late message.
_PERMIT_SLACK = 1.0


class OutputState(NamedTuple):
    """What a pick would do now. The default is that of a decoder with no commander."""

    stopped: bool = False  # An emergency stop is latched, so nothing is offered.
    practice: bool = False  # The outputs are off, so a pick is shown and not sent.
    goal_running: bool = False  # Only stopping it is offered.


class CommanderWatch:
    """Follows `bci/permit` and `bci/goal`. Times are seconds on a steady clock."""

    def __init__(self) -> None:
        self._state = ""
        self._permit_until = self._goal_until = -math.inf

    def hear_permit(self, state: str, valid_for: float, now: float) -> None:
        self._state, self._permit_until = state, now + valid_for + _PERMIT_SLACK

    def hear_goal(self, state: str, now: float) -> None:
        is_running = state in ("running", "cancelling")
        self._goal_until = now + _GOAL_SILENCE if is_running else -math.inf

    def output_state(self, now: float) -> OutputState:
        is_active = self._state == "active" and now < self._permit_until
        return OutputState(
            stopped=self._state == "estop",
            practice=bool(self._state) and not is_active,
            goal_running=now < self._goal_until,
        )
