"""From a frame of EEG to a network's inputs: orthogonal components, FFT bands, normalisation."""

from collections.abc import Sequence

import numpy as np

from nirs_bci_core.arrays import Floats, Ints
from nirs_bci_core.errors import NirsBciError
from nirs_bci_decoder.preprocessing.gram_schmidt import circular_order, gram_schmidt_weights

# The logarithm makes the FFT's scale matter, so every rate gets the scale of the paper's.
_PAPER_RATE = 250.0
NOT_ORTHOGONALISED = -1


def band_edges(samples: int, rate: float, bands: int, highest: float) -> Ints:
    """The FFT bins at which bands of equal width begin, from 0 Hz, and at which the last ends."""
    bins = min(round(highest * samples / rate), samples // 2)
    if bins < 2 * bands:
        raise NirsBciError(
            f"{bands} bands are too many for a frame with {bins} frequencies; "
            "--set fewer bands, a longer window or a larger highest_frequency"
        )
    edges: Ints = np.linspace(0, bins, bands + 1).round().astype(int)
    return edges


def band_amplitudes(frame: Floats, rate: float, edges: Ints, firsts: Sequence[int]) -> Floats:
    """Orders by channels by bands, from samples by channels.

    Each order begins at a channel in `firsts`. Both transforms are linear, so one FFT serves all.
    """
    signals = frame - frame.mean(axis=0)
    spectra = np.fft.rfft(signals, axis=0)[: edges[-1]] * (_PAPER_RATE / rate)
    products = signals.T @ signals
    sums = []
    for first in firsts:
        components = spectra
        if first != NOT_ORTHOGONALISED:
            components = spectra @ gram_schmidt_weights(
                products, circular_order(len(products), first)
            )
        sums.append(np.add.reduceat(np.abs(components), edges[:-1]).T)
    means: Floats = np.array(sums) / np.diff(edges)
    return means


def normalised(amplitudes: Floats, kind: str) -> Floats:
    """Each order's channels and bands as one row from 0 to 1, on a "log" or a "linear" scale."""
    rows = amplitudes.reshape(len(amplitudes), -1)
    above = rows - rows.min(axis=1, keepdims=True)
    if kind == "log":
        above = np.log1p(above)  # The paper's log(x - min) is singular at the minimum.
    largest = above.max(axis=1, keepdims=True)
    scaled: Floats = above / np.where(largest > 0, largest, 1)
    return scaled
