"""One run, whoever cues it: its state, and what it does when the stream misbehaves."""

from abc import ABC, abstractmethod
from typing import Any

from nirs_bci_console.calibration.protocol import Protocol
from nirs_bci_console.calibration.run_recorder import RunRecorder
from nirs_bci_core.chunk import Chunk
from nirs_bci_driver.formats.common.collector import difference

RUNNING, PAUSED, STALLED, SAVING, ENDED = "running", "paused", "stalled", "saving", "ended"
# Seconds without samples after which the stream has stalled. Bursts last up to 3 s.
STALL_TIME = 4.0


class Run(ABC):
    """Samples are recorded only while it is known what is cued, so each has a true label."""

    def __init__(self, protocol: Protocol, recorder: RunRecorder) -> None:
        self.protocol = protocol
        self.recorder = recorder
        self.state = RUNNING
        self.reason = ""  # Why the run is not running, unless it went to its end.
        self.lag = 0.0  # Of the newest samples.
        self._first: Chunk | None = None
        self._newest: Chunk | None = None
        self._earlier_streams: set[int] = set()

    @property
    def is_open(self) -> bool:
        return self.state in (RUNNING, PAUSED, STALLED)

    @property
    def is_going(self) -> bool:
        """A stalled run counts, since it goes on by itself."""
        return self.state in (RUNNING, STALLED)

    @property
    def is_complete(self) -> bool:
        return self.state == ENDED and self._has_its_trials() and self.recorder.saved is not None

    @property
    def now(self) -> float:
        return self._newest.next_sample / self._newest.rate if self._newest else 0.0

    def push(self, chunk: Chunk, lag: float = 0.0) -> None:
        if not self.is_open:
            return
        if obstacle := self._obstacle(chunk):
            self.end(obstacle)
            return
        if self._newest is not None and not _follows(chunk, self._newest):
            # An instrument that was lost for a while comes back as a new stream.
            self._earlier_streams |= {self._newest.stream_id} - {chunk.stream_id}
            if self.state == RUNNING:
                self._interrupt(STALLED, "the stream has restarted")
        self._first = self._first or chunk
        self._take(chunk, lag)

    def _obstacle(self, chunk: Chunk) -> str:
        """Why the run cannot go on with this chunk; empty if it can."""
        if self._first is None:
            return ""
        if chunk.stream_id in self._earlier_streams:
            return "two drivers are publishing as one device"
        if chunk.origin is not self._first.origin:
            return f"the data was {self._first.origin.word}, and is now {chunk.origin.word}"
        return difference(chunk, self._first)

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

    def view(self) -> dict[str, Any]:
        return {
            "state": self.state,
            "reason": self.reason,
            **self._progress(),
            "file": self.recorder.saved.name if self.recorder.saved else "",
            "problem": self.recorder.problem,
        }

    def _interrupt(self, state: str, reason: str) -> None:
        self._close_cue()
        self.state, self.reason = state, reason

    @abstractmethod
    def _take(self, chunk: Chunk, lag: float) -> None:
        """Make it the newest chunk, and record it if its label is known."""

    @abstractmethod
    def _close_cue(self) -> None: ...

    @abstractmethod
    def _has_its_trials(self) -> bool: ...

    @abstractmethod
    def _progress(self) -> dict[str, Any]: ...


def _follows(chunk: Chunk, previous: Chunk) -> bool:
    """Lost samples do no harm: the numbers of the later ones still tell their time."""
    is_same_stream = (chunk.stream_id, chunk.rate) == (previous.stream_id, previous.rate)
    return is_same_stream and chunk.first_sample >= previous.next_sample
