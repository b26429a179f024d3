"""From samples to ticks: each second's slope of every signal that can be trusted."""

import numpy as np

from nirs_bci_core.arrays import Bools, Floats, Ints

_TICK = 1.0  # Seconds. A mean this long all but cancels the pulse.
# A channel is out once it is so many times rougher than in training, and than the other channels
# have become. It is back below the second figure.
_NOISY, _QUIET = 3.0, 2.0
_ROUGHNESS_MEMORY, _SCALE_MEMORY = 10, 120  # Ticks.
_RETURNING_TICKS = 3  # A lost channel returns with a step, which is no noise.
LARGEST_SLOPE = 4.0  # In standard deviations. A motion artifact is cut down to this.
_DEVIATIONS_A_MEAN, _MEANS_A_MEDIAN = 1.25, 1.18  # Of the absolute values of normal noise.


def tick_samples(rate: float) -> int:
    return max(1, round(_TICK * rate))


class Slopes:
    """Each signal's change from one tick's mean to the next; NaN where it is out or flat.

    Channel c's HbO is signal 2c, and its HbR is 2c + 1. How the samples are split between calls
    changes nothing.
    """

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


def typical_size(rows: Floats) -> Floats:
    """Each column's mean absolute value, by its median, which artifacts leave alone; or NaN."""
    sizes, is_seen = np.full(rows.shape[1], np.nan), np.isfinite(rows).any(axis=0)
    sizes[is_seen] = _MEANS_A_MEDIAN * np.nanmedian(np.abs(rows[:, is_seen]), axis=0)
    return sizes


class NoisyChannels:
    """Finds the channels that have become far noisier than they were in training.

    It goes by roughness, the change from one slope to the next, to which a response adds little.
    `usual` is each signal's in training, or NaN.
    """

    def __init__(self, usual: Floats) -> None:
        self.noisy: Bools = np.zeros(len(usual) // 2, bool)
        self._usual, self._last = usual, np.full(len(usual), np.nan)
        self._ratios = np.ones(len(usual))
        self._ticks_heard = np.full(len(usual), _RETURNING_TICKS)

    def push(self, slopes: Floats) -> Floats:
        """One tick, with NaN for the noisy channels."""
        ratios, self._last = np.abs(slopes - self._last) / self._usual, slopes
        self._ticks_heard = np.where(np.isnan(slopes), 0, self._ticks_heard + 1)
        ratios[self._ticks_heard <= _RETURNING_TICKS] = np.nan
        change = np.minimum(ratios, 4 * _NOISY * self._ratios) - self._ratios
        self._ratios += np.where(np.isnan(change), 0, change) / _ROUGHNESS_MEMORY
        by_channel = np.sqrt(self._ratios[::2] * self._ratios[1::2])
        common = max(1.0, np.sort(by_channel)[len(by_channel) // 2])
        self.noisy = by_channel > common * np.where(self.noisy, _QUIET, _NOISY)
        return np.where(self.noisy.repeat(2), np.nan, slopes)


class NoiseScreen:
    """`NoisyChannels` for samples, so that a method is spared them too."""

    def __init__(self, usual: Floats, rate: float) -> None:
        self._slopes, self._channels = Slopes(rate, len(usual) // 2), NoisyChannels(usual)

    def push(self, values: Floats, usable: Bools) -> Bools:
        """What remains usable. Each tick decides on the samples after it."""
        rows, slopes = self._slopes.push(values, usable)
        noisy = [self._channels.noisy]
        for tick in slopes:
            self._channels.push(tick)
            noisy.append(self._channels.noisy)
        remaining: Bools = usable & ~np.array(noisy)[rows.searchsorted(np.arange(len(values)))]
        return remaining


class Scaler:
    """Divides each signal by its running size, which differs from day to day."""

    def __init__(self, sizes: Floats) -> None:
        self._sizes, self._count = sizes, 4

    def push(self, slopes: Floats) -> Floats:
        self._count = min(self._count + 1, _SCALE_MEMORY)
        sizes = np.where(np.isnan(self._sizes), np.abs(slopes), self._sizes)
        change = np.minimum(np.abs(slopes), LARGEST_SLOPE * sizes) - sizes
        self._sizes = sizes + np.where(np.isnan(change), 0, change) / self._count
        scaled = slopes / (_DEVIATIONS_A_MEAN * self._sizes)
        limited: Floats = np.minimum(np.maximum(scaled, -LARGEST_SLOPE), LARGEST_SLOPE)
        return limited
