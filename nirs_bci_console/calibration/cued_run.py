"""A run that the console cues: its place in the protocol, and what is published and recorded."""

import random
from collections.abc import Callable
from typing import Any

from nirs_bci_console.calibration.protocol import Block, Protocol
from nirs_bci_console.calibration.run import PAUSED, RUNNING, STALL_TIME, STALLED, Run
from nirs_bci_console.calibration.run_recorder import RunRecorder
from nirs_bci_core.chunk import Chunk
from nirs_bci_core.labels import REST
from nirs_bci_core.recording import Event

# Samples that waited longer are a backlog: a cue set by them would be marked before it was seen.
_LARGEST_LAG = 0.3
_ROUNDING = 1e-6
# Seconds that a late light makes up for, so that the delays of many do not lengthen the run.
_MOST_CAUGHT_UP = 0.5

# Takes the cue, and the newest chunk, which places it in its stream.
PublishMarker = Callable[[Event, Chunk], None]


class Cueing:
    """Walks through the blocks on sample time. A late task shifts the rest, and is never cut."""

    def __init__(self, protocol: Protocol, draw: random.Random) -> None:
        self.blocks = protocol.plan(draw)
        self.cue: Event | None = None  # On show; None before the start and after an interruption.
        self._first_rest = protocol.first_rest
        self._index = 0

    @property
    def finished(self) -> bool:
        return self._index == len(self.blocks)

    @property
    def block(self) -> Block:
        return self.blocks[self._index]

    @property
    def ahead(self) -> list[Block]:
        return self.blocks[self._index + 1 :]

    @property
    def trials(self) -> int:
        return sum(block.is_trial for block in self.blocks)

    @property
    def trials_done(self) -> int:
        return sum(block.is_trial for block in self.blocks[: self._index])

    @property
    def in_trial(self) -> bool:
        return self.cue is not None and self.block.is_trial

    def remaining(self, now: float) -> float:
        """Seconds until the run's end."""
        ahead = sum(block.duration for block in self.blocks[self._index :])
        return ahead - (min(now - self.cue.onset, self.cue.duration) if self.cue else 0.0)

    def advance(self, now: float) -> Event | None:
        """The cue that starts at `now`, if one does."""
        late = 0.0
        if self.cue is not None:
            if now < self.cue.end - _ROUNDING:
                return None
            late = min(now - self.cue.end, _MOST_CAUGHT_UP)
            self._index, self.cue = self._index + 1, None
        if not self.finished:
            block = self.block
            self.cue = Event(now, block.duration - late * bool(block.item), block.label)
        return self.cue

    def step_back(self) -> None:
        self._index -= 1

    def interrupt(self) -> None:
        """The run goes on with a rest as long as the first, and repeats a cut trial or question."""
        self.cue = None
        if not self.finished:
            while self.block.is_trial or self.block.item:
                self.step_back()
            duration = max(self._first_rest, self.block.duration)
            self.blocks[self._index] = self.block._replace(duration=duration)

    def end_with_this_question(self) -> None:
        *blocks, last_rest = self.blocks
        asked = self.block.question if not self.finished else 0
        if asked:
            self.blocks = [*(each for each in blocks if each.question <= asked), last_rest]


class CuedRun(Run):
    def __init__(self, protocol: Protocol, recorder: RunRecorder, publish: PublishMarker) -> None:
        super().__init__(protocol, recorder)
        self.cueing = Cueing(protocol, random.Random())
        self._publish = publish

    def _take(self, chunk: Chunk, lag: float) -> None:
        if lag > STALL_TIME and self.state == RUNNING:  # The screen has stood still for as long.
            self._interrupt(STALLED, "the samples are arriving late")
        self._newest, self.lag = chunk, lag
        if self.cueing.cue is not None:
            self.recorder.add_chunk(chunk)
        if self.state != PAUSED and lag <= _LARGEST_LAG:
            self.state, self.reason = RUNNING, ""
            self._advance(chunk)

    def _advance(self, chunk: Chunk) -> None:
        if cue := self.cueing.advance(self.now):
            self._begin(cue, chunk)
        elif self.cueing.finished:
            self.end()

    def _begin(self, cue: Event, chunk: Chunk) -> None:
        self._mark(cue, chunk)

    def _close_cue(self) -> None:
        # An open cue permits stimulation, so it must not outlast its place on the screen.
        if self.cueing.cue is not None and self._newest is not None:
            self._mark(Event(self.now, 0.0, REST), self._newest)
        self.cueing.interrupt()

    def _mark(self, cue: Event, chunk: Chunk) -> None:
        self._publish(cue, chunk)
        self.recorder.add_cue(cue, chunk.stream_id)

    def _has_its_trials(self) -> bool:
        return self.cueing.finished

    def _progress(self) -> dict[str, Any]:
        cueing = self.cueing
        return {
            "trials": cueing.trials,
            "trials_done": cueing.trials_done,
            "in_trial": cueing.in_trial,
            "remaining": cueing.remaining(self.now),
            "duration": sum(block.duration for block in cueing.blocks),
        }
