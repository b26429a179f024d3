"""The LVQ paper's four features of total hemoglobin."""

import functools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from nirs_bci_core.arrays import Bools, Floats, Ints
from nirs_bci_decoder.preprocessing.base import Transform
from nirs_bci_decoder.preprocessing.filters import BlockMeans, SlidingWindows
from nirs_bci_decoder.status import POOR_SIGNAL, WARMING_UP

_LEAST_SHARE_OF_CHANNELS = 0.5
_LEAST_SHARE_OF_WINDOW = 0.8


class Frame(NamedTuple):
    sample: int
    features: Floats  # The four features by channels.
    trusted: Bools  # The channels that are usable now, and were for most of the window.
    reason: str  # Why the frame cannot be classified; empty if it can.


def window_features(windows: Floats, rate: float) -> Floats:
    """For each window: the integral, that above its first value, and the extreme derivatives."""
    levels = np.moveaxis(windows, -1, 0)
    slopes = np.diff(levels, axis=0) * rate
    # Summed in a fixed order, since numpy's own order depends on the array's shape.
    integral = functools.reduce(np.add, levels) / rate
    above_first = integral - levels[0] * len(levels) / rate
    return np.stack([integral, above_first, slopes.max(axis=0), slopes.min(axis=0)], axis=1)


class TotalHemoglobin:
    """HbO + HbR, averaged over each `block` samples, and then passed through `steps`."""

    def __init__(self, block: int, steps: Sequence[Transform]) -> None:
        self._blocks = BlockMeans(block)
        self._steps = steps
        self._last: Floats | None = None

    def push(self, values: Floats, usable: Bools) -> tuple[Ints, Floats, Bools]:
        """Each whole block's last sample, its values with one component, and its usable flags."""
        total = values[..., 0] + values[..., 1]
        means, samples = self._blocks.push(np.stack([total, ~usable], axis=2))
        if not len(samples):
            return samples, means[..., :1], usable[:0]
        # A level that stands still is far from every neuron, and any of them could win.
        levels = means[..., 0]
        before = np.full(levels.shape[1], np.nan) if self._last is None else self._last
        moves, self._last = levels != np.vstack([before, levels[:-1]]), levels[-1]
        values, usable = means[..., :1], (means[..., 1] == 0) & moves
        for step in self._steps:
            values, usable = step.push(values, usable)
        return samples, values, usable


class WindowFeatures:
    def __init__(self, signal: TotalHemoglobin, length: int, rate: float) -> None:
        self._signal = signal
        self._length, self._rate = length, rate
        self._windows = SlidingWindows(length)
        self._steps = 0

    def push(self, values: Floats, usable: Bools) -> list[Frame]:
        samples, values, usable = self._signal.push(values, usable)
        if not len(samples):
            return []
        windows = self._windows.push(np.stack([values[..., 0], usable], axis=2))
        usable_steps = windows[:, :, 1].sum(axis=-1)
        trusted = usable & (usable_steps >= _LEAST_SHARE_OF_WINDOW * self._length)
        is_cold = self._steps + np.arange(1, len(samples) + 1) < self._length
        self._steps += len(samples)
        is_cold |= trusted.mean(axis=1) < _LEAST_SHARE_OF_CHANNELS
        is_poor = usable.mean(axis=1) < _LEAST_SHARE_OF_CHANNELS
        reasons = [
            POOR_SIGNAL if poor else WARMING_UP if cold else ""
            for poor, cold in zip(is_poor, is_cold, strict=True)
        ]
        features = window_features(windows[:, :, 0], self._rate)
        return list(map(Frame, samples.tolist(), features, trusted, reasons))
