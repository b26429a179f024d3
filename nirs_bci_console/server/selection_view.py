"""The items of cue-locked selection, each with what its user should be doing."""

from collections.abc import Callable
from typing import Any

from nirs_bci_console.server.reports import Json, Reports

_LIGHTING_STATES = ("offering", "asleep")


class SelectionView:
    """An effort may outlast its item's light, so the start of each is remembered."""

    def __init__(self, reports: Reports, clock: Callable[[], float]) -> None:
        self._reports, self._clock = reports, clock
        self._light: float | None = None  # When the newest light arrived, which also names it.
        self._effort_ends: dict[str, float] = {}
        self._now = 0.0

    def add(self, selection: Any, rate: float | None) -> None:
        """`rate` is that of the selection's stream, or None if we do not hear its samples."""
        before = self._reports.fresh("selection")
        self._reports.note("selection", selection)
        goes_on = (
            before is not None
            and before.state == selection.state
            and before.stream_id == selection.stream_id
        )
        if not goes_on or rate is None:
            self._effort_ends = {}
        is_same_light = goes_on and selection.remaining <= before.remaining
        begun = [item for item in selection.lit if not (is_same_light and item in before.lit)]
        if begun:
            self._light = self._clock()
        if rate is not None and selection.state in _LIGHTING_STATES:
            self._now = selection.sample / rate
            self._effort_ends |= dict.fromkeys(begun, self._now + selection.effort_duration)

    def view(self) -> Json | None:
        selection = self._reports.fresh("selection")
        if selection is None:
            return None
        # Samples may come in bursts, between which the countdowns run on.
        age = self._reports.age("selection")
        is_lighting = selection.state in _LIGHTING_STATES
        tasks = dict(zip(selection.items, selection.tasks, strict=False))
        probabilities = dict(zip(selection.items, selection.probabilities, strict=False))
        return {
            "state": selection.state,
            "choice": selection.choice,
            "practice": selection.practice,
            "effort_duration": selection.effort_duration,
            "light": self._light if is_lighting and selection.lit else None,
            "items": [
                {
                    "command": item,
                    "task": tasks.get(item, ""),
                    "probability": probabilities.get(item, 0.0),
                    "lit": is_lighting and item in selection.lit,
                    "upcoming": item in selection.upcoming,
                    "effort_left": max(0.0, self._effort_ends.get(item, 0.0) - self._now - age),
                }
                for item in selection.items
            ],
        }
