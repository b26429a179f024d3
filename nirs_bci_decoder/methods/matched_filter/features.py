"""From samples to the recent course of each channel, in units of its own noise."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from nirs_bci_core.arrays import Bools, Floats, Ints

# Seconds of signal that a decision rests on. With more, a decoder learns the rhythm of the cues.
MEMORY = 12.0
_STEP = 0.25
# A slope is the difference of two neighbouring means this long, which all but cancels the pulse.
SLOPE_SPAN = 1.0
_COSINES = 7

_NOISE_MEMORY = 60.0
_NOISE_SETTLING = 5.0
_LARGEST_SLOPE = 7.5  # In mean absolute slopes; about 6 standard deviations.
_LEAST_NOISE = 1e-30
# A channel is dropped once it has been out for this long, with no clean `MEMORY` in between.
_LONGEST_DROPOUT = 1.0


@dataclass(frozen=True)
class Grid:
    """The steps at which decisions fall, for a sampling rate."""

    rate: float

    @cached_property
    def block(self) -> int:
        """Samples in a step."""
        return max(1, round(_STEP * self.rate))

    @cached_property
    def step(self) -> float:
        return self.block / self.rate

    @cached_property
    def memory(self) -> int:
        return int(MEMORY / self.step)

    def steps(self, seconds: float) -> int:
        return max(1, round(seconds / self.step))

    @cached_property
    def slope_kernel(self) -> Floats:
        """Weights on the changes from step to step."""
        mean = np.ones(self.steps(SLOPE_SPAN))
        return np.convolve(mean, mean) / len(mean)

    @cached_property
    def cosines(self) -> Floats:
        """Cosines by slopes, oldest first. The faster ones are smaller, so they count for less."""
        length = self.memory - len(self.slope_kernel)
        orders = np.arange(min(_COSINES, length))[:, None]
        cosines = np.cos(np.pi * orders * (np.arange(length) + 0.5) / length)
        scaled: Floats = cosines / np.sqrt((cosines**2).sum(axis=1, keepdims=True) * (1 + orders))
        return scaled


class Frame(NamedTuple):
    sample: int
    features: Floats  # Cosines by signals. A channel's two signals, HbO and HbR, lie side by side.
    kept: Bools  # The channels that are not dropped. The same object for as long as it holds.
    present: Bools  # The channels that gave a signal in this very step.


class FeatureStream:
    """Works a step at a time on arrays of a fixed shape, so chunk size cannot change a bit."""

    def __init__(self, grid: Grid, channels: int) -> None:
        self._grid = grid
        self._samples = 0
        self._block = np.zeros((grid.block, channels, 2))
        self._previous: Floats | None = None
        self._all: Bools = np.ones(channels, bool)
        # Each of these is `_all` itself while no channel is out, which spares the usual step work.
        self._usable = self._was_usable = self._all
        self._changes = np.zeros((len(grid.slope_kernel), 2 * channels))
        self._slopes = np.zeros((grid.cosines.shape[1], 2 * channels))
        self._noise = _Noise(grid, 2 * channels)
        self._health = _Health(grid, channels)

    def push(self, values: Floats, usable: Bools) -> list[Frame]:
        frames = []
        size, row = len(self._block), 0
        has_faults = np.count_nonzero(usable) < usable.size
        while row < len(values):
            filled = self._samples % size
            count = min(size - filled, len(values) - row)
            self._block[filled : filled + count] = values[row : row + count]
            if has_faults:
                self._usable = self._usable & usable[row : row + count].all(axis=0)
            row += count
            self._samples += count
            if filled + count == size:
                frames.append(self._step())
        return frames

    def _step(self) -> Frame:
        level = np.add.reduce(self._block).ravel()
        previous, self._previous = self._previous, level
        change = level - (level if previous is None else previous)
        present = self._all
        if self._usable is not present or self._was_usable is not present:
            present = self._usable & self._was_usable
            change[~np.repeat(present, 2)] = 0
        self._was_usable, self._usable = self._usable, self._all
        _shift_in(self._changes, change)
        slope = self._grid.slope_kernel.dot(self._changes)
        all_move = np.count_nonzero(slope) == len(slope)
        if not all_move and previous is not None:
            present = present & self._changes.any(axis=0).reshape(-1, 2).any(axis=1)
        _shift_in(self._slopes, self._noise.scaled(slope, all_move))
        features = self._grid.cosines.dot(self._slopes)
        return Frame(self._samples - 1, features, self._health.kept_after(present), present)


def _shift_in(history: Floats, newest: Floats) -> None:
    history[:-1] = history[1:]
    history[-1] = newest


class _Noise:
    """Each signal's mean absolute slope. Motion artifacts are cut down before they enter it."""

    def __init__(self, grid: Grid, signals: int) -> None:
        self._level = np.full(signals, _LEAST_NOISE)
        self._seen = np.zeros(signals)
        self._memory, self._settling = grid.steps(_NOISE_MEMORY), grid.steps(_NOISE_SETTLING)
        self._is_settled = False

    def scaled(self, slope: Floats, all_move: bool) -> Floats:
        size = np.abs(slope)
        limited = np.minimum(size, _LARGEST_SLOPE * self._level)
        if self._is_settled and all_move:
            self._level += (limited - self._level) / self._memory
        else:
            moves = size > 0  # A channel that is out keeps its level for when it comes back.
            self._seen += moves
            limited = np.where(self._seen > self._settling, limited, size)
            weight = np.minimum(np.maximum(self._seen, 1), self._memory)
            self._level += (limited - self._level) * moves / weight
            np.maximum(self._level, _LEAST_NOISE, out=self._level)
            self._is_settled = bool(self._seen.min() >= self._memory)
            limited = np.minimum(limited, _LARGEST_SLOPE * self._level)
        scaled: Floats = np.copysign(limited / self._level, slope)
        return scaled


class _Health:
    """Drops a channel that stays out, and takes it back once a whole memory of it is clean."""

    def __init__(self, grid: Grid, channels: int) -> None:
        self._memory, self._longest_dropout = grid.memory, grid.steps(_LONGEST_DROPOUT)
        self._steps_out = np.zeros(channels, int)
        self._steps_clean = np.zeros(channels, int)
        self._kept: Bools = np.ones(channels, bool)
        self._is_all_clean = True

    def kept_after(self, present: Bools) -> Bools:
        if self._is_all_clean and np.count_nonzero(present) == len(present):
            return self._kept
        self._steps_clean = (self._steps_clean + 1) * present
        self._steps_out = (self._steps_out + ~present) * (self._steps_clean < self._memory)
        self._is_all_clean = not self._steps_out.any()
        kept = self._steps_out <= self._longest_dropout
        if (kept != self._kept).any():
            self._kept = kept
        return self._kept


def signals_of(channels: Ints) -> Ints:
    """The positions of the HbO and HbR of the numbered channels."""
    signals: Ints = (2 * channels[:, None] + np.arange(2)).ravel()
    return signals


def fit_scalp(features: Floats, short_signals: Ints) -> tuple[Ints, Floats]:
    """For each signal, the short one of its own kind that is most like it, and the slope on that.

    One short-separation channel each: a fit on all of them takes the brain's response away too,
    and fails on the next day. No labels are used. Both arrays are empty if there is none.
    """
    if not len(short_signals):
        return np.empty(0, int), np.empty(0)
    rows = features.reshape(-1, features.shape[-1])
    short, signals = rows[:, short_signals], np.arange(rows.shape[1])
    products, powers = short.T @ rows, (short**2).sum(axis=0) + 1e-12
    is_same_kind = short_signals[:, None] % 2 == signals % 2
    best = np.where(is_same_kind, products / np.sqrt(powers)[:, None], -np.inf).argmax(axis=0)
    return short_signals[best], products[best, signals] / powers[best]


def without_scalp(features: Floats, references: Ints, weights: Floats) -> Floats:
    if not len(references):
        return features
    cleaned: Floats = features - features.take(references, axis=-1) * weights
    return cleaned
