"""Channels as SNIRF needs them: pairs of numbered optodes, each with a place if it can have one."""

import re

import numpy as np

from nirs_bci_core.arrays import Floats, Ints
from nirs_bci_core.montage import Channel, Montage
from nirs_bci_driver.formats.common.layout import pair_channel

_MOST_OPTODES = 100_000
_SOURCE = r"(?:S|Tx)0*(?P<source>[1-9]\d{0,4})"
_DETECTOR = r"(?:D|Rx)0*(?P<detector>[1-9]\d{0,4})"
_PAIR_NAMES = (f"{_SOURCE}[ _-]*{_DETECTOR}", f"{_DETECTOR}[ _-]*{_SOURCE}")
_DISTANCE_TOLERANCE = 0.0005  # Metres.
_TRIES = 12
_NO_STRAIN = 1e-8
_MIDPOINT_WEIGHT = 0.05  # Distances decide concentrations, so they count for more than places.


def optode_pairs(montage: Montage) -> tuple[list[Channel], str]:
    """A pair for each channel, and what had to be made up; empty if nothing had."""
    joined: dict[tuple[int, int], Channel] = {}
    for channel in montage.channels:
        if all(numbers := _numbers(channel)):
            joined.setdefault(numbers, channel)
    placed, made_up = _placed(joined) if joined else ([], "")
    pairs = {channel.name: pair for channel, pair in zip(joined.values(), placed, strict=True)}
    # Numbers beyond the true ones, so that no channel takes the name of another.
    first = max(map(max, joined), default=0) + 1
    loose = [channel for channel in montage.channels if channel.name not in pairs]
    pairs |= {each.name: _lone_pair(number, each) for number, each in enumerate(loose, first)}
    if loose:
        which = f"{len(loose)} of the channels" if joined else "the channels"
        made_up += "; also, " * bool(made_up) + (
            f"the source does not say which optodes {which} join, so each gets two made-up "
            f"ones, and other programs will call them S{first}_D{first} and so on"
        )
    return [pairs[name] for name in montage.names], made_up


def _placed(joined: dict[tuple[int, int], Channel]) -> tuple[list[Channel], str]:
    channels = tuple(joined.values())
    pairs = [
        pair_channel(*n, each.source_position, each.detector_position) for n, each in joined.items()
    ]
    sources = {(each.source, each.source_position) for each in pairs}
    detectors = {(each.detector, each.detector_position) for each in pairs}
    has_one_place_each = all(len(dict(each)) == len(each) for each in (sources, detectors))
    if has_one_place_each and all(
        bool(pair.separation) == bool(channel.separation)
        for pair, channel in zip(pairs, channels, strict=True)
    ):
        return pairs, ""
    places = _places(np.array(list(joined)), Montage(channels))
    if places is None:
        return [pair_channel(*numbers) for numbers in joined], (
            "the source does not say where the optodes are, so other programs will need their "
            "positions to work out hemoglobin"
        )
    pairs = [pair_channel(*numbers, *ends) for numbers, ends in zip(joined, places, strict=True)]
    return pairs, (
        "the source does not say where the optodes are, so their positions are made up to give "
        "each channel its true length; set the real ones before you map them on a head"
    )


def _numbers(channel: Channel) -> tuple[int, int]:
    """0 where unknown."""
    source, detector = channel.source or 0, channel.detector or 0
    if source and detector and max(source, detector) <= _MOST_OPTODES:
        return source, detector
    for pattern in _PAIR_NAMES:
        if named := re.fullmatch(pattern, channel.name, re.IGNORECASE):
            return int(named["source"]), int(named["detector"])
    return 0, 0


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

    middle = np.zeros((ends.max() + 1, 3))
    middle[ends] = midpoints[:, None]
    random, fits = np.random.default_rng(0), []
    for _ in range(_TRIES):  # A start may end in a fold, with an optode on the wrong side.
        start = (middle + random.normal(0, 0.5, middle.shape)).ravel()
        fits.append(minimize(strain, start, jac=True, method="L-BFGS-B", tol=1e-14))
        if fits[-1].fun < _NO_STRAIN:
            break
    places: Floats = scale * min(fits, key=lambda fit: fit.fun).x.reshape(-1, 3)[ends]
    errors = np.linalg.norm(places[:, 0] - places[:, 1], axis=1) - scale * lengths
    return places if np.abs(errors).max() < _DISTANCE_TOLERANCE else None
