"""Learning a response profile from cued trials, and how well held-out trials bear it out."""

from collections.abc import Sequence
from typing import NamedTuple

from nirs_bci_core.recording import Recording
from nirs_bci_decoder.choosing.profile import ResponseProfile
from nirs_bci_decoder.responses.updating import updated_profile


class Separation(NamedTuple):
    """How far one effort stands from none, in standard deviations (d'), on held-out trials."""

    value: float
    error: float  # The standard error of `value`.
    trials: int


def fit_profile(
    runs: Sequence[Recording], old: ResponseProfile | None = None
) -> ResponseProfile | None:
    """From runs in one channel order, on top of `old`; None for EEG, or without short trials."""
    return updated_profile(old, runs)


def separations(
    runs: Sequence[Recording], old: ResponseProfile | None = None
) -> dict[str, Separation]:
    """For each task of the runs, whatever their order. Empty where `fit_profile` gives None."""
    profile = fit_profile(runs, old)
    labels = [trial.label for run in runs for trial in run.trials]
    return {
        task: Separation(value, 1.4 / labels.count(task) ** 0.5, labels.count(task))
        for task, value in (zip(profile.tasks, profile.separations, strict=True) if profile else ())
        if task in labels
    }
