"""The linear filters: a band-pass against drift, pulse and breathing, and a moving average."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from nirs_bci_core.arrays import Bools, Floats
from nirs_bci_core.recording import Recording
from nirs_bci_core.settings import setting
from nirs_bci_decoder.preprocessing.base import Preprocessor, Transform
from nirs_bci_decoder.preprocessing.filters import RecentMean, SosFilter, band_pass_sections


@dataclass(eq=False)
class BandPass(Preprocessor):
    """A causal Butterworth band-pass.

    Attributes
    ----------
    sections_ : ndarray, shape (n_sections, 6)
        Second-order sections for the training data's rate, as scipy.signal lays them out.
    """

    name = "band-pass"

    low: float = setting(0.005, "The lower edge, in Hz.", above=0)
    high: float = setting(0.05, "The upper edge, in Hz.", above=0)
    order: int = setting(2, "Higher is steeper at both edges, and later.", minimum=1, maximum=8)

    def fit(self, recordings: Sequence[Recording]) -> "BandPass":
        self.sections_ = band_pass_sections(self.low, self.high, recordings[0].rate, self.order)
        return self

    def start(self) -> Transform:
        return Filtering(self.sections_)


class Filtering:
    def __init__(self, sections: Floats) -> None:
        self._filter = SosFilter(sections)

    def push(self, values: Floats, usable: Bools) -> tuple[Floats, Bools]:
        return self._filter.push(values), usable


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


class _Averaging(RecentMean):
    def push(self, values: Floats, usable: Bools) -> tuple[Floats, Bools]:
        return np.array([self.step(row) for row in values]).reshape(values.shape), usable
