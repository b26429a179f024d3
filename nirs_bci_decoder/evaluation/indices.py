"""The time indices of Ito, Akiyama and Hirano. Every moment falls under exactly one share."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from nirs_bci_core.labels import REST
from nirs_bci_decoder.scoring.activations import Timeline, mean_or_nan


class TimeIndices(NamedTuple):
    """The six shares are percentages of the whole time, and sum to 100."""

    correct_output: float
    incorrect_firing: float  # A task's label at rest, or another task's; persistence apart.
    delay_time: float  # Rest, from an onset to the first correct output.
    persistence_time: float  # A correct label that is held on into the rest after its trial.
    no_reaction_time: float  # Rest, after the first correct output and before the trial's end.
    missed_time: float  # Rest, in trials that have no correct output at all.
    # Means over the trials that have a correct output; NaN if there are none.
    mean_delay: float
    mean_persistence: float
    stability: float  # The correct share, 0 to 1, from the first correct output to the end.
    no_reaction_trials: int  # Trials whose output is only rest.


_SHARES = TimeIndices._fields[:6]


def time_indices(timelines: Iterable[Timeline]) -> TimeIndices:
    seconds: dict[str, float] = dict.fromkeys(_SHARES, 0.0)
    delays, persistences, stabilities = [], [], []
    no_reaction_trials = 0
    for timeline in timelines:
        times, labels = timeline.times, timeline.labels
        spans = np.diff(times, append=timeline.end)
        rows = [slice(*np.searchsorted(times, [t.onset, t.end])) for t in timeline.trials]
        cues = np.full(len(times), REST, dtype=object)
        for trial, inside in zip(timeline.trials, rows, strict=True):
            cues[inside] = trial.label
        correct, silent, at_rest = labels == cues, labels == REST, cues == REST
        is_change = (labels[1:] != labels[:-1]) | (at_rest[1:] != at_rest[:-1])
        changes = np.append(np.flatnonzero(is_change) + 1, len(times))
        # Later lines overrule earlier ones.
        share = np.where(silent, _SHARES.index("missed_time"), _SHARES.index("incorrect_firing"))
        for trial, inside in zip(timeline.trials, rows, strict=True):
            hits = np.flatnonzero(labels[inside] == trial.label)
            if len(hits) == 0:
                no_reaction_trials += bool(silent[inside].all())
                continue
            first, stop = inside.start + hits[0], inside.stop
            before, after = slice(inside.start, first), slice(first, stop)
            share[before][silent[before]] = _SHARES.index("delay_time")
            share[after][silent[after]] = _SHARES.index("no_reaction_time")
            is_held = (
                stop < len(times)
                and at_rest[stop]
                and labels[stop - 1] == labels[stop] == trial.label
            )
            held = changes[np.searchsorted(changes, stop, "right")] - stop if is_held else 0
            share[stop : stop + held] = _SHARES.index("persistence_time")
            delays.append(max(0.0, times[first] - trial.onset))
            persistences.append(spans[stop : stop + held].sum())
            stabilities.append(spans[inside][hits].sum() / spans[after].sum())
        share[correct] = _SHARES.index("correct_output")
        for name, total in zip(_SHARES, np.bincount(share, spans, len(_SHARES)), strict=True):
            seconds[name] += float(total)
    whole = sum(seconds.values())
    return TimeIndices(
        **{name: 100 * part / whole if whole else np.nan for name, part in seconds.items()},
        mean_delay=mean_or_nan(delays),
        mean_persistence=mean_or_nan(persistences),
        stability=mean_or_nan(stabilities),
        no_reaction_trials=no_reaction_trials,
    )
