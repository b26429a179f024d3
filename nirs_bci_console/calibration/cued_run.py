"""A run that the console cues: what is shown, published and recorded."""

import random
from collections.abc import Callable
from typing import Any

from nirs_bci_console.calibration.cueing import Cueing
from nirs_bci_console.calibration.protocol import Protocol
from nirs_bci_console.calibration.run import PAUSED, RUNNING, STALL_TIME, STALLED, Run
from nirs_bci_console.calibration.run_recorder import RunRecorder
from nirs_bci_core.chunk import Chunk
from nirs_bci_core.labels import REST
from nirs_bci_core.recording import Event

# Samples that waited longer are a backlog: a cue set by them would be marked before it was seen.
_LARGEST_LAG = 0.3

# Takes the cue, and the newest chunk, which places it in its stream.
PublishMarker = Callable[[Event, Chunk], None]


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
        if self.state == PAUSED or lag > _LARGEST_LAG:
            return
        self.state, self.reason = RUNNING, ""
        if cue := self.cueing.advance(self.now):
            self._mark(cue, chunk)
        elif self.cueing.finished:
            self.end()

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
