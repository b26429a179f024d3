"""The one interface of all sources."""

import importlib
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass

from nirs_bci_core.chunk import Chunk
from nirs_bci_core.diagnosis import Diagnosis
from nirs_bci_core.origin import Origin
from nirs_bci_core.recording import Event
from nirs_bci_driver.driver_settings import DriverSettings
from nirs_bci_driver.sources import SOURCES


@dataclass(frozen=True)
class Mark:
    """A marker. Its event's onset is in seconds from its stream's sample 0."""

    event: Event
    stream_id: int
    stamp: float
    origin: Origin

    @classmethod
    def beside(cls, chunk: Chunk, event: Event) -> "Mark":
        return cls(event, chunk.stream_id, chunk.stamp_of(0) + event.onset, chunk.origin)


class Source(ABC):
    """No method blocks, but for a moment in `close`. All are called from one thread."""

    is_eeg = False
    subscribers_needed = 0
    has_ended = False

    @abstractmethod
    def start(self, wake: Callable[[], None]) -> None:
        """Any thread may call `wake` to ask for a `read` at once."""

    @abstractmethod
    def read(self, now: float) -> list[Chunk | Mark]:
        """All that is there, stamped on the clock that reads `now`."""

    def next_read(self) -> float | None:
        """Seconds until more is due; None for a source that calls `wake` instead."""
        return None

    @abstractmethod
    def diagnose(self) -> Diagnosis: ...

    def close(self) -> None:  # noqa: B027
        """Stop the instrument, and end every thread."""


def create_source(settings: DriverSettings) -> Source:
    module = importlib.import_module(f"{__package__}.{SOURCES[settings.source_name]}")
    source: Source = module.create(settings)
    return source
