"""What the evidence on held-out trials says of false positives, and so of thresholds.

A count of a few false positives is too noisy to set a threshold by. So the evidence is split into
its mean course about the cues and the noise that is left, and a formula gives the rate from those.
The cues' times serve only to measure; the running decoder knows nothing of them.
"""

from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from nirs_bci_core.arrays import Floats
from nirs_bci_decoder.methods.matched_filter.examples import LATEST_PEAK, Examples
from nirs_bci_decoder.scoring.activations import RESPONSE_LAG

# Training sees only a handful of false positives, so it aims this far under the budget.
_AIM = 0.9
# With several tasks, noise in a trial mostly gives a wrong command. It may do so in this share of
# the trials for each false positive a minute of the budget: in 4% at the default.
_WRONG_SHARE = 0.08
_LEVELS = np.arange(0.5, 40, 0.01)
# A strong response needs no low threshold, and its own undershoot would cross one.
_LEAST_SHARE_OF_HEIGHT = 0.5
# Seconds after an onset from which a response is looked for, and after its wanted peak until which.
_EARLIEST_RESPONSE, _LATEST_RESPONSE = 2.0, 4.0
_DEVIATIONS_PER_MEAN = np.sqrt(np.pi / 2)
# Rests between trials also hold the difference of each response from the mean one, and filters
# that lack a stretch are noisier than the saved one. So idle noise is about this share of what is
# measured, though not below 1, the noise of the very data that the filters were fitted to.
_IDLE_SHARE = 0.88
# Crossings are also counted, at these distances in spreads from the level that gives this rate.
# The formula is worth so many of them, so only a long calibration corrects it much.
_PROBES, _PROBED_RATE, _FORMULA_WORTH = np.array([-0.5, -0.25, 0.0, 0.25]), 0.5, 15
_LEAST_SPREAD = 1e-3
# The latest peak detects most in most people. Each square second before it takes this many
# standard deviations off the margin that one trial shows, so a few trials cannot mislead.
_EARLY_PEAK_PENALTY = 0.5


def aimed_rate(budget: float, durations: Sequence[float]) -> float:
    """The false positives a minute to set thresholds for, with tasks of these lengths."""
    minutes = (float(np.mean(durations)) + RESPONSE_LAG) / 60
    exposure = minutes * (1 - 1 / len(durations))
    return budget * (min(_AIM, _WRONG_SHARE / exposure) if exposure else _AIM)


@dataclass(frozen=True, eq=False)
class FalseRate:
    """Rice's formula for the upward crossings of smooth normal noise. The last axis is the tasks'.

    In idle time the noise is about `centre`. Between trials it rides on the mean course of the
    last response, which mostly holds it down, but may rebound.
    """

    centre: Floats
    spread: Floats
    swings: Floats  # Crossings of the centre in a minute.
    freedom: float | None = None  # Student's degrees of freedom. Only release 1's models have any.
    course: Floats | None = None  # The mean evidence at moments of the rests in training.
    climbs: Floats | None = None  # How much its slope at those moments multiplies the crossings.
    covers_idle_time: bool = True

    def idle(self, levels: Floats) -> float:
        """Activations a minute, of all tasks together."""
        return float(self._crossings(levels - self.centre).sum())

    def paced(self, levels: Floats) -> float:
        """The same in rests like those in training."""
        if self.course is None or self.climbs is None:
            return self.idle(levels)
        return float((self.climbs * self._crossings(levels - self.course)).mean(axis=0).sum())

    def level_for(self, rate: float) -> float:
        def is_enough(level: Floats) -> bool:
            if self.covers_idle_time and self.idle(level) > rate:
                return False
            return self.paced(level) <= rate

        too_low = bisect_left(_LEVELS, True, key=is_enough)
        return float(_LEVELS[min(too_low, len(_LEVELS) - 1)])

    def _crossings(self, heights: Floats) -> Floats:
        squares = (np.maximum(heights, 0) / self.spread) ** 2
        if self.freedom is not None:
            squares = (self.freedom - 1) * np.log1p(squares / self.freedom)
        crossings: Floats = self.swings * np.exp(-0.5 * squares)
        return crossings


@dataclass(frozen=True, eq=False)
class Calibration:
    """Of the filters for one peak."""

    false_rate: FalseRate
    heights: Floats  # The top of each task's mean response.

    @property
    def least_thresholds(self) -> Floats:
        return _LEAST_SHARE_OF_HEIGHT * self.heights

    def margins(self, rate: float) -> Floats:
        """By how many spreads each task's mean response passes the level that gives `rate`."""
        margins: Floats = self.heights - self.false_rate.level_for(rate)
        return margins / self.false_rate.spread


def calibrate(examples: Examples, evidence: Floats, for_idle_time: bool) -> list[Calibration]:
    """One for each of the examples' peaks. `evidence` is steps by peaks by tasks."""
    courses = _mean_courses(examples, evidence)
    return [
        Calibration(
            _false_rate(examples, evidence[:, place], courses[:, place], for_idle_time),
            _heights(examples, evidence[:, place], peak),
        )
        for place, peak in enumerate(examples.peaks)
    ]


def best_peak(peaks: Sequence[float], margins: Floats, trials: int, delay_cost: float) -> int:
    """The place of the peak that detects most, when each second costs `delay_cost` percent.

    `margins` is peaks by tasks: how far the mean response passes the threshold, in standard
    deviations. A strong response is detected at any peak, so it gets an early one.
    """
    from scipy.special import ndtr

    seconds = np.array(peaks)
    penalty = _EARLY_PEAK_PENALTY * (LATEST_PEAK - seconds) ** 2 / max(trials, 1)
    detected = ndtr(margins - penalty[:, None]).mean(axis=1)
    return int(np.argmax(detected * np.exp(-delay_cost / 100 * seconds)))


def updated_least_thresholds(old: Floats, examples: Examples, evidence: Floats) -> Floats:
    """They follow today's responses; the old ones count as one trial. There is one peak."""
    today = _LEAST_SHARE_OF_HEIGHT * _heights(examples, evidence[:, 0], examples.peaks[0])
    trials = examples.trial_counts(examples.ready)
    least: Floats = (old + trials * today) / (1 + trials)
    return least


def _mean_courses(examples: Examples, evidence: Floats) -> Floats:
    design = examples.phases[examples.ready]
    known = evidence[examples.ready].reshape(len(design), -1)
    gram = design.T @ design
    weights = np.linalg.solve(gram + 1e-3 * np.eye(len(gram)), design.T @ known)
    courses: Floats = (examples.phases @ weights).reshape(evidence.shape)
    return courses


def _false_rate(
    examples: Examples, evidence: Floats, course: Floats, for_idle_time: bool
) -> FalseRate:
    from scipy.special import ndtr

    resting, grid = np.flatnonzero(examples.at_rest & examples.ready), examples.grid
    noise = evidence - course
    spread = np.maximum(_DEVIATIONS_PER_MEAN * np.abs(noise[resting]).mean(axis=0), _LEAST_SPREAD)
    speed = _DEVIATIONS_PER_MEAN * np.abs(noise[resting] - noise[resting - 1]).mean(axis=0)
    moments = resting[:: grid.steps(1.0)]
    slopes = (course[moments] - course[moments - 1]) / np.maximum(speed, _LEAST_SPREAD)
    # The mean of n trials takes 1/n of the noise with it, and filters that lack one of them add
    # about as much. That cancels, except for the fewest trials.
    trials = max(len(examples.trials) / len(examples.tasks), 1.5)
    measured = spread * trials / np.sqrt(trials**2 - 1)
    formula = FalseRate(
        centre=np.zeros(len(spread)),
        spread=np.maximum(_IDLE_SHARE * measured, 1),
        swings=speed / spread / (2 * np.pi) * 60 / grid.step,
        course=course[moments],
        climbs=np.exp(-0.5 * slopes**2) + np.sqrt(2 * np.pi) * slopes * ndtr(slopes),
        covers_idle_time=False,
    )
    levels = formula.level_for(_PROBED_RATE) + _PROBES * formula.spread.mean()
    before, after = evidence[resting - 1, :, None], evidence[resting, :, None]
    counted = np.count_nonzero((before <= levels) & (after > levels))
    expected = sum(map(formula.paced, levels)) * examples.rest_seconds / 60
    swings = formula.swings * (counted + _FORMULA_WORTH) / (expected + _FORMULA_WORTH)
    return replace(formula, swings=swings, covers_idle_time=for_idle_time)


def _heights(examples: Examples, evidence: Floats, peak: float) -> Floats:
    ages = np.arange(_EARLIEST_RESPONSE, peak + _LATEST_RESPONSE, 0.5)
    heights = np.zeros(len(examples.tasks))
    for number, task in enumerate(examples.tasks):
        if onsets := [trial.onset for trial in examples.trials if trial.label == task]:
            responses = np.interp(np.add.outer(onsets, ages), examples.times, evidence[:, number])
            heights[number] = responses.mean(axis=0).max()
    return heights
