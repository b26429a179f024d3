"""Gram-Schmidt across channels: each keeps only what those before it do not explain."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from nirs_bci_core.arrays import Bools, Floats, Ints
from nirs_bci_core.recording import Recording
from nirs_bci_core.settings import setting
from nirs_bci_decoder.preprocessing.base import Mixing, Preprocessor, Transform

# A channel with less than this share of its energy left is flat or a copy, and explains nothing.
_NOTHING_LEFT = 1e-10


def gram_schmidt_weights(products: Floats, order: Ints) -> Floats:
    """Weights W for which the columns of `signals @ W` are orthogonal, and not scaled to length 1.

    `products` is `signals.T @ signals`. Every channel keeps its column; one that `order` leaves
    out stays as it is.
    """
    weights = np.eye(len(products))
    for place, channel in enumerate(order):
        overlaps = (products @ weights[:, channel]) @ weights
        if overlaps[channel] > _NOTHING_LEFT * products[channel, channel]:
            later = order[place + 1 :]
            weights[:, later] -= np.outer(weights[:, channel], overlaps[later] / overlaps[channel])
    return weights


def circular_order(count: int, first: int) -> Ints:
    return np.roll(np.arange(count), -first)


@dataclass(eq=False)
class GramSchmidt(Preprocessor):
    """Removes from each channel what the channels before it explained in training.

    Unlike in [1]_, the weights are fixed in training, and not found anew for each frame.

    Attributes
    ----------
    order_ : ndarray of int, shape (n_channels,)
        The channels, in the order in which they are made orthogonal.
    products_ : ndarray, shape (n_components, n_channels, n_channels)
        The inner products of the centred training signals. The weights follow from them for
        whichever channels are usable.

    References
    ----------
    .. [1] K. Nakayama, H. Horita and A. Hirano, "Neural Network Based BCI by Using Orthogonal
       Components of Multi-channel Brain Waves and Generalization".
    """

    name = "gram-schmidt"

    first: str | None = setting(
        None, "The channel that stays whole; the others follow in a circle."
    )

    def fit(self, recordings: Sequence[Recording]) -> "GramSchmidt":
        montage = recordings[0].montage
        first = 0 if self.first is None else montage.index(self.first)
        self.order_ = circular_order(len(montage), first)
        parts = [run.values[rows] for run in recordings for rows in run.segments()]
        signals = np.concatenate([part - part.mean(axis=0) for part in parts]).transpose(2, 0, 1)
        self.products_ = signals.transpose(0, 2, 1) @ signals
        return self

    def start(self) -> Transform:
        return Mixing(self._weighting)

    def _weighting(self, usable: Bools) -> tuple[Floats, Bools]:
        order = self.order_[usable[self.order_]]
        return np.array([gram_schmidt_weights(each, order).T for each in self.products_]), usable
