"""What a live source needs from an instrument: its samples as they come, on a thread of its own."""

import threading
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from nirs_bci_core.arrays import Bools, Floats, Ints
from nirs_bci_core.origin import Origin
from nirs_bci_driver.formats.common.layout import Layout

# Seconds for which `read` waits, and so for which closing may have to.
READ_TIMEOUT = 0.1


@dataclass(frozen=True, eq=False)
class Reading:
    """One or more samples, with whatever the instrument tells of their order and time."""

    layout: Layout
    values: Floats  # Samples by channels by components.
    nominal_rate: float | None = None
    counts: Floats | None = None  # The instrument's sample counter, unwrapped.
    raw_counts: Floats | None = None  # A counter of which nothing is known. It only checks `times`.
    times: Floats | None = None  # Its clock, in seconds.
    shortest_gap: float = 0.0  # A step of that clock up to this long is jitter.
    losses: Ints | None = None  # Corrupt samples just before each of these.
    markers: Sequence[tuple[int, str, float]] = ()  # Each has its row, text and duration.
    usable: Bools | None = None  # The instrument's own judgement; samples by channels.
    origin: Origin = Origin.LIVE


class Connection(ABC):
    """Methods raise NirsBciError or OSError for any trouble. `close` follows every `open`."""

    description = ""  # Such as "the serial port /dev/ttyUSB0".

    @abstractmethod
    def open(self, stopping: threading.Event) -> None:
        """Connect, and start the instrument. Any long wait ends once `stopping` is set."""

    @abstractmethod
    def read(self) -> Reading | None:
        """Return as soon as there is a sample, or None after about READ_TIMEOUT."""

    def read_markers(self) -> list[tuple[float, str]]:
        """Markers that come apart from the samples, with their times on the steady clock."""
        return []

    def details(self) -> Mapping[str, object]:
        """For the diagnostics."""
        return {}

    def silence_hint(self) -> str:
        """What may be wrong if no sample comes."""
        return "is the instrument measuring?"

    @abstractmethod
    def close(self) -> None:
        """Stop the instrument, if it can still be reached. Never raises."""
