"""Removing what reaches all channels alike, such as a held breath or the scalp's blood flow."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from nirs_bci_core.arrays import Bools, Floats
from nirs_bci_core.errors import NirsBciError
from nirs_bci_core.recording import Recording
from nirs_bci_core.settings import setting
from nirs_bci_decoder.preprocessing.base import Preprocessor, Transform
from nirs_bci_decoder.preprocessing.filters import band_pass_sections
from nirs_bci_decoder.preprocessing.mixing import Mixing

# Slower change than this, in Hz, is kept out of the fit: drift is not stationary, as ICA assumes.
_DRIFT = 0.005
_MOST_SAMPLES = 20_000
_LEAST_USABLE_SHARE = 0.8
# A direction with less than this share of the largest variance holds only rounding.
_NEGLIGIBLE = 1e-10


@dataclass(eq=False)
class Ica(Preprocessor):
    """Drops the independent components that are most uniform over the channels."""

    name = "ica"

    dropped: int = setting(3, "How many components to drop.", minimum=1)
    seed: int = setting(0, "Seeds the search for components.", minimum=0, maximum=2**32 - 1)

    def fit(self, recordings: Sequence[Recording]) -> "Ica":
        parts = [(run.values[s], run.usable[s]) for run in recordings for s in run.segments()]
        self.patterns_, self.covariances_ = uniform_components(
            parts, recordings[0].rate, self.dropped, self.seed
        )
        return self

    def start(self) -> Transform:
        return component_removal(self.patterns_, self.covariances_)


def spatial_uniformity(mixing: Floats) -> Floats:
    """Each column's |mean| / standard deviation."""
    spread = np.maximum(mixing.std(axis=0), 1e-12 * np.abs(mixing).max())
    uniformity: Floats = np.abs(mixing.mean(axis=0)) / spread
    return uniformity


def uniform_components(
    parts: Sequence[tuple[Floats, Bools]], rate: float, count: int, seed: int
) -> tuple[Floats, Floats]:
    """For HbO and HbR apart: the `count` most uniform mixing columns, and the channels' covariance.

    `parts` are the values and usable flags of stretches without a gap.
    """
    from scipy.signal import sosfilt

    sections = band_pass_sections(_DRIFT, np.inf, rate)
    values = np.concatenate([sosfilt(sections, part - part[0], axis=0) for part, _ in parts])
    usable = np.concatenate([flags for _, flags in parts])
    live = (usable.mean(axis=0) >= _LEAST_USABLE_SHARE) & (np.ptp(values, axis=0) > 0).all(axis=1)
    samples = values[usable[:, live].all(axis=1)][:, live]
    samples = samples[:: len(samples) // _MOST_SAMPLES + 1]
    if live.sum() <= count:
        raise NirsBciError(
            f"ICA cannot drop {count} components of {live.sum()} usable channels; "
            "drop fewer, or leave ICA out"
        )
    if len(samples) < 5 * live.sum():
        raise NirsBciError(
            f"ICA of {live.sum()} channels needs {5 * live.sum()} samples at which all are usable, "
            f"but has {len(samples)}; record for longer, or leave ICA out"
        )
    patterns = np.zeros((values.shape[2], len(live), count))
    covariances = np.zeros((values.shape[2], len(live), len(live)))
    for component in range(values.shape[2]):
        mixing = _mixing_matrix(samples[..., component], count, seed)
        patterns[component, live] = mixing[:, spatial_uniformity(mixing).argsort()[::-1][:count]]
        covariances[component][np.ix_(live, live)] = mixing @ mixing.T
    return patterns, covariances


def component_removal(patterns: Floats, covariances: Floats) -> Mixing:
    """Subtracts the least-squares estimate of the components from the usable channels.

    With every channel usable, that is the same as rebuilding them from the other components.
    """

    def recipe(usable: Bools) -> tuple[Floats, Bools]:
        seen = patterns * usable[:, None]
        inverse = np.linalg.pinv(covariances * np.outer(usable, usable), _NEGLIGIBLE, True)
        return np.eye(len(usable)) - seen @ seen.transpose(0, 2, 1) @ inverse, usable

    return Mixing(recipe)


def _mixing_matrix(samples: Floats, dropped: int, seed: int) -> Floats:
    """Channels by sources of unit variance."""
    from sklearn.decomposition import FastICA
    from sklearn.exceptions import ConvergenceWarning

    centred = samples - samples.mean(axis=0)
    variances, axes = np.linalg.eigh(centred.T @ centred / len(centred))
    kept = variances > _NEGLIGIBLE * variances.max()
    if kept.sum() <= dropped:
        raise NirsBciError(
            f"ICA cannot drop {dropped} components, since the channels hold only {kept.sum()}; "
            "drop fewer, or leave ICA out"
        )
    axes, scales = axes[:, kept], np.sqrt(variances[kept])
    axes = axes * np.where(axes.sum(axis=0) < 0, -1, 1)  # LAPACK builds differ in their signs.
    with warnings.catch_warnings():
        # Gaussian noise has no best rotation, so its components never settle; the others do.
        warnings.simplefilter("ignore", ConvergenceWarning)
        ica = FastICA(whiten=False, random_state=seed).fit(centred @ axes / scales)
    mixing: Floats = (axes * scales) @ ica.components_.T
    return mixing
