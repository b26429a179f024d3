"""Chunks and markers, in the order of their arrival, put together as one Recording."""

import bisect
import dataclasses
import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from nirs_bci_core.chunk import Chunk, longest_dropout, rate_tolerance
from nirs_bci_core.errors import NirsBciError, warn
from nirs_bci_core.labels import REST
from nirs_bci_core.messages import stamp_seconds
from nirs_bci_core.montage import listed
from nirs_bci_core.origin import Origin
from nirs_bci_core.recording import LIGHT_LABEL, Event, Recording
from nirs_bci_driver.formats.common import limits
from nirs_bci_driver.timing import LATEST_MARKER

_LONGEST_RESTART = 3600.0  # Seconds. Stamps further apart are taken to be from different clocks.
_HIGHEST_NUMBER = 1 << 53


@dataclass(frozen=True)
class Cue:
    """A `Marker` message: `onset` counts from sample 0 of its stream, or else `stamp` places it."""

    label: str
    onset: float
    duration: float = 0.0
    stream_id: int = 0
    stamp: float = 0.0
    origin: int = Origin.UNKNOWN

    @classmethod
    def of(cls, marker: Any) -> "Cue":
        return cls(
            str(marker.label),
            float(marker.onset),
            float(marker.duration),
            int(marker.stream_id),
            stamp_seconds(marker.header.stamp),
            int(marker.origin),
        )


def difference(chunk: Chunk, first: Chunk) -> str:
    """Why `chunk` cannot be in one recording with `first`; empty if it can."""
    if chunk.kind is not first.kind or chunk.unit != first.unit:
        return f"{first.kind.value} in {first.unit} became {chunk.kind.value} in {chunk.unit}"
    if (
        chunk.montage.names != first.montage.names
        or chunk.values.shape[1:] != first.values.shape[1:]
    ):
        return "the channels changed"
    if abs(chunk.rate / first.rate - 1) > rate_tolerance(first.kind):
        return f"the rate changed from {first.rate:.4g} to {chunk.rate:.4g} Hz"
    return ""


@dataclass
class _Pass:
    """One stream for as long as its sample numbers rise. A loop or a restart begins another."""

    time: float  # Of its first sample, in the recording.
    number: int  # Likewise.
    chunks: list[Chunk]
    cues: list[tuple[float, Cue, bool]] = field(default_factory=list)

    def time_of(self, sample: Any) -> Any:
        return self.time + (sample - self.chunks[0].first_sample) / self.chunks[0].rate

    @property
    def end(self) -> float:
        return float(self.time_of(self.chunks[-1].next_sample))

    def place(self, cue: Cue, by_stream: bool) -> float:
        first = self.chunks[0]
        if by_stream:
            return self.time + (cue.onset - first.first_sample / first.rate)
        after = bisect.bisect_right(self.chunks, cue.stamp, key=lambda chunk: chunk.stamp)
        nearest = self.chunks[max(0, after - 1)]
        return float(self.time_of(nearest.first_sample)) + (cue.stamp - nearest.stamp)


class Collector:
    def __init__(self) -> None:
        self._passes: list[_Pass] = []
        self._cues: list[tuple[int, Cue, bool]] = []  # Each with the pass that was running.
        self.samples = 0

    def add_chunk(self, chunk: Chunk) -> None:
        limits.check_size(self.samples + len(chunk), math.prod(chunk.values.shape[1:]))
        if chunk.next_sample > _HIGHEST_NUMBER:
            raise NirsBciError(f"a sample has the impossible number {chunk.first_sample}")
        if not self._passes:
            self._passes.append(_Pass(0.0, chunk.first_sample, [chunk]))
        elif problem := difference(chunk, self._passes[0].chunks[0]):
            raise NirsBciError(problem)
        else:
            self._continue(self._passes[-1], chunk)
        self.samples += len(chunk)

    def add_cue(self, cue: Cue, is_kept: bool = False) -> None:
        """One that `is_kept` as it is, like a light, ends no other and is ended by none."""
        limits.check_events(len(self._cues) + 1)
        self._cues.append(
            (len(self._passes) - 1, cue, is_kept or bool(LIGHT_LABEL.fullmatch(cue.label)))
        )

    def _continue(self, current: _Pass, chunk: Chunk) -> None:
        last = current.chunks[-1]
        if chunk.stream_id == last.stream_id and chunk.first_sample >= last.next_sample:
            current.chunks.append(chunk)
            return
        pause = chunk.stamp - last.stamp_of(last.next_sample)
        skipped = max(1, round(pause * last.rate)) if 0 < pause < _LONGEST_RESTART else 1
        number = current.number + last.next_sample - current.chunks[0].first_sample
        number += max(skipped, longest_dropout(last.rate) + 1)  # It is no dropout, to be bridged.
        self._passes.append(_Pass(current.end + skipped / last.rate, number, [chunk]))

    def recording(self, name: str) -> Recording:
        if not self._passes:
            raise NirsBciError(f"{name} has no samples")
        chunks = [chunk for each in self._passes for chunk in each.chunks]
        times, numbers = [], []
        for each in self._passes:
            own = np.concatenate([np.arange(c.first_sample, c.next_sample) for c in each.chunks])
            times.append(each.time_of(own))
            numbers.append(own - own[0] + each.number)
        first = chunks[0]
        is_simulated = any(chunk.origin is Origin.SIMULATED for chunk in chunks)
        return Recording(
            first.kind,
            np.concatenate([chunk.values for chunk in chunks]),
            first.rate,
            first.montage,
            first.unit,
            tuple(self._events(name)),
            times=np.concatenate(times),
            sample_numbers=np.concatenate(numbers),
            usable=np.concatenate([chunk.usable for chunk in chunks]),
            origin=Origin.SIMULATED if is_simulated else Origin.REPLAYED,
            name=name,
        )

    def _events(self, name: str) -> list[Event]:
        for each in self._passes:
            each.cues.clear()
        for arrival in self._cues:
            self._place(*arrival)
        events, outside = [], []
        for each in self._passes:
            for event in _closed(each.cues):
                start = event.onset if each is self._passes[0] else max(event.onset, each.time)
                stop = event.end if each is self._passes[-1] else min(event.end, each.end)
                if event.onset > each.end - 1e-6 and event.duration:
                    continue  # A cue that was announced, and never began.
                if event.end < each.time - 1e-6 or event.onset > each.end + LATEST_MARKER:
                    outside.append(event.label)
                elif (start, stop) == (event.onset, event.end):
                    events.append(event)
                else:
                    events.append(Event(min(start, stop), max(0.0, stop - start), event.label))
        if outside:
            warn(f"{name}: left out markers that lie outside its samples: {listed(outside)}")
        return events

    def _place(self, running: int, cue: Cue, is_kept: bool) -> None:
        """Give the cue to a pass that it falls in: of those, the nearest to its arrival."""
        passes = list(enumerate(self._passes))
        own = [(n, each) for n, each in passes if 0 != cue.stream_id == each.chunks[0].stream_id]
        options = []
        for number, each in own or passes:
            onset = each.place(cue, by_stream=bool(own))
            distance = max(0.0, each.time - onset - 1e-6, onset - each.end)
            options.append((distance, abs(number - running - 0.25), number, onset))
        *_, number, onset = min(options)
        if math.isfinite(onset) and cue.label:
            self._passes[number].cues.append((onset, cue, is_kept))


def _closed(cues: list[tuple[float, Cue, bool]]) -> list[Event]:
    """A later cue ends one that is still open, and `rest` ends one of unknown length.

    Cues that were replayed from a file keep the lengths that the file gave them.
    """
    events: list[Event] = []
    kept: list[Event] = []
    for onset, cue, is_kept in sorted(dict.fromkeys(cues), key=lambda placed: placed[0]):
        event = Event(onset, cue.duration if 0 < cue.duration < math.inf else 0.0, cue.label)
        if is_kept:
            kept.append(event)
            continue
        is_replayed = cue.origin == Origin.REPLAYED
        if events and events[-1].onset < onset:
            last = events[-1]
            is_unknown = last.duration == 0 and cue.label == REST
            if is_unknown or (last.end > onset + 1e-6 and not is_replayed):
                events[-1] = dataclasses.replace(last, duration=onset - last.onset)
        events.append(event)
    return [event for event in events if event.label != REST or event.duration] + kept
