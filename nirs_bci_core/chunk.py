"""Consecutive samples of one stream: the unit of work of every live and offline path."""

import secrets
from dataclasses import dataclass

from nirs_bci_core.arrays import Bools, Floats
from nirs_bci_core.montage import Kind, Montage
from nirs_bci_core.origin import Origin

# Seconds of lost or missing samples that are bridged. After a longer gap all state resets.
LONGEST_DROPOUT = 0.5


def longest_dropout(rate: float) -> int:
    """In samples. A rate that is measured may fall a little short of a round number."""
    return int(LONGEST_DROPOUT * rate * 1.001)


def rate_tolerance(kind: Kind) -> float:
    """The share by which two rates may differ, and count as one.

    Some fNIRS instruments' rates wander by 4%, which a hemodynamic response hardly notices. The
    bands of an EEG spectrum would shift.
    """
    return 0.02 if kind is Kind.EEG else 0.05


def new_id() -> int:
    """A random identifier that is never 0, and that JSON and JavaScript carry exactly."""
    return secrets.randbits(52) + 1


@dataclass(frozen=True, eq=False)
class Chunk:
    """Samples with no gap between them, laid out as in `Recording`, and their place in a stream."""

    kind: Kind
    values: Floats  # Samples by channels by components.
    usable: Bools  # Samples by channels.
    rate: float
    montage: Montage
    unit: str
    first_sample: int = 0
    stream_id: int = 0
    stamp: float = 0.0  # Of the first sample, in seconds since the epoch.
    origin: Origin = Origin.UNKNOWN

    def __len__(self) -> int:
        return len(self.values)

    @property
    def next_sample(self) -> int:
        return self.first_sample + len(self)

    def stamp_of(self, sample: int) -> float:
        return self.stamp + (sample - self.first_sample) / self.rate

    def lost_since(self, previous: "Chunk | None") -> int | None:
        """The samples lost in between; None if that is no dropout, and all state must reset."""
        if previous is None or self.stream_id != previous.stream_id:
            return None
        lost = self.first_sample - previous.next_sample
        return lost if lost == 0 or 0 < lost <= longest_dropout(self.rate) else None
