"""Wavelet multiresolution analysis: as published, which looks ahead, and in a causal form."""

import functools
import math
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from nirs_bci_core.arrays import Bools, Floats
from nirs_bci_core.errors import NirsBciError
from nirs_bci_core.optional import require
from nirs_bci_core.recording import Recording
from nirs_bci_core.settings import setting
from nirs_bci_decoder.preprocessing.base import Preprocessor, Transform
from nirs_bci_decoder.preprocessing.filters import BlockMeans, check_band

_STEP = 0.25
_MOST_TAPS = 1 << 16


@dataclass(eq=False)
class WaveletBand(Preprocessor):
    """The wavelet details within a band, from the past alone.

    Attributes
    ----------
    block_ : int
        How many samples are averaged into a step. The output is held between steps.
    taps_ : ndarray, shape (n_taps,)
        The weights of the steps, newest first.
    """

    name = "wavelet-band"

    low: float = setting(0.004, "The lower edge in Hz, rounded to a level's.", above=0)
    high: float = setting(0.06, "The upper edge in Hz, rounded to a level's.", above=0)
    wavelet: str = setting("db4", "An orthogonal wavelet, by its name in PyWavelets.")

    def fit(self, recordings: Sequence[Recording]) -> "WaveletBand":
        rate = recordings[0].rate
        self.block_, self.taps_ = causal_design(
            self.wavelet, detail_levels(self.low, self.high, rate), rate
        )
        return self

    def start(self) -> Transform:
        return _HeldBand(self.block_, self.taps_)


def detail_levels(low: float, high: float, rate: float) -> tuple[int, int]:
    """The first and last detail in the band. Level j spans rate / 2^(j+1) to rate / 2^j."""
    check_band(low, high, rate)
    first = max(1, round(math.log2(rate / high)))
    return first, max(first, round(math.log2(rate / low)) - 1)


def look_ahead_levels(signal: Floats, wavelet: str, last: int) -> dict[str, Floats]:
    """The details d1, d2 ... and the trend, which add up to `signal`. Only for plots."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Level value")  # The slowest level may outlast the run.
        trend, *details = require("pywt").mra(
            np.array(signal), _orthogonal(wavelet), last, transform="dwt", mode="symmetric"
        )
    named = {f"d{level}": detail for level, detail in enumerate(reversed(details), 1)}
    return {**named, f"a{last}": trend}


def causal_design(wavelet: str, levels: tuple[int, int], rate: float) -> tuple[int, Floats]:
    """How many samples to average into a step, and the taps on those steps, newest first.

    The taps give the newest value of the undecimated analysis of the data so far, with that data
    mirrored in place of the future.
    """
    # Averaging 2^n samples stands in for the first n levels, which lie far above the band.
    skipped = max(0, min(round(math.log2(_STEP * rate)), levels[0] - 3))
    return 1 << skipped, _folded_kernel(wavelet, levels[0] - skipped, levels[1] - skipped).copy()


@functools.lru_cache(maxsize=4)  # Every fold of a cross-validation asks for the same one.
def _folded_kernel(wavelet: str, first: int, last: int) -> Floats:
    bank = _orthogonal(wavelet)
    reach = (bank.dec_len - 1) << last
    if reach > _MOST_TAPS:
        raise NirsBciError(
            "the wavelet band is too wide; raise its lower edge, or choose a shorter wavelet"
        )
    impulse = np.zeros(2 * reach)
    impulse[0] = 1
    _, *details = require("pywt").mra(impulse, bank, last, transform="swt")
    kernel = np.sum(details[: last - first + 1], axis=0)
    taps: Floats = kernel[:reach] + kernel[1 : reach + 1]
    return taps


class CausalBand:
    """Applies the taps. The time before the start counts as the mean since: no offset matters."""

    def __init__(self, taps: Floats, shape: tuple[int, ...] = ()) -> None:
        self._taps = taps
        self._unseen_weights = taps.sum() - taps.cumsum()
        # Each row is stored twice, so that the newest rows always lie side by side.
        self._rows = np.zeros((2 * len(taps), *shape))
        self._total = np.zeros(shape)
        self._count = 0

    def step(self, row: Floats | float) -> Floats:
        length = len(self._taps)
        self._count += 1
        newest, seen = -self._count % length, min(self._count, length)
        self._rows[newest] = self._rows[newest + length] = row
        band: Floats = self._taps[:seen] @ self._rows[newest : newest + seen]
        if seen < length:
            self._total += row
            band = band + self._unseen_weights[seen - 1] * self._total / seen
        return band


class _HeldBand:
    """Works on block means, and holds each result until the next."""

    def __init__(self, block: int, taps: Floats) -> None:
        self._blocks = BlockMeans(block)
        self._taps = taps
        self._samples = 0

    def push(self, values: Floats, usable: Bools) -> tuple[Floats, Bools]:
        columns = values.reshape(len(values), -1)
        if self._samples == 0:
            self._band = CausalBand(self._taps, columns.shape[1:])
            self._held = np.zeros(columns.shape[1])
        means, ends = self._blocks.push(columns)
        results = np.array([self._held, *map(self._band.step, means)])
        newest = np.searchsorted(ends, self._samples + np.arange(len(values)), side="right")
        self._held = results[-1]
        self._samples += len(values)
        return results[newest].reshape(values.shape), usable


def _orthogonal(wavelet: str) -> Any:
    pywt = require("pywt")
    if wavelet not in pywt.wavelist(kind="discrete") or not pywt.Wavelet(wavelet).orthogonal:
        raise NirsBciError(
            f"'{wavelet}' is not an orthogonal wavelet; choose one like haar, db4, sym8 or coif2"
        )
    return pywt.Wavelet(wavelet)
