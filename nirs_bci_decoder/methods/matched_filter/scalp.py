"""Short-separation regression: taking from each long channel what the scalp alone explains."""

import numpy as np

from nirs_bci_core.arrays import Floats, Ints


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
