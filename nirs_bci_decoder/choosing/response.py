"""The response to an effort, as a Bayesian linear model: smooth curves times patterns."""

import functools
import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from nirs_bci_core.arrays import Floats, Ints
from nirs_bci_decoder.choosing.noise import Noise
from nirs_bci_decoder.choosing.ticks import tick_samples

AGE_STEP = 0.25  # Seconds between the rows of a curve.
EVOKED = -1  # In place of a task's number: what any light evokes, wanted or not.
_FADING = 13.0  # Seconds after an effort's end in which its response is followed.
_SMOOTHNESS = 3.0  # Seconds over which a response is taken to change little.
_PEAKS = (4, 5, 6, 7)  # Shapes of the gamma densities that stand for usual hemodynamic responses.
_USUAL_SHARE = 2.5  # The prior's variance for those, beside 1 for any smooth course.
_LEAST_CURVE = 0.01  # Of the prior's largest variance.
_PRIOR_VARIANCE = 0.01  # Of a curve's weight on one innovation, before any trial is seen.
_EVOKED_SIZE = 2.0  # A wide prior, as what it held back would pass for part of an effort.
_SLOPE_RIDGE = 10.0


class Effort(NamedTuple):
    onset: float
    task: int
    size: float = 1.0  # Less than 1 also where it is not sure that there was one.


class Moments(NamedTuple):
    """All that a stretch of ticks says about the responses. Those of two stretches add up."""

    gram: Floats  # Curves by curves.
    innovations: Floats  # Curves by innovations.
    slopes: Floats  # Curves by signals.

    @classmethod
    def of(cls, design: Floats, weights: Floats, innovations: Floats, ticks: Floats) -> "Moments":
        weighted = design.T * weights
        return cls(weighted @ design, weighted @ innovations, weighted @ np.nan_to_num(ticks))

    def plus(self, other: "Moments", share: float = 1.0) -> "Moments":
        return Moments(*(a + share * b for a, b in zip(self, other, strict=True)))

    def times(self, share: float) -> "Moments":
        return Moments(*(share * each for each in self))

    def patterns(self, noise: Noise) -> Floats:
        """Curves by innovations: the posterior mean."""
        values, vectors = np.linalg.eigh(self.gram)
        priors = _PRIOR_VARIANCE * noise.spreads
        gains = priors / (1 + np.maximum(values, 0)[:, None] * priors)
        rotated = vectors.T @ self.innovations @ noise.directions
        patterns: Floats = vectors @ (gains * rotated) @ noise.directions.T
        return patterns

    def slope_patterns(self) -> Floats:
        """Curves by signals: what to take out of the ticks to leave their noise."""
        return np.linalg.solve(self.gram + _SLOPE_RIDGE * np.eye(len(self.gram)), self.slopes)


class Curves:
    """The time courses of which each task's response is made, and last those of any light's.

    Attributes
    ----------
    table : array, shape (tasks + 1, ages, curves)
        Each task has curves of its own. The last age is past the end, and 0.
    span : float
        Seconds for which a response is followed.
    """

    def __init__(self, durations: Iterable[float], rate: float) -> None:
        *tasks, evoked = [_main_curves(each) for each in (*durations, 2.0)]
        blocks = [*tasks, _EVOKED_SIZE * evoked]
        ends = np.cumsum([block.shape[1] for block in blocks])
        self.table = np.zeros((len(blocks), max(map(len, blocks)) + 1, ends[-1]))
        for rows, block, end in zip(self.table, blocks, ends, strict=True):
            rows[: len(block), end - block.shape[1] : end] = block
        self.span, self._tick = self.table.shape[1] * AGE_STEP, tick_samples(rate) / rate

    def rows(self, ages: Floats) -> Ints:
        """Of `table`, for these seconds since an onset."""
        rows = np.rint(ages / AGE_STEP).astype(int)
        return np.where((rows >= 0) & (rows < self.table.shape[1]), rows, -1)

    def design(self, times: Floats, efforts: Iterable[Effort]) -> Floats:
        """Ticks by curves."""
        design = np.zeros((len(times), self.table.shape[2]))
        for onset, task, size in efforts:
            inside = slice(*times.searchsorted([onset, onset + self.span]))
            design[inside] += size * self.table[task, self.rows(times[inside] - onset)]
        return design

    def norms(self, patterns: Floats) -> Floats:
        """Of the innovations that one effort at each task brings."""
        squares = ((self.table[:EVOKED] @ patterns) ** 2).sum(axis=(1, 2))
        norms: Floats = np.sqrt(squares * AGE_STEP / self._tick + 1e-30)
        return norms

    def courses(self, patterns: Floats) -> Floats:
        """Tasks by ages by innovations, each at norm 1."""
        courses: Floats = self.table[:EVOKED] @ patterns / self.norms(patterns)[:, None, None]
        return courses

    def scores(
        self, times: Floats, matches: Floats, weights: Floats, courses: Floats, onsets: Floats
    ) -> tuple[Floats, Floats]:
        """Tasks by onsets: the matched filter's output, and what an effort of norm 1 would give.

        `matches` is ticks by tasks by ages: the innovations on `courses`.
        """
        rows = self.rows(times - onsets[:, None])
        outputs = np.einsum("otk,t->ko", matches[np.arange(len(times)), :, rows], weights)
        return outputs, (courses**2).sum(axis=2)[:, rows] @ weights


@functools.lru_cache(16)
def _main_curves(duration: float) -> Floats:
    """Ages by curves: the main components of a prior on a response's slopes."""
    ages = np.arange(0, duration + _FADING, AGE_STEP)
    corners = [0, 1.5, duration + 4, duration + _FADING - 2, duration + _FADING]
    size = np.interp(ages, corners, [0.2, 1, 1, 0.5, 0])
    prior = np.exp(-0.5 * ((ages[:, None] - ages) / _SMOOTHNESS) ** 2) * np.outer(size, size)
    edges = np.maximum([ages, ages - duration], 0)
    for peak in _PEAKS:
        rise, fall = edges ** (peak - 1) * np.exp(-edges) / math.gamma(peak)
        usual = (
            rise - fall - 0.5 * np.interp(ages - 1, ages, rise - fall)
        )  # As whitening leaves it.
        prior += _USUAL_SHARE * np.outer(usual, usual) / (usual**2).max() / len(_PEAKS)
    values, vectors = np.linalg.eigh(prior)
    kept = values > _LEAST_CURVE * values[-1]
    # A stored model's moments rest on these curves, so their signs must be alike on any machine.
    signs = np.sign(np.exp(-ages / _SMOOTHNESS) @ vectors[:, kept])
    curves: Floats = vectors[:, kept] * signs * np.sqrt(values[kept])
    return curves
