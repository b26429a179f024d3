"""What the simulated participant wants of a menu or a selection, and when it tries for that."""

import math
from collections.abc import Sequence
from typing import NamedTuple, Protocol

from nirs_bci_core.labels import STOP
from nirs_bci_driver.simulator.randomness import generator
from nirs_bci_driver.simulator.settings import SimulatorSettings

# An effort must start this long before a confirmation runs out, to be seen in time.
_CONFIRMATION_LEAD = 7.0
_LEAST_REST = 3.5  # Seconds after an effort before a selection's light is answered again.


class Pick(NamedTuple):
    time: float
    wanted: str
    got: str


class Offered(Protocol):
    """A `Selection` message, or the selection mode's view."""

    @property
    def state(self) -> str: ...
    @property
    def items(self) -> Sequence[str]: ...
    @property
    def lit(self) -> Sequence[str]: ...
    @property
    def tasks(self) -> Sequence[str]: ...
    @property
    def effort_duration(self) -> float: ...
    @property
    def choice(self) -> str: ...
    @property
    def practice(self) -> bool: ...


class MenuUser:
    """Wants one command after another, and keeps trying for each until it gets it."""

    def __init__(self, settings: SimulatorSettings) -> None:
        self.wanted = ""
        self.picks: list[Pick] = []  # Every command that the menu has acted on.
        self._settings = settings
        self._random = generator("wishes", settings.participant, settings.day, settings.seed)
        self._wishes = 0
        self._is_told = False
        self._lit: Sequence[str] = ()
        self._seen = ("", "")
        self._remaining = 0.0
        self._effort_end = -math.inf
        self._has_confirmed = self._has_woken = False

    def want(self, command: str) -> None:
        """From now on the caller says what is wanted, or "" for nothing. A pick ends no wish."""
        self.wanted, self._is_told = command, True

    def should_answer(self, now: float, offered: Offered) -> bool:
        """Whether to start an effort now, in a selection."""
        seen, self._seen = self._seen, (offered.state, offered.choice)
        was_lit, self._lit = self._lit, tuple(offered.lit)
        if offered.choice and seen != self._seen:
            self._note_pick(now, offered.choice, is_granted=not offered.practice)
        # While a goal runs only stop is offered, which is no reason to want it.
        if offered.items and tuple(offered.items) != (STOP,):
            self._keep_a_wish(offered.items)
        is_lit = self.wanted in offered.lit and self.wanted not in was_lit
        if tries := is_lit and now >= self._effort_end + _LEAST_REST:
            self._effort_end = now + offered.effort_duration
        return tries

    def should_try(
        self, now: float, state: str, item: str, items: Sequence[str], remaining: float
    ) -> bool:
        """Whether to start an effort now, in a menu."""
        # In a menu of one item, only the time left shows that it has lit up again.
        is_new = (state, item) != self._seen or remaining > self._remaining
        self._seen, self._remaining = (state, item), remaining
        self._has_confirmed &= not is_new
        if state == "acting" and is_new:
            self._note_pick(now, item, is_granted=True)
        self._keep_a_wish(items)
        is_rested = now >= self._effort_end + self._settings.menu_recovery
        if state == "confirming" and item == self.wanted and not self._has_confirmed:
            is_urgent = remaining <= _CONFIRMATION_LEAD and now >= self._effort_end
            tries = self._has_confirmed = is_rested or is_urgent
        else:
            is_lit = state == "scanning" and item == self.wanted and is_new
            # Resting after waking the menu would only let it fall asleep again.
            is_ready = is_rested or (self._has_woken and is_lit and now >= self._effort_end)
            tries = is_ready and bool(self.wanted) and (is_lit or state == "asleep")
        if tries:
            self._has_woken = state == "asleep"
            self._effort_end = now + self._settings.menu_effort
        return tries

    def _note_pick(self, now: float, item: str, *, is_granted: bool) -> None:
        self.picks.append(Pick(now, self.wanted, item))
        if is_granted and item == self.wanted and not self._is_told:
            self.wanted = ""

    def _keep_a_wish(self, items: Sequence[str]) -> None:
        if self.wanted not in items and not self._is_told:
            self.wanted = self._next_wish(items)

    def _next_wish(self, items: Sequence[str]) -> str:
        given = self._settings.wanted_commands
        possible = [command for command in given or items if command in items]
        if not possible:
            return ""
        index = self._wishes if given else int(self._random.integers(len(possible)))
        self._wishes += 1
        return possible[index % len(possible)]
