"""Leaving out the trials that a pause or an abort cut short."""

import dataclasses

import numpy as np

from nirs_bci_core.errors import warn
from nirs_bci_core.recording import Recording


def without_cut_trials(run: Recording) -> Recording:
    """Their response was never recorded, so they would count as missed. Their samples go too."""
    cut = [trial for trial in run.trials if trial.onset > 0 and _is_at_an_end(trial.end, run)]
    if not cut:
        return run
    warn(f"{run.name}: left out {len(cut)} of {len(run.trials)} trials, which were cut short")
    kept = np.ones(len(run), bool)
    for trial in cut:
        kept &= (run.times < trial.onset - 0.5 / run.rate) | (run.times >= trial.end)
    return dataclasses.replace(
        run,
        values=run.values[kept],
        times=run.times[kept],
        sample_numbers=run.sample_numbers[kept],
        usable=run.usable[kept],
        events=tuple(event for event in run.events if event not in cut),
    )


def _is_at_an_end(moment: float, run: Recording) -> bool:
    """Whether no sample follows at once. A few lost samples within a trial do not cut it."""
    following = np.searchsorted(run.times, moment + 0.5 / run.rate)
    return bool(following == len(run) or run.times[following] - moment > 2 / run.rate)
