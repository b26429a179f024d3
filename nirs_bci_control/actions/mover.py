"""What all movers share: a move has an end, and a stop is repeated briefly."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any, Generic, TypeVar

from nirs_bci_control.actions.action import Action
from nirs_bci_control.actions.wiring import Fields, Service, Topic
from nirs_bci_control.safety.watchdogs import Watchdog

AnyAction = TypeVar("AnyAction", bound=Action)
# A call or a message, by which the guard process undoes something.
LastCall = tuple[Service | Topic, Fields]

# Seconds for which a stop is repeated. Silence follows, so that a multiplexer passes control on.
STOP_REPEATS = 0.3


class Mover(ABC, Generic[AnyAction]):
    """Each method sends its effect at once. Times are seconds on the steady clock."""

    def __init__(self, watchdogs: Sequence[Watchdog] = ()) -> None:
        """While any of the `watchdogs` has a problem, no part of the robot may move."""
        self.watchdogs = watchdogs
        self.action: AnyAction | None = None
        # How the newest move is going, and why it failed, if it did. Sequences tell of both.
        self.progress = self.failure = ""
        self._ends_at = self._quiet_at = -math.inf

    def start(self, action: AnyAction, now: float) -> None:
        self.action, self._ends_at = action, now + action.seconds
        self._send(now)

    def hear(self, topic: Topic, message: Any, now: float) -> None:
        """Take in a message on one of the kind's `inputs`."""
        raise NotImplementedError

    def release(self, now: float) -> None:
        """The command has ended. That ends a hold, but not a step."""
        if self.action and self.action.holds:
            self._end(now)

    def freeze(self, now: float) -> None:
        """Stop where it is, at once."""
        self._come_to_rest(now)

    def pause(self, now: float) -> AnyAction | None:
        """Stand still while the data is overdue. Return the move, if it may be resumed."""
        if not self.is_quiet(now):
            self.freeze(now)
        return None

    def resume(self, action: AnyAction, now: float) -> None:
        """Go on at the next `advance`, and end when the move would have ended anyway."""
        self.action = action

    def hold(self, now: float) -> None:
        """Called after `freeze`, and before each `advance`, while an emergency stop is latched."""

    def is_quiet(self, now: float) -> bool:
        """It has no move, and sends nothing more."""
        return self.action is None and now >= self._quiet_at and not self.is_stopping

    @property
    def is_stopping(self) -> bool:
        """The robot has yet to confirm a stop."""
        return False

    def unconfirmed(self, now: float) -> str:
        """Which stop is refused or overdue, if one is."""
        return ""

    @property
    def last_calls(self) -> Sequence[LastCall]:
        """What the guard process must send if the commander dies or freezes now."""
        return ()

    def advance(self, now: float) -> None:
        if self.action and now >= self._ends_at:
            self._end(now)
        elif self.action or now < self._quiet_at:
            self._send(now)

    def _end(self, now: float) -> None:
        """Finish a move in good order."""
        self.freeze(now)

    def _come_to_rest(self, now: float) -> None:
        self.action, self._quiet_at = None, now + STOP_REPEATS
        self._send(now)

    @abstractmethod
    def _send(self, now: float) -> None:
        """Send what `self.action` asks for at this moment, or a stop if there is none."""


def clamp(value: float, lowest: float, highest: float) -> float:
    return min(max(value, lowest), highest)


def approach(value: float, goal: float, largest_step: float) -> float:
    return clamp(goal, value - largest_step, value + largest_step)
