"""The items of cue-locked selection, each with what its user should be doing."""

from typing import Any

from nirs_bci_console.server.reports import Json, Reports

OFFERING = "offering"


class SelectionView:
    """An effort may outlast its item's light, so the start of each is remembered."""

    def __init__(self, reports: Reports) -> None:
        self._reports = reports
        self._effort_ends: dict[str, float] = {}
        self._now = 0.0

    def add(self, selection: Any, rate: float | None) -> None:
        """`rate` is that of the selection's stream, or None if we do not hear its samples."""
        before = self._reports.fresh("selection")
        self._reports.note("selection", selection)
        goes_on = (
            before is not None
            and before.state == selection.state == OFFERING
            and before.stream_id == selection.stream_id
        )
        if not goes_on or rate is None:
            self._effort_ends = {}
        if rate is None or selection.state != OFFERING:
            return
        self._now = selection.sample / rate
        is_same_light = goes_on and selection.remaining <= before.remaining
        for item in selection.lit:
            if not (is_same_light and item in before.lit):
                self._effort_ends[item] = self._now + selection.effort_duration

    def view(self) -> Json | None:
        selection = self._reports.fresh("selection")
        if selection is None:
            return None
        # Samples may come in bursts, between which the countdowns run on.
        age = self._reports.age("selection")
        is_offering = selection.state == OFFERING
        tasks = dict(zip(selection.items, selection.tasks, strict=False))
        probabilities = dict(zip(selection.items, selection.probabilities, strict=False))
        return {
            "state": selection.state,
            "choice": selection.choice,
            "practice": selection.practice,
            "effort_duration": selection.effort_duration,
            "remaining": max(0.0, selection.remaining - age),
            "items": [
                {
                    "command": item,
                    "task": tasks.get(item, ""),
                    "probability": probabilities.get(item, 0.0),
                    "lit": is_offering and item in selection.lit,
                    "upcoming": item in selection.upcoming,
                    "effort_left": max(0.0, self._effort_ends.get(item, 0.0) - self._now - age),
                }
                for item in selection.items
            ],
        }
