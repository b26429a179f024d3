"""MNE takes samples to be evenly spaced, so after a gap every cue would be in the wrong place."""

import dataclasses

import numpy as np

from nirs_bci_core.arrays import Floats, Ints
from nirs_bci_core.recording import Event, Recording

# MNE passes over what begins with BAD. mne-bids would read its own BAD_ACQ_SKIP twice.
SKIPPED = "BAD_dropout"
_LONGEST_FILL = 60.0  # Seconds. A longer gap is shortened to this.
_LONGEST_BRIDGE = 0.5  # Seconds of a dropout that decoding bridges, and that spoils no trial.


def on_even_clock(run: Recording) -> tuple[Recording, str]:
    """The run with straight lines for what is missing, and that in words; empty if nothing was."""
    steps = np.diff(run.sample_numbers)
    steps = np.where(steps < 1, 2, np.minimum(steps, max(2, round(_LONGEST_FILL * run.rate))))
    rows = np.concatenate([[0], np.cumsum(steps)]).astype(int)
    times = np.arange(rows[-1] + 1) / run.rate
    usable = np.zeros((len(times), len(run.montage)), bool)
    usable[rows] = run.usable

    def moved(event: Event) -> Event:
        start, end = np.interp([event.onset, event.end], run.times, times[rows] - run.times).round(
            6
        )
        length = max(0.0, event.duration + (end - start))
        return Event(float(event.onset + start), float(length), event.label)

    gaps = np.flatnonzero(steps > 1)
    skips = [
        Event(float(times[rows[gap] + 1]), float(seconds), SKIPPED)
        for gap in gaps
        if (seconds := (steps[gap] - 1) / run.rate) > _LONGEST_BRIDGE
    ]
    columns = run.values.reshape(len(run), -1).T
    values = np.stack([_filled(column, rows) for column in columns], axis=1)
    even = dataclasses.replace(
        run,
        values=values.reshape(len(times), *run.values.shape[1:]),
        times=times,
        sample_numbers=np.arange(len(times)),
        usable=usable,
        events=(*map(moved, run.events), *skips),
    )
    holes = int(np.isfinite(values[rows]).sum() - np.isfinite(columns).sum())
    filled = [
        *[f"{len(gaps)} gap(s) of {(len(times) - len(run)) / run.rate:.1f} s"] * bool(len(gaps)),
        *[f"{holes} missing value(s)"] * bool(holes),
    ]
    marked = f"; gaps over {_LONGEST_BRIDGE:g} s are marked {SKIPPED}" * bool(skips)
    return even, f"straight lines fill {' and '.join(filled)}{marked}" if filled else ""


def _filled(column: Floats, rows: Ints) -> Floats:
    known = np.isfinite(column)
    if not known.any():
        return np.full(rows[-1] + 1, np.nan)
    return np.interp(np.arange(rows[-1] + 1), rows[known], column[known])
