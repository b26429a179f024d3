"""From samples to innovations: what each second brings that its past did not predict."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from nirs_bci_core.arrays import Bools, Floats, Ints

ORDER = 6  # Ticks of the past that predict the next.
_TICK = 1.0  # Seconds. A mean this long all but cancels the pulse.
_LARGEST_SLOPE = 4.0  # In standard deviations.
_LEAST_PRESENT_SHARE = 0.5
# A tick counts for less while the signals are noisier than in training, and hardly more if calmer.
_NOISE_MEMORY, _LEAST_NOISE = 30, 0.7


def tick_samples(rate: float) -> int:
    return max(1, round(_TICK * rate))


class Slopes:
    """Each signal's change from one tick's mean to the next; NaN where it is out or flat."""

    def __init__(self, rate: float, channels: int) -> None:
        self._size = tick_samples(rate)
        self._waiting: Floats = np.empty((0, 2 * channels))
        self._level = np.full(2 * channels, np.nan)

    def push(self, values: Floats, usable: Bools) -> tuple[Ints, Floats]:
        """The row of `values` that ends each tick, and ticks by signals."""
        size, before = self._size, len(self._waiting)
        signals = np.where(usable[..., None], values, np.nan).reshape(len(values), len(self._level))
        signals = np.concatenate([self._waiting, signals])
        count = len(signals) // size
        self._waiting = signals[count * size :]
        ticks = signals[: count * size].reshape(count, size, len(self._level))
        levels = np.vstack([self._level, ticks.mean(axis=1)])
        self._level = levels[-1]
        slopes = np.diff(levels, axis=0)
        slopes[slopes == 0] = np.nan
        return np.arange(1, count + 1) * size - 1 - before, slopes


@dataclass(frozen=True, eq=False)
class Whitening:
    """A vector autoregression of the noise.

    Attributes
    ----------
    signals : int array, shape (signals,)
        Those in use. Channel c's HbO is signal 2c, and its HbR is 2c + 1.
    scales : array, shape (signals,)
        The standard deviations of their slopes.
    predictor : array, shape (ORDER * signals, signals)
        From the past slopes, newest first, to the next.
    precision : array, shape (signals, signals)
        Of the prediction's errors. It fills in the signals that are out.
    sphering : array, shape (signals, long signals)
        From those errors to innovations of variance 1, less what short-separation channels explain.
    """

    signals: Ints
    scales: Floats
    predictor: Floats
    precision: Floats
    sphering: Floats


class Innovation(NamedTuple):
    values: Floats
    weight: float  # Less the noisier it and the ticks before it are; 0 if it cannot be used.


def scaled(slopes: Floats, scales: Floats) -> Floats:
    """A motion artifact is cut down."""
    limited: Floats = np.clip(slopes / scales, -_LARGEST_SLOPE, _LARGEST_SLOPE)
    return limited


def has_enough(slopes: Floats) -> Bools:
    enough: Bools = np.isfinite(slopes).mean(axis=-1) >= _LEAST_PRESENT_SHARE
    return enough


class Whitener:
    """The running state of a `Whitening`."""

    def __init__(self, whitening: Whitening) -> None:
        self._whitening = whitening
        self._past = np.zeros(len(whitening.predictor))
        self._ticks = 0
        self._noise = 1.0

    def push(self, all_slopes: Floats) -> Innovation:
        """Take one row of `Slopes`."""
        whitening = self._whitening
        slopes = scaled(all_slopes[whitening.signals], whitening.scales)
        predicted = self._past @ whitening.predictor
        errors = slopes - predicted
        out = np.isnan(errors)
        share = 1.0
        if out.any():
            if not has_enough(slopes):
                self._past[:], self._ticks = 0, 0
                return Innovation(np.zeros(whitening.sphering.shape[1]), 0.0)
            share, rows = 1 - out.mean(), whitening.precision[out]
            errors[out] = -np.linalg.solve(rows[:, out], rows[:, ~out] @ errors[~out])
            slopes = np.clip(predicted + errors, -_LARGEST_SLOPE, _LARGEST_SLOPE)
        self._past = np.concatenate([slopes, self._past[: -len(slopes)]])
        self._ticks += 1
        values = errors @ whitening.sphering
        if self._ticks <= ORDER:
            return Innovation(values, 0.0)
        noise = max(float(values @ values) / len(values) / share, _LEAST_NOISE)
        self._noise += (min(noise, 4 * self._noise) - self._noise) / _NOISE_MEMORY
        return Innovation(values, float(1 / noise / self._noise**0.5))
