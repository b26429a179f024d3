"""A response profile on a later day: the old one at its new size, or a new one."""

import dataclasses
from collections.abc import Sequence

import numpy as np

from nirs_bci_core.arrays import Floats
from nirs_bci_core.recording import Recording
from nirs_bci_decoder.responses.fitting import fit_profile
from nirs_bci_decoder.responses.profile import AGE_STEP, ResponseProfile, ResponseStream

_GAIN_SPREAD = 0.3  # By how much a response's size is taken to differ between days.
_LEAST_GAIN = 0.2  # Below this, it is gone.


def updated_profile(
    old: ResponseProfile | None, runs: Sequence[Recording]
) -> ResponseProfile | None:
    """Whichever separates better on `runs`, which are in the model's channel order."""
    new = fit_profile(runs)
    if old is None:
        return new
    gains = _gains(old, runs)
    kept = dataclasses.replace(
        old,
        courses=gains[:, None, None] * old.courses,
        separations=tuple((gains * old.separations).tolist()),
    )
    if new and set(new.tasks) == set(old.tasks) and sum(new.separations) > sum(kept.separations):
        return new
    return kept


def _gains(profile: ResponseProfile, runs: Sequence[Recording]) -> Floats:
    """Each task's response in `runs`, as a share of the profile's. It is never enlarged."""
    count, ages, _ = profile.courses.shape
    gram, products = np.eye(count) / _GAIN_SPREAD**2, np.ones(count) / _GAIN_SPREAD**2
    for run in runs:
        for segment in run.segments():
            stream = ResponseStream(profile, run.rate, len(run.montage))
            for tick in stream.push(0, run.values[segment], run.usable[segment]):
                expected = np.zeros((count, len(tick.components)))
                for trial in run.trials:
                    age = round((run.times[segment.start] + tick.time - trial.onset) / AGE_STEP)
                    if 0 <= age < ages and trial.label in profile.tasks:
                        task = profile.tasks.index(trial.label)
                        expected[task] += profile.courses[task, age]
                gram += tick.weight * expected @ expected.T
                products += tick.weight * expected @ tick.components
    gains = np.linalg.solve(gram, products)
    return np.where(gains < _LEAST_GAIN, 0.0, np.minimum(gains, 1.0))
