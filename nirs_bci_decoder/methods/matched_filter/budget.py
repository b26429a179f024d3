"""How often rest alone drives the evidence past a level, and so the thresholds for a budget."""

from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from nirs_bci_core.arrays import Floats
from nirs_bci_decoder.scoring.activations import RESPONSE_LAG

# Training sees only a handful of false positives, so it aims this far under the budget.
_AIM = 0.9
# With several tasks, noise in a trial mostly gives a wrong command. It may do so in this share of
# the trials for each false positive a minute of the budget: in 4% at the default.
_WRONG_SHARE = 0.08
_LEVELS = np.arange(0.5, 40, 0.01)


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
