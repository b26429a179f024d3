"""The recent signal, as the epochs that a classifier takes."""

import numpy as np

from nirs_bci_core.arrays import Floats, Ints
from nirs_bci_decoder.preprocessing.filters import BlockMeans, SlidingWindows, SosFilter


class Windows:
    """Averages `block` samples into a point, filters, and gives a window every `hop` points."""

    def __init__(self, block: int, sections: Floats, length: int, hop: int) -> None:
        self._blocks = BlockMeans(block)
        self._filter = SosFilter(sections)
        self._windows = SlidingWindows(length)
        self._period = block * hop

    def push(self, values: Floats) -> tuple[list[Floats], Ints]:
        """Each window as signals by points, oldest first, and the number of its newest sample."""
        means, samples = self._blocks.push(values.reshape(len(values), -1))
        windows = self._windows.push(self._filter.push(means)) if len(means) else []
        due = np.flatnonzero((samples + 1) % self._period == 0)
        return [windows[row].T for row in due], samples[due]
