"""The response profile of a model from the second release, in today's form."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from nirs_bci_decoder.choosing.fitting import Table, fit_table
from nirs_bci_decoder.choosing.profile import ResponseProfile
from nirs_bci_decoder.choosing.response import AGE_STEP, Effort
from nirs_bci_decoder.choosing.ticks import LARGEST_SLOPE, tick_samples

_TRIALS, _FOLDS, _COUNTED_TRIALS = 80, 3, 6.0
_SHRINKAGE = 0.1  # The share by which the stored variances were enlarged.


def migrated_profile(stored: Mapping[str, Any], rate: float, channels: int) -> ResponseProfile:
    """It describes the noise and the responses in full, so trials are drawn from it and fitted."""
    whitening, courses = stored["whitening"], stored["courses"]
    signals, predictor, sphering = (whitening[k] for k in ("signals", "predictor", "sphering"))
    covariance = np.linalg.inv(whitening["precision"])
    covariance -= np.diag(np.diag(covariance) * (_SHRINKAGE / (1 + _SHRINKAGE) - 1e-4))
    # The innovations are what the short signals leave, so those are the least related to them.
    by_relation = np.argsort(np.linalg.norm(covariance @ sphering, axis=1))
    short, long = np.split(by_relation, [len(signals) - sphering.shape[1]])
    courses = courses @ np.linalg.pinv(stored["projection"]) @ np.linalg.inv(sphering[long])

    random, tick = np.random.default_rng(0), tick_samples(rate) / rate
    ages = np.arange(0, (courses.shape[1] - 1) * AGE_STEP, tick)
    starts = np.cumsum(len(ages) + random.integers(10, size=max(_TRIALS, 30 * len(courses))))
    count = starts[-1] + len(ages)
    ticks = random.multivariate_normal(np.zeros(len(signals)), covariance, count, method="eigh")
    efforts = [Effort(start * tick, number % len(courses)) for number, start in enumerate(starts)]
    for start, effort in zip(starts, efforts, strict=True):
        ticks[start : start + len(ages), long] += courses[
            effort.task, (ages / AGE_STEP).astype(int)
        ]
    past = np.zeros(len(predictor))
    for row in ticks:
        row[:] = np.clip(row + past @ predictor, -LARGEST_SLOPE, LARGEST_SLOPE)
        past = np.concatenate([row, past[: -len(row)]])

    slopes, is_short = np.full((count, 2 * channels), np.nan), np.zeros(channels, bool)
    slopes[:, signals], is_short[signals[short] // 2] = ticks * whitening["scales"], True
    times, tasks, durations = np.arange(count) * tick, stored["tasks"], stored["durations"]
    table = Table(times, slopes, efforts, is_short, tasks, durations, rate)
    # Drawn trials are cleaner than real ones, on which the stored d' was measured.
    scores = _COUNTED_TRIALS * np.array([stored["separations"], np.ones(len(tasks))])
    return replace(fit_table(table, None, _FOLDS)[0], trained_scores=scores)
