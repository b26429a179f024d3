"""Events from a channel that holds a trigger code at every sample."""

from itertools import pairwise

import numpy as np

from nirs_bci_core.arrays import Floats
from nirs_bci_core.recording import Event
from nirs_bci_driver.formats.common import limits

_STATUS_BITS = 0xFFFF  # BioSemi keeps the amplifier's state above these.


def code_events(codes: Floats, edges: Floats) -> list[Event]:
    """A code that fills several samples lasts as long. `edges` has one entry more than `codes`."""
    codes = np.nan_to_num(codes, nan=0.0, posinf=0.0, neginf=0.0)
    changes = np.flatnonzero(np.diff(codes, prepend=0, append=0))
    limits.check_events(len(changes) // 2)
    return [
        Event(float(edges[a]), float(edges[b] - edges[a]) if b - a > 1 else 0.0, f"{codes[a]:.12g}")
        for a, b in pairwise(changes)
        if codes[a]
    ]


def status_codes(status: Floats) -> Floats:
    """The codes on a parallel port, whose unconnected lines are high."""
    codes = np.nan_to_num(status).astype(np.int64) & _STATUS_BITS
    codes &= ~(np.bitwise_and.reduce(codes) & 0xFF00)
    if np.mean(codes[1:] != codes[:-1]) > 0.5:  # An input that is not connected.
        return np.zeros(len(codes))
    idle = codes[0] if np.mean(codes == codes[0]) > 0.5 else 0
    return np.where(codes == idle, 0.0, codes)


def voltage_codes(signal: Floats) -> Floats:
    """Whole numbers are codes. Anything else is a line that is either low or high."""
    signal = np.nan_to_num(signal, nan=0.0, posinf=0.0, neginf=0.0)
    if np.array_equal(signal, signal.round()):
        return signal
    level = (signal - signal.min()) / (np.ptp(signal) or 1.0)
    is_two_level = np.mean(np.abs(level - 0.5) < 0.25) < 0.02
    return np.where((level > 0.5) & is_two_level, 1.0, 0.0)
