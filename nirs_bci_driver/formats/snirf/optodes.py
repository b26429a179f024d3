"""Channels as SNIRF needs them: pairs of numbered optodes, each with a place if it can have one."""

import re

import numpy as np

from nirs_bci_core.arrays import Floats, Ints
from nirs_bci_core.montage import Channel, Montage
from nirs_bci_driver.formats.common.layout import pair_channel

_MOST_OPTODES = 100_000
_PAIR_NAME = re.compile(r"S([1-9]\d{0,4})[_-]D([1-9]\d{0,4})")
_DISTANCE_TOLERANCE = 0.0005  # Metres.
_MIDPOINT_WEIGHT = 0.05  # Distances decide concentrations, so they count for more than places.


def optode_pairs(montage: Montage) -> tuple[list[Channel], str]:
    """A pair for each channel, and what had to be made up; empty if nothing had."""
    numbers = [_numbers(channel) for channel in montage.channels]
    if not all(map(all, numbers)) or len(set(numbers)) < len(numbers):
        pairs = [_lone_pair(number, each) for number, each in enumerate(montage.channels, 1)]
        return pairs, (
            "the source does not say which optodes the channels join, so each gets two made-up "
            "ones, and other programs will call them S1_D1, S2_D2 and so on"
        )
    pairs = [
        pair_channel(*pair, each.source_position, each.detector_position)
        for pair, each in zip(numbers, montage.channels, strict=True)
    ]
    if all(
        bool(pair.separation) == bool(channel.separation)
        for pair, channel in zip(pairs, montage.channels, strict=True)
    ):
        return pairs, ""
    places = _places(np.array(numbers), montage)
    if places is None:
        return [pair_channel(*pair) for pair in numbers], (
            "the source does not say where the optodes are, so other programs will need their "
            "positions to work out hemoglobin"
        )
    pairs = [pair_channel(*pair, *ends) for pair, ends in zip(numbers, places, strict=True)]
    return pairs, (
        "the source does not say where the optodes are, so their positions are made up to give "
        "each channel its true length; set the real ones before you map them on a head"
    )


def _numbers(channel: Channel) -> tuple[int, int]:
    """0 where unknown."""
    source, detector = channel.source or 0, channel.detector or 0
    if source and detector and max(source, detector) <= _MOST_OPTODES:
        return source, detector
    named = _PAIR_NAME.fullmatch(channel.name)
    return (int(named[1]), int(named[2])) if named else (0, 0)


def _lone_pair(number: int, channel: Channel) -> Channel:
    if channel.separation is None:
        return pair_channel(number, number)
    x, y, z = channel.position or (0.0, 0.01 * number, 0.0)
    half = channel.separation / 2
    return pair_channel(number, number, (x - half, y, z), (x + half, y, z))


def _places(numbers: Ints, montage: Montage) -> Floats | None:
    """Channels by source and detector by x, y, z, with the true lengths; None if none are found."""
    from scipy.optimize import minimize

    lengths, midpoints = montage.separations, montage.positions
    if np.isnan(lengths).any():
        return None
    ends = np.unique(numbers * [1, -1], return_inverse=True)[1].reshape(-1, 2)
    scale = float(lengths.mean())
    weights = _MIDPOINT_WEIGHT**2 * np.isfinite(midpoints)
    lengths, midpoints = lengths / scale, np.nan_to_num(midpoints) / scale

    def strain(flat: Floats) -> tuple[float, Floats]:
        points = flat.reshape(-1, 3)[ends]
        spans, offsets = points[:, 0] - points[:, 1], points.mean(axis=1) - midpoints
        actual = np.linalg.norm(spans, axis=1)
        pull = spans * (1 - lengths / np.maximum(actual, 1e-9))[:, None]
        gradient = np.zeros((len(flat) // 3, 3))
        np.add.at(gradient, ends[:, 0], 2 * pull + weights * offsets)
        np.add.at(gradient, ends[:, 1], -2 * pull + weights * offsets)
        return ((actual - lengths) ** 2).sum() + (weights * offsets**2).sum(), gradient.ravel()

    start = np.zeros((ends.max() + 1, 3))
    start[ends] = midpoints[:, None]
    start += np.random.default_rng(0).normal(0, 0.5, start.shape)
    found = minimize(strain, start.ravel(), jac=True, method="L-BFGS-B", tol=1e-14).x
    places: Floats = scale * found.reshape(-1, 3)[ends]
    errors = np.linalg.norm(places[:, 0] - places[:, 1], axis=1) - scale * lengths
    return places if np.abs(errors).max() < _DISTANCE_TOLERANCE else None
