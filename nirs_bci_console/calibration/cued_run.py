"""One cued run: what is shown, published and recorded, also when the stream misbehaves."""

import random
from collections.abc import Callable
from typing import Any

from nirs_bci_console.calibration.cueing import Cueing
from nirs_bci_console.calibration.protocol import Protocol
from nirs_bci_console.calibration.run_recorder import RunRecorder
from nirs_bci_core.chunk import Chunk
from nirs_bci_core.labels import REST
from nirs_bci_core.recording import Event

RUNNING, PAUSED, STALLED, SAVING, ENDED = "running", "paused", "stalled", "saving", "ended"
# Seconds without samples after which the stream has stalled. Bursts last up to 3 s.
STALL_TIME = 4.0
# Samples that waited longer are a backlog: a cue set by them would be marked before it was seen.
_LARGEST_LAG = 0.3

# Takes the cue, and the newest chunk, which places it in its stream.
PublishMarker = Callable[[Event, Chunk], None]


class CuedRun:
    """Samples are recorded only while a cue or a rest is on show, so each has a true label."""

    def __init__(self, protocol: Protocol, recorder: RunRecorder, publish: PublishMarker) -> None:
        self.protocol = protocol
        self.recorder = recorder
        self.cueing = Cueing(protocol, random.Random())
        self.state = RUNNING
        self.reason = ""  # Why the run is not running, unless it went to its end.
        self.lag = 0.0  # Of the newest samples.
        self._publish = publish
        self._newest: Chunk | None = None

    @property
    def is_open(self) -> bool:
        return self.state in (RUNNING, PAUSED, STALLED)

    @property
    def is_going(self) -> bool:
        """A stalled run counts, since it goes on by itself."""
        return self.state in (RUNNING, STALLED)

    @property
    def is_complete(self) -> bool:
        return self.state == ENDED and self.cueing.finished and self.recorder.saved is not None

    @property
    def now(self) -> float:
        return self._newest.next_sample / self._newest.rate if self._newest else 0.0

    def push(self, chunk: Chunk, lag: float = 0.0) -> None:
        if not self.is_open:
            return
        if self._newest is not None and not _follows(chunk, self._newest):
            self.end("the driver restarted or its stream changed")
            return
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

    def check(self, silence: float) -> None:
        """Call this often, with the seconds since samples last came."""
        if self.is_open and self.recorder.problem:
            self.end(self.recorder.problem)
        elif self.state == RUNNING and silence > STALL_TIME:
            self._interrupt(STALLED, "no samples are arriving")
        elif self.state == SAVING and self.recorder.is_closed:
            self.state = ENDED

    def pause(self, reason: str) -> None:
        if self.is_going:
            self._interrupt(PAUSED, reason)

    def resume(self) -> None:
        if self.state == PAUSED:
            self.state, self.reason = RUNNING, ""

    def end(self, reason: str = "") -> None:
        """What was recorded is kept, whatever the reason."""
        if self.is_open:
            self._interrupt(SAVING, reason)
            self.recorder.finish()

    def _interrupt(self, state: str, reason: str) -> None:
        # An open cue permits stimulation, so it must not outlast its place on the screen.
        if self.cueing.cue is not None and self._newest is not None:
            self._mark(Event(self.now, 0.0, REST), self._newest)
        self.cueing.interrupt()
        self.state, self.reason = state, reason

    def _mark(self, cue: Event, chunk: Chunk) -> None:
        self._publish(cue, chunk)
        self.recorder.add_cue(cue, chunk.stream_id)

    def view(self) -> dict[str, Any]:
        cueing = self.cueing
        return {
            "state": self.state,
            "reason": self.reason,
            "trials": cueing.trials,
            "trials_done": cueing.trials_done,
            "in_trial": cueing.in_trial,
            "remaining": cueing.remaining(self.now),
            "duration": sum(block.duration for block in cueing.blocks),
            "file": self.recorder.saved.name if self.recorder.saved else "",
            "problem": self.recorder.problem,
        }


def _follows(chunk: Chunk, previous: Chunk) -> bool:
    """Lost samples do no harm: the numbers of the later ones still tell their time."""
    return (
        chunk.stream_id == previous.stream_id
        and chunk.first_sample >= previous.next_sample
        and (chunk.kind, chunk.rate, chunk.unit) == (previous.kind, previous.rate, previous.unit)
        and chunk.montage.names == previous.montage.names
    )
