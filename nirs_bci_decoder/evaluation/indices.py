"""The time indices of Ito, Akiyama and Hirano. Every moment falls under exactly one share."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from nirs_bci_core.labels import REST
from nirs_bci_decoder.scoring.activations import Timeline, mean_or_nan

_SHARES = ("correct", "incorrect_firing", "delay", "persistence", "no_reaction", "missed")


@dataclass(frozen=True)
class TimeIndices:
    """The six shares are percentages of the whole time, and sum to 100."""

    correct: float
    incorrect_firing: float  # A task's label at rest, or another task's; persistence apart.
    delay: float  # Rest, from an onset to the first correct output.
    persistence: float  # A correct label that is held on into the rest after its trial.
    no_reaction: float  # Rest, after the first correct output and before the trial's end.
    missed: float  # Rest, in trials that have no correct output at all.
    # Means over the trials that have a correct output; NaN if there are none.
    delay_seconds: float
    persistence_seconds: float
    stability: float  # The correct share, 0 to 1, from the first correct output to the end.
    no_reaction_trials: int  # Trials whose output is only rest.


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
        share = np.where(silent, _SHARES.index("missed"), _SHARES.index("incorrect_firing"))
        for trial, inside in zip(timeline.trials, rows, strict=True):
            hits = np.flatnonzero(labels[inside] == trial.label)
            if len(hits) == 0:
                no_reaction_trials += bool(silent[inside].all())
                continue
            first, stop = inside.start + hits[0], inside.stop
            before, after = slice(inside.start, first), slice(first, stop)
            share[before][silent[before]] = _SHARES.index("delay")
            share[after][silent[after]] = _SHARES.index("no_reaction")
            is_held = (
                stop < len(times)
                and at_rest[stop]
                and labels[stop - 1] == labels[stop] == trial.label
            )
            held = changes[np.searchsorted(changes, stop, "right")] - stop if is_held else 0
            share[stop : stop + held] = _SHARES.index("persistence")
            delays.append(max(0.0, times[first] - trial.onset))
            persistences.append(spans[stop : stop + held].sum())
            stabilities.append(spans[inside][hits].sum() / spans[after].sum())
        share[correct] = _SHARES.index("correct")
        for name, total in zip(_SHARES, np.bincount(share, spans, len(_SHARES)), strict=True):
            seconds[name] += float(total)
    whole = sum(seconds.values())
    return TimeIndices(
        **{name: 100 * part / whole if whole else np.nan for name, part in seconds.items()},
        delay_seconds=mean_or_nan(delays),
        persistence_seconds=mean_or_nan(persistences),
        stability=mean_or_nan(stabilities),
        no_reaction_trials=no_reaction_trials,
    )
