"""What the simulated participant wants of a menu or a selection, and when it tries for that."""

import math
from collections.abc import Sequence
from typing import NamedTuple, Protocol

from nirs_bci_core.labels import STOP
from nirs_bci_driver.simulator.randomness import generator
from nirs_bci_driver.simulator.settings import SimulatorSettings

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
        self._effort_end = -math.inf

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
