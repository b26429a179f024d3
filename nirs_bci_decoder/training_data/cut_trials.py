"""Leaving out the trials that a pause, an abort or a file's early end cut short."""

import dataclasses
from collections.abc import Sequence

import numpy as np

from nirs_bci_core.errors import warn
from nirs_bci_core.recording import Event, Recording
from nirs_bci_core.trials import without_bad_spans
from nirs_bci_decoder.training_data.checks import is_inside, is_labelled_as_a_whole

# Cues fall between samples, so lengths that differ by no more than this many are the same.
_SAMPLES_OF_SLACK = 2


def without_cut_trials(runs: Sequence[Recording]) -> list[Recording]:
    """Their response was never recorded, so they would count as missed. Their samples go too.

    A trial is cut if the samples stop before it has lasted as long as its task's trials do. One
    of full length stays even if its file ends with it, and so does the label of a whole file.
    Bad spans go first, with the trials that they touch.
    """
    runs = [without_bad_spans(run) for run in runs]
    cued = [(run, trial) for run in runs for trial in _cued_trials(run)]
    complete = [trial for run, trial in cued if not _samples_stop_by(trial.end, run)]
    trials = [trial for _, trial in cued]
    lengths = {task: _full_length(task, trials, complete) for task in {t.label for t in trials}}
    return [
        _without(run, [t for t in _cued_trials(run) if _is_cut(t, run, lengths[t.label])])
        for run in runs
    ]


def _cued_trials(run: Recording) -> list[Event]:
    if is_labelled_as_a_whole(run):
        return []
    return [trial for trial in run.trials if trial.onset > 1 / run.rate and is_inside(trial, run)]


def _full_length(task: str, trials: Sequence[Event], complete: Sequence[Event]) -> float:
    if lengths := [trial.duration for trial in complete if trial.label == task]:
        return min(lengths)
    lengths = [trial.duration for trial in trials if trial.label == task]
    if len(lengths) == 1 and complete:  # As in a short update: only other tasks can tell.
        lengths.append(min(trial.duration for trial in complete))
    return max(lengths)


def _is_cut(trial: Event, run: Recording, full_length: float) -> bool:
    newest = run.times[np.searchsorted(run.times, trial.end) - 1]
    recorded = newest + 1 / run.rate - trial.onset
    is_short = recorded < full_length - _SAMPLES_OF_SLACK / run.rate
    return bool(is_short) and _samples_stop_by(trial.end, run)


def _samples_stop_by(moment: float, run: Recording) -> bool:
    """Whether no sample follows at once. A few lost samples within a trial do not cut it."""
    following = np.searchsorted(run.times, moment + 0.5 / run.rate)
    return bool(
        following == len(run) or run.times[following] - moment > _SAMPLES_OF_SLACK / run.rate
    )


def _without(run: Recording, cut: Sequence[Event]) -> Recording:
    if not cut:
        return run
    warn(f"{run.name}: left out {len(cut)} of {len(run.trials)} trials, which were cut short")
    kept = np.ones(len(run), bool)
    for trial in cut:
        kept &= (run.times < trial.onset - 0.5 / run.rate) | (run.times >= trial.end)
    return dataclasses.replace(
        run.keeping(kept), events=tuple(event for event in run.events if event not in cut)
    )
