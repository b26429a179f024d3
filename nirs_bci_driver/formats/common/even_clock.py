"""MNE takes samples to be evenly spaced, so after a gap every cue would be in the wrong place."""

import dataclasses
from collections.abc import Iterable

import numpy as np

from nirs_bci_core.arrays import Floats
from nirs_bci_core.chunk import longest_dropout
from nirs_bci_core.recording import Event, Recording

# MNE passes over what begins with BAD. mne-bids would read its own BAD_ACQ_SKIP twice.
FILLED = "BAD_dropout"
_MOST_FILLED = 50_000  # Samples, unless the run has more. Gaps that need more are shortened.


def on_even_clock(run: Recording) -> tuple[Recording, Floats]:
    """The run with straight lines in its gaps, and the true time of each row, or NaN in a gap.

    A run that is even is given back itself. Each event stays with its sample.
    """
    is_gap = np.diff(run.sample_numbers) != 1
    if not is_gap.any() and np.abs(run.times - np.arange(len(run)) / run.rate).max() < 1e-6:
        return run, run.times
    longest = max(2, max(_MOST_FILLED, len(run)) // max(1, is_gap.sum()))
    steps = np.where(is_gap, np.clip(np.round(np.diff(run.times) * run.rate), 2, longest), 1)
    rows = np.cumsum([0, *steps]).astype(int)
    times = np.arange(rows[-1] + 1) / run.rate
    true_times, usable = np.full(len(times), np.nan), np.zeros((len(times), len(run.montage)), bool)
    values = np.full((len(times), *run.values.shape[1:]), np.nan)
    values[rows] = run.values
    values = without_holes(values)
    true_times[rows], usable[rows], values[rows] = run.times, run.usable, run.values
    spans = [  # A dropout that decoding bridges spoils no trial.
        Event(float(times[rows[gap] + 1]), float(steps[gap] - 1) / run.rate, FILLED)
        for gap in np.flatnonzero(steps > 1 + longest_dropout(run.rate))
    ]
    even = dataclasses.replace(
        run,
        values=values,
        times=times,
        sample_numbers=np.arange(len(times)),
        usable=usable,
        events=(*_moved(run.events, run.times, times[rows]), *spans),
    )
    return even, true_times


def moved_back(events: Iterable[Event], even_times: Floats, true_times: Floats) -> list[Event]:
    """Undo what `on_even_clock` did to the events."""
    return _moved((each for each in events if each.label != FILLED), even_times, true_times)


def without_holes(values: Floats) -> Floats:
    """With straight lines for the values that are not finite."""
    columns, rows = values.reshape(len(values), -1).T.copy(), np.arange(len(values))
    for column, known in zip(columns, np.isfinite(columns), strict=True):
        if known.any():
            column[~known] = np.interp(rows[~known], rows[known], column[known])
    return columns.T.reshape(values.shape)


def _moved(events: Iterable[Event], before: Floats, after: Floats) -> list[Event]:
    moved, shifts = [], after - before
    for event in events:
        start, end = np.interp([event.onset, event.end], before, shifts).round(9).tolist()
        onset, length = round(event.onset + start, 9), round(event.duration + end - start, 9)
        moved.append(Event(onset, max(0.0, length), event.label) if start or end else event)
    return moved
