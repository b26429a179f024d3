"""Removing slow drift, and pulse and breathing."""

from collections.abc import Sequence
from dataclasses import dataclass

from nirs_bci_core.arrays import Bools, Floats
from nirs_bci_core.recording import Recording
from nirs_bci_core.settings import setting
from nirs_bci_decoder.preprocessing.base import Preprocessor, Transform
from nirs_bci_decoder.preprocessing.filters import SosFilter, band_pass_sections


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
