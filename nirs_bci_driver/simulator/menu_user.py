"""What the simulated participant wants of a menu, and when it tries for that."""

import math
from collections.abc import Sequence
from typing import Protocol

from nirs_bci_core.labels import MAIN_MENU, NO, SLEEP, STOP, UNDO, WAKE, YES
from nirs_bci_driver.simulator.randomness import generator
from nirs_bci_driver.simulator.settings import SimulatorSettings

_LEAST_REST = 3.5  # Seconds after an effort before a selection's light is answered again.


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
    """Wants one item after another, and keeps trying for each until it gets it.

    It understands no question, and answers yes and no in turn.
    """

    def __init__(self, settings: SimulatorSettings) -> None:
        self.wanted = ""
        self._settings = settings
        self._random = generator("wishes", settings.participant, settings.day, settings.seed)
        self._step = self._answers = 0
        self._step_in_main_menu = 0
        self._is_told = False
        self._lit: Sequence[str] = ()
        self._seen = ("", "")
        self._effort_end = -math.inf

    def want(self, command: str) -> None:
        """From now on the caller says what is wanted, or "" for nothing. A pick ends no wish."""
        self.wanted, self._is_told = command, True

    def should_answer(self, now: float, offered: Offered) -> bool:
        """Whether to start an effort now."""
        seen, self._seen = self._seen, (offered.state, offered.choice)
        was_lit, self._lit = self._lit, tuple(offered.lit)
        if offered.choice and seen != self._seen:
            self._note_pick(offered.choice, is_granted=not offered.practice)
        if not (self._is_told or offered.choice):
            self.wanted = self._wish(offered.items)
        is_lit = self.wanted in offered.lit and self.wanted not in was_lit
        if tries := is_lit and now >= self._effort_end + _LEAST_REST:
            self._effort_end = now + offered.effort_duration
        return tries

    def _note_pick(self, item: str, *, is_granted: bool) -> None:
        if self._is_told or item != self.wanted:
            return
        script = self._settings.wanted_commands
        self._answers += item in (YES, NO)
        if is_granted or item == WAKE:
            self._step += bool(script) and item == script[self._step % len(script)]
            self.wanted = ""
        else:  # After a practice pick, the way to it through the menus is taken again.
            self._step = self._step_in_main_menu

    def _wish(self, items: Sequence[str]) -> str:
        script = self._settings.wanted_commands
        if YES in items and NO in items and not {YES, NO} & set(script):
            return (YES, NO)[self._answers % 2]
        if WAKE in items:
            return WAKE
        if not items or items[0] == STOP:  # A trip is waited out.
            return ""
        if not script:
            plain = [item for item in items if item not in (SLEEP, UNDO)] or [""]
            return self.wanted if self.wanted in plain else plain[self._random.integers(len(plain))]
        if script[self._step % len(script)] not in items and MAIN_MENU in items:
            return MAIN_MENU
        for _ in script:  # What is not on offer is passed over.
            if (wish := script[self._step % len(script)]) in items:
                if MAIN_MENU not in items:
                    self._step_in_main_menu = self._step
                return wish
            self._step += 1
        return ""
