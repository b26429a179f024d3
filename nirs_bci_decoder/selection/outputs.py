"""What the reports of the commander and of the displays mean for a selection."""

import math
from collections.abc import Mapping
from typing import NamedTuple

from nirs_bci_core.origin import Origin

# Seconds after which a goal that is no longer reported is taken to have ended with its commander.
_GOAL_SILENCE = 3.0
# Seconds beyond a permit's end, so that a busy decoder does not drop a choice for one late message.
_PERMIT_SLACK = 1.0
_DISPLAY_SILENCE = 2.0
_LONGEST_DISPLAY_DELAY = 3.0


class RobotAction(NamedTuple):
    text: str = ""  # What it says, if it does nothing else.
    is_help: bool = False
    undone_by: str = ""


class OutputState(NamedTuple):
    """What a pick would do now. The default is that of a watched decoder with no commander."""

    stopped: bool = False  # An emergency stop is latched, so only speech is offered.
    practice: bool = False  # A pick that would move something is shown, and not sent.
    goal_running: bool = False  # Only stopping it, and speech, are offered.
    actions: Mapping[str, RobotAction] | None = None  # None until a commander has told them.
    is_watched: bool = True  # Something may be showing the lights. If not, there are none.
    is_shown: bool = True  # Something surely is.
    by_ear: bool = False


class CommanderWatch:
    """Follows the commander's permit, goal and actions. Times are seconds on a steady clock."""

    def __init__(self) -> None:
        self.actions: Mapping[str, RobotAction] | None = None  # They outlast their commander.
        self._state = ""
        self._permit_until = self._goal_until = -math.inf

    def hear_permit(self, state: str, valid_for: float, now: float) -> None:
        self._state, self._permit_until = state, now + valid_for + _PERMIT_SLACK

    def hear_goal(self, state: str, now: float) -> None:
        is_running = state in ("running", "cancelling")
        self._goal_until = now + _GOAL_SILENCE if is_running else -math.inf

    def is_silent(self, now: float) -> bool:
        return now >= self._permit_until

    def output_state(self, now: float) -> OutputState:
        is_active = self._state == "active" and not self.is_silent(now)
        return OutputState(
            stopped=self._state == "estop",
            practice=bool(self._state) and not is_active,
            goal_running=now < self._goal_until,
            actions=self.actions,
        )


class DisplayWatch:
    """Follows `bci/shown`. Times are seconds on a steady clock.

    Attributes
    ----------
    delay : float
        Seconds that the last light took to reach the person.
    has_reporter, has_commander : bool
        A publisher of `bci/shown`, or a commander, has been in the graph. The owner sets these.
    has_subscriber : bool
        Something takes `bci/selection` now. The owner sets this too.
    """

    def __init__(self) -> None:
        self.delay = 0.0
        self._shown_until = dict.fromkeys((Origin.LIVE, Origin.SIMULATED), -math.inf)
        self._spoken_until = -math.inf
        self.has_reporter = self.has_subscriber = self.has_commander = False

    def hear_shown(self, origin: Origin, delay: float, now: float, *, by_ear: bool) -> None:
        self.has_reporter = True
        self._shown_until[origin] = now + _DISPLAY_SILENCE
        if by_ear:
            self._spoken_until = now + _DISPLAY_SILENCE
        if delay > 0 and (by_ear or now >= self._spoken_until):
            self.delay = min(delay, _LONGEST_DISPLAY_DELAY)

    def restrict(self, state: OutputState, data_origin: Origin, now: float) -> OutputState:
        """A subscriber that never reports may be a display, but that is too little to move on."""
        counted = (Origin.LIVE, *([data_origin] if data_origin is Origin.SIMULATED else []))
        if any(now < self._shown_until[origin] for origin in counted):
            return state._replace(by_ear=True) if now < self._spoken_until else state
        is_watched = self.has_subscriber and not self.has_reporter
        if is_watched and not self.has_commander:
            return state
        return state._replace(practice=True, is_watched=is_watched, is_shown=False)
