"""Smoothing over the last few seconds."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from nirs_bci_core.arrays import Bools, Floats
from nirs_bci_core.recording import Recording
from nirs_bci_core.settings import setting
from nirs_bci_decoder.preprocessing.base import Preprocessor, Transform
from nirs_bci_decoder.preprocessing.filters import window_length


@dataclass(eq=False)
class MovingAverage(Preprocessor):
    """Each channel's mean over the last few seconds.

    Attributes
    ----------
    length_ : int
        The window in samples. Until that many have come, the mean is of all so far.
    """

    name = "moving-average"

    window: float = setting(5.0, "Seconds that the mean spans.", above=0, maximum=60)

    def fit(self, recordings: Sequence[Recording]) -> "MovingAverage":
        self.length_ = max(1, round(self.window * recordings[0].rate))
        return self

    def start(self) -> Transform:
        return _Averaging(self.length_)


class RecentMean:
    """The mean of the last `length` rows, or of all rows while there are fewer."""

    def __init__(self, length: int, shape: tuple[int, ...] = ()) -> None:
        self._rows = np.zeros((window_length(length), *shape))
        self._count = 0

    def step(self, row: Floats | float) -> Floats:
        self._rows[self._count % len(self._rows)] = row
        self._count += 1
        # Summed anew each time: a running total would keep the rounding of a spike for ever.
        mean: Floats = self._rows.sum(axis=0) / min(self._count, len(self._rows))
        return mean


class _Averaging:
    def __init__(self, length: int) -> None:
        self._length = length
        self._mean: RecentMean | None = None

    def push(self, values: Floats, usable: Bools) -> tuple[Floats, Bools]:
        if self._mean is None:
            self._mean = RecentMean(self._length, values.shape[1:])
        return np.array([self._mean.step(row) for row in values]).reshape(values.shape), usable
