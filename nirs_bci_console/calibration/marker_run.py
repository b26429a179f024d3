"""A run that the lab's own stimulus program cues, by markers on `bci/marker`."""

import math
from collections import Counter
from collections.abc import Iterator
from typing import Any

from nirs_bci_console.calibration.protocol import Protocol
from nirs_bci_console.calibration.run import PAUSED, RUNNING, Run
from nirs_bci_console.calibration.run_recorder import RunRecorder
from nirs_bci_core.chunk import Chunk
from nirs_bci_core.messages import read_marker
from nirs_bci_core.recording import Event

_UNHEARD = "BAD_interruption"
_MOST_SHOWN = 12


class MarkerRun(Run):
    """The markers are recorded as they come. Training turns them into trials, as for any file."""

    def __init__(self, protocol: Protocol, recorder: RunRecorder) -> None:
        super().__init__(protocol, recorder)
        self._heard: Counter[str] = Counter()
        self._last_marker = ""
        self._was_interrupted = False
        self._ends_at = math.inf
        self._first_without_start = ""
        self._left_out = 0

    def hear(self, message: Any) -> None:
        """Takes a `Marker`."""
        newest = self._newest
        marker = read_marker(message, newest) if newest and self.is_open else None
        if newest is None or marker is None or not marker.label:
            return
        if self.state != RUNNING:
            self._left_out += 1
            return
        if not self._last_marker and marker.label != self.protocol.start_marker:
            self._first_without_start = marker.label
        self._last_marker = marker.label
        if marker.label == self.protocol.end_marker:
            self._ends_at = min(self._ends_at, marker.onset + self.protocol.last_rest)
        elif marker.label != self.protocol.start_marker:
            self._heard[marker.label] += 1
            self.recorder.add_marker(marker, newest.stream_id)

    def _take(self, chunk: Chunk, lag: float) -> None:
        self._newest, self.lag = chunk, lag
        if self.state == PAUSED:
            return
        self.state, self.reason = RUNNING, ""
        self.recorder.add_chunk(chunk)
        if self._was_interrupted:  # The program went on, so a trial may have begun unheard.
            self._was_interrupted = False
            length = self.protocol.markers.task_duration or self.protocol.task_duration
            span = Event(chunk.first_sample / chunk.rate, length, _UNHEARD)
            self.recorder.add_marker(span, chunk.stream_id)
        if self.now >= self._ends_at:
            self.end()

    def _close_cue(self) -> None:
        self._was_interrupted = True
        if self._ends_at < math.inf:  # The next stream has a time of its own.
            self._ends_at = -math.inf

    def _has_its_trials(self) -> bool:
        return bool(self._heard) and not self.reason

    def _progress(self) -> dict[str, Any]:
        return {
            "markers": self._heard.total(),
            "heard": self._heard.most_common(_MOST_SHOWN),
            "last_marker": self._last_marker,
            "missed": " ".join(self._missed()),
        }

    def _missed(self) -> Iterator[str]:
        if self._first_without_start:
            yield (
                f"'{self.protocol.start_marker}' was not heard, so markers before the first "
                f"'{self._first_without_start}' may be missing. Start the run before the program."
            )
        if self._left_out:
            yield f"{self._left_out} marker(s) came during a pause or dropout, and were left out."
        if self._heard and not self.is_open and self._ends_at == math.inf:
            yield f"'{self.protocol.end_marker}' was not heard, so the last markers may be missing."
