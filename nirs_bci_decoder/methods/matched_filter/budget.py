"""How often rest alone drives the evidence past a level, and so the thresholds for a budget."""

from dataclasses import dataclass, replace

import numpy as np

from nirs_bci_core.arrays import Bools, Floats

# Training sees only a handful of false positives, so it aims this far under the budget.
_AIM = 0.9
# With several tasks, noise in a trial mostly gives a wrong command, which weighs this much more.
_WRONG_COST = 2.5
_LEVELS = np.arange(0.5, 40, 0.01)
_QUANTILES, _NORMAL_QUANTILES = (0.6, 0.975), (0.253, 1.960)
_DEVIATIONS_PER_MEDIAN = 1.48
_LEAST_FREEDOM = 3.0


@dataclass(frozen=True, eq=False)
class FalseRate:
    """Rice's formula for the upward crossings of smooth normal noise. Each array is by task."""

    centre: Floats
    spread: Floats
    swings: Floats  # Crossings of the centre in a minute.
    freedom: float | None = None  # Student's degrees of freedom; None if the spread is known.

    @classmethod
    def of(cls, evidence: Floats, resting: Bools, step: float) -> "FalseRate":
        # Fitted to the upper quantiles, so that the dip at a task's end does not widen it.
        lower, upper = np.quantile(evidence[resting], _QUANTILES, axis=0)
        spread = np.maximum((upper - lower) / np.ptp(_NORMAL_QUANTILES), 1e-3)
        changes = np.diff(evidence, axis=0)[resting[1:]]
        speed = _DEVIATIONS_PER_MEDIAN * np.median(np.abs(changes), axis=0) * 60 / step
        return cls(lower - _NORMAL_QUANTILES[0] * spread, spread, speed / spread / (2 * np.pi))

    def scaled(self, factor: float) -> "FalseRate":
        return replace(self, swings=factor * self.swings)

    def measured_in(self, seconds: float) -> "FalseRate":
        """With heavier tails, since the noise of a short rest may have been small by luck."""
        half_waves = 2 * float(self.swings.mean()) * seconds / 60  # Each is about one fresh sample.
        return replace(self, freedom=max(half_waves, _LEAST_FREEDOM))

    def at(self, levels: Floats) -> Floats:
        """Activations a minute, of all tasks together. The last axis of `levels` is the tasks'."""
        heights = np.maximum(levels - self.centre, 0) / self.spread
        squares = heights**2
        if self.freedom is not None:
            squares = (self.freedom - 1) * np.log1p(squares / self.freedom)
        rate: Floats = (self.swings * np.exp(-0.5 * squares)).sum(axis=-1)
        return rate

    def level_for(self, rate: float) -> float:
        too_low = int((self.at(_LEVELS[:, None]) > rate).sum())
        return float(_LEVELS[min(too_low, len(_LEVELS) - 1)])

    def level_within(self, budget: float) -> float:
        share_wrong = 1 - 1 / len(self.centre)
        return self.level_for(_AIM * budget / (1 + _WRONG_COST * share_wrong))
