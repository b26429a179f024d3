"""Walking through a protocol's blocks, on the stream's sample time."""

import random

from nirs_bci_console.calibration.protocol import Block, Protocol
from nirs_bci_core.labels import REST
from nirs_bci_core.recording import Event

_ROUNDING = 1e-6


class Cueing:
    """A block starts when it is shown, so a late block shifts the rest and is never cut short."""

    def __init__(self, protocol: Protocol, draw: random.Random) -> None:
        self.blocks = protocol.plan(draw)
        self.cue: Event | None = None  # On show; None before the start and after an interruption.
        self._first_rest = protocol.first_rest
        self._index = 0

    @property
    def finished(self) -> bool:
        return self._index == len(self.blocks)

    @property
    def trials(self) -> int:
        return len(self.blocks) // 2

    @property
    def trials_done(self) -> int:
        return self._index // 2

    @property
    def in_trial(self) -> bool:
        return self.cue is not None and self._index % 2 == 1

    def remaining(self, now: float) -> float:
        """Seconds until the run's end."""
        ahead = sum(block.duration for block in self.blocks[self._index :])
        return ahead - (min(now - self.cue.onset, self.cue.duration) if self.cue else 0.0)

    def advance(self, now: float) -> Event | None:
        """The cue that starts at `now`, if one does."""
        if self.cue is not None:
            if now < self.cue.end - _ROUNDING:
                return None
            self._index, self.cue = self._index + 1, None
        if not self.finished:
            block = self.blocks[self._index]
            self.cue = Event(now, block.duration, block.label)
        return self.cue

    def interrupt(self) -> None:
        """The run goes on with a rest as long as the first, and repeats a trial that was cut."""
        self.cue = None
        if not self.finished:
            self._index -= self._index % 2
            duration = max(self._first_rest, self.blocks[self._index].duration)
            self.blocks[self._index] = Block(REST, duration)
