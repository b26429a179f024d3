"""Removing what reaches all channels alike, such as a held breath or the scalp's blood flow."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from nirs_bci_core.arrays import Bools, Floats
from nirs_bci_core.errors import NirsBciError
from nirs_bci_core.recording import Recording
from nirs_bci_core.settings import setting
from nirs_bci_decoder.preprocessing.base import Mixing, Preprocessor, Transform
from nirs_bci_decoder.preprocessing.filters import band_pass_sections
from nirs_bci_decoder.preprocessing.jade import jade_rotation

# Slower change than this, in Hz, is kept out of the fit: drift is not stationary, as ICA assumes.
_DRIFT = 0.005
_MOST_SAMPLES = 20_000
# JADE's work grows with the fifth power of this. What reaches all channels is among the strongest.
_MOST_SOURCES = 20
_LEAST_USABLE_SHARE = 0.8
# A direction with less than this share of the largest variance holds only rounding.
_NEGLIGIBLE = 1e-10


@dataclass(eq=False)
class Ica(Preprocessor):
    """Drops the independent components that are most uniform over the channels.

    Independent component analysis (ICA) of the 20 strongest principal components, for HbO and HbR
    apart. The most uniform sources [1]_ are taken for systemic physiology, and subtracted.

    Attributes
    ----------
    patterns_ : ndarray, shape (n_components, n_channels, dropped)
        The dropped sources' mixing columns; 0 for a channel that training could not use.
    covariances_ : ndarray, shape (n_components, n_channels, n_channels)
        The channels' covariance in training, without drift.

    References
    ----------
    .. [1] T. Ito, H. Akiyama and T. Hirano, "Brain Machine Interface using Portable Near-InfraRed
       Spectroscopy: Improvement of Classification Performance based on ICA analysis and
       Self-proliferating LVQ".
    """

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
        centred = samples[..., component] - samples[..., component].mean(axis=0)
        covariance = centred.T @ centred / len(centred)
        mixing = _mixing_matrix(centred, covariance, count, seed)
        patterns[component, live] = mixing[:, spatial_uniformity(mixing).argsort()[::-1][:count]]
        covariances[component][np.ix_(live, live)] = covariance
    return patterns, covariances


def component_removal(patterns: Floats, covariances: Floats) -> Mixing:
    """Subtracts the least-squares estimate of the components from the usable channels.

    With every channel usable, that is the same as rebuilding them from the other components.
    """

    def weighting(usable: Bools) -> tuple[Floats, Bools]:
        seen = patterns * usable[:, None]
        inverse = np.linalg.pinv(covariances * np.outer(usable, usable), _NEGLIGIBLE, True)
        return np.eye(len(usable)) - seen @ seen.transpose(0, 2, 1) @ inverse, usable

    return Mixing(weighting)


def _mixing_matrix(centred: Floats, covariance: Floats, dropped: int, seed: int) -> Floats:
    """Channels by sources of unit variance."""
    from nirs_bci_decoder.preprocessing.negentropy import least_gaussian_rotation

    variances, axes = np.linalg.eigh(covariance)
    kept = variances > _NEGLIGIBLE * variances.max()
    if kept.sum() <= dropped:
        raise NirsBciError(
            f"ICA cannot drop {dropped} components, since the channels hold only {kept.sum()}; "
            "drop fewer, or leave ICA out"
        )
    kept[: -max(_MOST_SOURCES, dropped + 1)] = False
    axes, scales = axes[:, kept], np.sqrt(variances[kept])
    # The search starts from a seeded mix of the channels, as near as an orthogonal matrix comes to
    # it. That does not depend on the axes' signs, in which LAPACK builds differ.
    mix = np.random.default_rng(seed).normal(size=axes.shape)
    left, _, right = np.linalg.svd(axes.T @ mix)
    white, rotation = centred @ axes / scales, left @ right
    # JADE ends alike from nearly any start, but a few motion artifacts sway its fourth powers.
    # Log cosh is robust to them, but has many summits. So the first gives the second its start.
    for search in (jade_rotation, least_gaussian_rotation):
        rotation = rotation @ search(white @ rotation)
    mixing: Floats = (axes * scales) @ rotation
    return mixing
