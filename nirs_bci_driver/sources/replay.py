"""A recording, played as if it were being measured."""

import dataclasses
from collections import deque
from collections.abc import Callable

import numpy as np

from nirs_bci_core.chunk import Chunk, new_id
from nirs_bci_core.diagnosis import Diagnosis, Level
from nirs_bci_core.errors import NirsBciError
from nirs_bci_core.files import user_path
from nirs_bci_core.montage import Kind
from nirs_bci_core.recording import Recording
from nirs_bci_core.settings import build
from nirs_bci_driver.driver_settings import DriverSettings
from nirs_bci_driver.formats import ReadOptions, read_recording
from nirs_bci_driver.hemoglobin import to_hemoglobin
from nirs_bci_driver.sources.base import Mark, Source
from nirs_bci_driver.sources.pace import LARGEST_CHUNK, Pace
from nirs_bci_driver.timing import LATEST_MARKER, stream_time

_LONGEST_PAUSE = 2.0  # Seconds of sample time for which a gap in the file is waited out.


def create(settings: DriverSettings) -> Source:
    if not settings.file:
        raise NirsBciError("set 'file' to the recording to replay")
    options = build(ReadOptions, settings.read_options, "read_options")
    return Replay(read_recording(user_path(settings.file), options), settings)


class Replay(Source):
    """Samples keep the numbers that they have in the file, whatever the offset."""

    subscribers_needed = 1

    def __init__(self, recording: Recording, settings: DriverSettings) -> None:
        self.is_eeg = recording.kind is Kind.EEG
        self._recording, self._settings = recording, settings
        self._first_row = int(np.searchsorted(recording.times, settings.start_offset))
        if self._first_row == len(recording):
            raise NirsBciError(
                f"'start_offset' is {settings.start_offset:g} s, "
                f"but {recording.name} lasts {recording.duration:.1f} s"
            )
        # A file that cannot be converted is refused now, and not when a subscriber comes.
        to_hemoglobin(recording.between(0, 0.5 / recording.rate), settings)
        steps = np.diff(recording.sample_numbers)
        self._stops = np.append(np.flatnonzero(steps != 1) + 1, len(recording))
        waits = np.clip(steps, 1, 1 + _LONGEST_PAUSE * recording.rate) / recording.rate
        self._due = np.concatenate([[0], np.cumsum(waits)])
        self._due -= self._due[self._first_row]
        self._pace = Pace(settings.speed)
        self._passes = 0
        self._next_stamp = 0.0
        self._rewind()

    def _rewind(self) -> None:
        self._row = self._first_row
        self._stream_id = new_id()
        self._zero: float | None = None  # The stamp of sample 0.
        start = self._settings.start_offset
        events = self._recording.events
        self._events = deque(e for e in events if not start or e.onset >= start or e.end > start)

    def start(self, wake: Callable[[], None]) -> None:
        self._pace.start()

    def read(self, now: float) -> list[Chunk | Mark]:
        if self._row == len(self._recording):
            if self.has_ended:
                return []
            self._rewind()
            self._pace.start()
        due = int(np.searchsorted(self._due, self._pace.elapsed(), side="right"))
        stop = min(due, self._row + LARGEST_CHUNK)
        items: list[Chunk | Mark] = []
        while self._row < stop:
            next_gap = int(self._stops[np.searchsorted(self._stops, self._row, side="right")])
            items += self._play(min(stop, next_gap), now)
        if self._row == len(self._recording):
            self._passes += 1
            self.has_ended = not self._settings.loop
        return items

    def _play(self, stop: int, now: float) -> list[Chunk | Mark]:
        recording = self._recording
        chunk = recording.chunk(self._row, stop)
        if self._zero is None:
            self._zero = max(now, self._next_stamp) - chunk.first_sample / chunk.rate
        chunk = dataclasses.replace(
            chunk,
            stream_id=self._stream_id,
            stamp=self._zero + chunk.first_sample / chunk.rate,
            origin=recording.origin.replayed(),
        )
        self._row, self._next_stamp = stop, chunk.stamp_of(chunk.next_sample)
        until = (
            recording.times[stop] if stop < len(recording) else recording.duration + LATEST_MARKER
        )
        marks = []
        while self._events and self._events[0].onset < until:
            event = self._events.popleft()
            onset = stream_time(recording, event.onset)
            marks.append(Mark.beside(chunk, dataclasses.replace(event, onset=onset)))
        return [*marks, chunk]

    def next_read(self) -> float | None:
        if self.has_ended:
            return None
        if self._row == len(self._recording):
            return self._pace.wait_for(self._due[-1] + 1 / self._recording.rate)
        return self._pace.wait_for(self._due[self._row])

    def diagnose(self) -> Diagnosis:
        recording = self._recording
        values = {
            "position": f"{recording.times[min(self._row, len(recording) - 1)]:.1f}",
            "duration": f"{recording.duration:.1f}",
            "speed": self._settings.speed,
            "passes": self._passes,
        }
        state = "finished replaying" if self.has_ended else "replaying"
        return Diagnosis(Level.OK, f"{state} {recording.name}", values)
