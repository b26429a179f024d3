"""Causal building blocks whose output does not depend on how the samples are split."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from nirs_bci_core.arrays import Floats, Ints
from nirs_bci_core.errors import NirsBciError

_NO_SAMPLES = np.empty(0, dtype=int)
_LONGEST_WINDOW = 1 << 18


class BlockMeans:
    """Averages each `size` samples into one, so that later work does not grow with the rate."""

    def __init__(self, size: int) -> None:
        self._size = size
        self._waiting: list[Floats] = []
        self._samples = 0

    def push(self, values: Floats) -> tuple[Floats, Ints]:
        """The means of the blocks now complete, and the number of each one's last sample."""
        size, before = self._size, self._samples
        self._samples += len(values)
        self._waiting.append(values)
        count = self._samples // size - before // size
        if count == 0:  # As for most live samples.
            return values[:0], _NO_SAMPLES
        values = np.concatenate(self._waiting, dtype=float)
        end = count * size
        self._waiting = [values[end:]] if end < len(values) else []
        # Summed in a fixed order, since numpy's own order depends on the array's shape.
        total = values[:end:size]
        for offset in range(1, size):
            total = total + values[offset:end:size]
        first_end = (before // size + 1) * size - 1
        return total / size, np.arange(first_end, first_end + end, size)


class SosFilter:
    """Second-order sections along the first axis, in numpy alone: scipy.signal costs 60 MB."""

    def __init__(self, sections: Floats) -> None:
        self._sections = [tuple(section) for section in sections.tolist()]
        self._state = [[0.0, 0.0] for _ in self._sections]

    def push(self, values: Floats) -> Floats:
        filtered = np.empty(values.shape)
        for index, x in enumerate(values):
            for (b0, b1, b2, _, a1, a2), state in zip(self._sections, self._state, strict=True):
                y = b0 * x + state[0]
                state[0] = b1 * x - a1 * y + state[1]
                state[1] = b2 * x - a2 * y
                x = y  # noqa: PLW2901
            filtered[index] = x
        return filtered


class SlidingWindows:
    """The last `length` rows up to each new row. Rows before the first count as 0."""

    def __init__(self, length: int) -> None:
        self._length = window_length(length)
        self._history: Floats | None = None

    def push(self, rows: Floats) -> Floats:
        """A window for each of one or more rows, along a new last axis, oldest first."""
        if self._history is None:
            self._history = np.zeros((self._length - 1, *rows.shape[1:]))
        joined = np.concatenate([self._history, rows])
        self._history = joined[len(rows) :]
        return sliding_window_view(joined, self._length, axis=0)


class FilteredWindows:
    """Averages `block` samples into a point, filters, and gives a window every `hop` points."""

    def __init__(self, block: int, sections: Floats, length: int, hop: int = 1) -> None:
        self._blocks, self._filter = BlockMeans(block), SosFilter(sections)
        self._windows = SlidingWindows(length)
        self._length, self._block, self._hop = length, block, hop

    def push(self, values: Floats) -> tuple[Floats, Ints]:
        """Windows by signals by points, and the number of each window's newest sample."""
        means, samples = self._blocks.push(values.reshape(len(values), -1))
        if not len(means):
            return np.empty((*means.shape, self._length)), samples
        due = slice(-(samples[0] + 1) // self._block % self._hop, None, self._hop)
        return self._windows.push(self._filter.push(means))[due], samples[due]


class RecentMean:
    """The mean of the last `length` rows, or of all rows while there are fewer."""

    def __init__(self, length: int) -> None:
        self._length, self._count = window_length(length), 0

    def step(self, row: Floats | float) -> Floats:
        if not self._count:
            self._rows = np.zeros((self._length, *np.shape(row)))
        self._rows[self._count % self._length] = row
        self._count += 1
        # Summed anew each time: a running total would keep the rounding of a spike for ever.
        mean: Floats = self._rows.sum(axis=0) / min(self._count, self._length)
        return mean


def window_length(length: int) -> int:
    """Refuses one far above any method's need, so that a damaged model cannot fill the memory."""
    if length > _LONGEST_WINDOW:
        raise NirsBciError(f"a window of {length} samples is too long to decode")
    return length


def check_band(low: float, high: float, rate: float) -> None:
    if low >= min(high, rate / 2):
        raise NirsBciError(
            f"the band's lower edge, {low:g} Hz, must lie below its upper edge and half the rate"
        )


def band_pass_sections(low: float, high: float, rate: float, order: int = 2) -> Floats:
    """A Butterworth band-pass; only a high-pass if `high` is out of the rate's reach."""
    from scipy.signal import butter

    check_band(low, high, rate)
    edges, kind = ([low, high], "bandpass") if high < rate / 2 else (low, "highpass")
    return np.asarray(butter(order, edges, kind, fs=rate, output="sos"))
