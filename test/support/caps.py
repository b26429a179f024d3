"""A cap of 8 sources and 8 detectors, and runs on it."""

import itertools

import numpy as np

from nirs_bci_core.montage import MICROMOLAR, Channel, Kind, Montage
from nirs_bci_core.recording import Event, Recording
from nirs_bci_driver.formats.common.layout import pair_channel

CUES = (Event(10.0, 5.0, "sums"), Event(40.0, 5.0, "song"))


def cap(seed=0):
    """A chequerboard of 4 by 4 optodes on a head, a little uneven: 24 channels of about 3 cm."""
    random = np.random.default_rng(seed)
    sources, detectors = {}, {}
    for spot in itertools.product(range(4), repeat=2):
        direction = np.append((np.array(spot) - 1.5) * 0.37 + random.normal(0, 0.02, 2), 1)
        optodes = detectors if sum(spot) % 2 else sources
        optodes[spot] = (len(optodes) + 1, 0.09 * direction / np.linalg.norm(direction))
    channels = (
        pair_channel(sources[a][0], detectors[b][0], sources[a][1], detectors[b][1])
        for a, b in itertools.product(sources, detectors)
        if np.abs(np.subtract(a, b)).sum() == 1
    )
    return Montage(tuple(channels), (760.0, 850.0))


def hemoglobin_only(montage):
    """All that a Hemoglobin message says of a cap, and so all that the first release recorded."""
    return Montage(tuple(Channel(c.name, c.separation, c.position) for c in montage.channels))


def run_on(montage, kind, rate=10.0, **fields):
    shape = (round(60 * rate), len(montage), 1 if kind is Kind.EEG else 2)
    values = 1 + np.random.default_rng(1).normal(0, 0.01, shape)
    unit = {Kind.HEMOGLOBIN: MICROMOLAR, Kind.EEG: "uV"}.get(kind, "V")
    return Recording(kind, values, rate, montage, unit, **{"events": CUES, **fields})
