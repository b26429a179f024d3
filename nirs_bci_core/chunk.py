"""Consecutive samples of one stream: the unit of work of every live and offline path."""

import secrets
from dataclasses import dataclass

from nirs_bci_core.arrays import Bools, Floats
from nirs_bci_core.montage import Kind, Montage
from nirs_bci_core.origin import Origin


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

    def continues(self, previous: "Chunk | None") -> bool:
        """False after a gap, a backward jump or a restarted driver, when all state must reset."""
        return (
            previous is not None
            and self.stream_id == previous.stream_id
            and self.first_sample == previous.next_sample
        )
