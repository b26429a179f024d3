"""Channels from optode positions, whose unit files often leave out or get wrong."""

from collections.abc import Iterable
from pathlib import Path

import numpy as np

from nirs_bci_core.arrays import Floats
from nirs_bci_core.errors import warn
from nirs_bci_core.montage import Channel
from nirs_bci_driver.formats.common.layout import pair_channel
from nirs_bci_driver.formats.common.units import metres_per

# Metres. The range is too narrow to hold one distance in two units.
_LIKELY_SEPARATIONS = (0.007, 0.069)
_POSSIBLE_SEPARATIONS = (0.004, 0.12)
_WIDEST_HEAD = 0.25


def pair_channels(
    pairs: Iterable[tuple[int, int]], sources: Floats, detectors: Floats, unit: str, path: Path
) -> dict[tuple[int, int], Channel]:
    """The channel of each source and detector, which count the rows of their positions from 1."""
    channels = {pair: pair_channel(*pair) for pair in pairs}
    placed = [(s, d) for s, d in channels if 0 < s <= len(sources) and 0 < d <= len(detectors)]
    if placed and sources.shape[1:] == detectors.shape[1:] in ((2,), (3,)):
        rows = np.array(placed) - 1
        starts, ends = sources[rows[:, 0]], detectors[rows[:, 1]]
        scale = _scale(starts, ends, unit, path)
        for pair, start, end in zip(placed, starts * scale, ends * scale, strict=True):
            channels[pair] = pair_channel(*pair, start.tolist(), end.tolist())
    return channels


def _scale(sources: Floats, detectors: Floats, unit: str, path: Path) -> float:
    """Metres per unit of these pairs' positions; NaN if the positions cannot be used."""
    with np.errstate(all="ignore"):
        distances = np.linalg.norm(sources - detectors, axis=1)
    distances = distances[np.isfinite(distances) & (distances > 0)]
    if len(distances) == 0:
        return np.nan
    typical, stated = float(np.median(distances)), metres_per(unit)
    if stated:
        # A dense cap lists every pair, however far apart, so its near pairs speak for it.
        near = float(np.percentile(distances, 10))
        is_dense = near * stated <= _LIKELY_SEPARATIONS[1] and typical * stated <= _WIDEST_HEAD
        longest = _WIDEST_HEAD if is_dense else _POSSIBLE_SEPARATIONS[1]
        if _POSSIBLE_SEPARATIONS[0] <= typical * stated <= longest:
            return stated
    problem = f"its optodes are {typical:.3g} {unit} apart" if stated else "it names no length unit"
    for name, scale in (("mm", 1e-3), ("cm", 1e-2), ("m", 1.0)):
        if _LIKELY_SEPARATIONS[0] <= typical * scale <= _LIKELY_SEPARATIONS[1]:
            warn(f"{path}: {problem}; its positions are taken to be in {name}, which fits a head")
            return scale
    warn(f"{path}: {problem}, and no unit fits a head; its positions are left out")
    return np.nan
