"""Confidence intervals and tests for few people and few trials."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

CONFIDENCE = 0.95
MOST_ENUMERATED = 16  # Values up to which every pattern of signs is tried.
RANDOM_FLIPS = 99_999
_TAIL = (1 - CONFIDENCE) / 2


class Estimate(NamedTuple):
    """A value and its confidence interval, from `n` people or trials. What is unknown is NaN."""

    value: float
    low: float
    high: float
    n: int


def mean_interval(
    values: Sequence[float], lowest: float = -math.inf, highest: float = math.inf
) -> Estimate:
    """The mean of the known values, with Student's t interval, cut to what is possible.

    Values that are all the same have none: an interval of no width would claim certainty.
    """
    from scipy.special import stdtrit

    known = np.array([value for value in values if not math.isnan(value)])
    if len(known) == 0:
        return Estimate(math.nan, math.nan, math.nan, 0)
    mean, count = float(known.mean()), len(known)
    if np.allclose(known, mean, rtol=0):
        return Estimate(mean, math.nan, math.nan, count)
    half = float(stdtrit(count - 1, 1 - _TAIL) * known.std(ddof=1) / math.sqrt(count))
    return Estimate(mean, max(lowest, mean - half), min(highest, mean + half), count)


def percent_interval(hits: int, trials: int) -> Estimate:
    """With the exact interval of Clopper and Pearson."""
    from scipy.stats import binomtest

    low, high = binomtest(hits, trials).proportion_ci(CONFIDENCE, "exact")
    return Estimate(100 * hits / trials, 100 * float(low), 100 * float(high), trials)


def sign_flip_test(differences: Sequence[float], *, two_sided: bool = False) -> float:
    """The p-value of a paired permutation test that the mean difference is above, or not, zero."""
    from scipy.stats import permutation_test

    if len(differences) < 2:  # SciPy takes no fewer, and one value has only its two signs.
        return (
            math.nan if not len(differences) else 1.0 if two_sided or differences[0] <= 0 else 0.5
        )
    test = permutation_test(
        [np.asarray(differences, float)],
        np.mean,
        permutation_type="samples",
        alternative="two-sided" if two_sided else "greater",
        n_resamples=RANDOM_FLIPS,
        vectorized=True,
        random_state=0,
    )
    return float(test.pvalue)


def holm(p_values: Sequence[float]) -> list[float]:
    """Adjusted for their number, by Holm's step-down method."""
    order = np.argsort(p_values)
    scaled = np.asarray(p_values, float)[order] * np.arange(len(order), 0, -1)
    adjusted = np.minimum(1.0, np.maximum.accumulate(scaled))
    return [float(value) for value in adjusted[np.argsort(order)]]
