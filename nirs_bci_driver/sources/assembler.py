"""From an instrument's readings to numbered, stamped chunks."""

import math
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from nirs_bci_core.arrays import Floats, Ints
from nirs_bci_core.chunk import Chunk, new_id, rate_tolerance
from nirs_bci_core.errors import NirsBciError
from nirs_bci_core.montage import Kind
from nirs_bci_core.origin import Origin
from nirs_bci_core.recording import Event
from nirs_bci_driver.sources.base import Mark
from nirs_bci_driver.sources.connection import Reading
from nirs_bci_driver.timing import Dejitter

_MEMORY = 30.0  # Seconds. A change of rate shows once it fills much of this.
_SHORTEST_SPAN = 2.0
_FEWEST_SAMPLES = 8
_MOST_SAMPLES = 200_000
# Shares of the rate. The nominal rate is kept if the first measurements are this near to it.
_RATE_TOLERANCE = 0.015
_PRECISE = 0.01
_LONGEST_MEASURING = 15.0
# Seconds a second by which stamps may slip, to follow a clock that is slower than its rate says.
_SLIP = 0.06
_LONGEST_LOSS = 1e9  # Samples. A counter that jumps further is garbled.


class Measurement(NamedTuple):
    rate: float
    uncertainty: float  # The largest share by which jitter or bursts could have bent it.
    span: float  # Seconds.


class RateMeter:
    """The rate at which samples really come."""

    def __init__(self) -> None:
        self.latest: Measurement | None = None
        self._pieces: list[Floats] = []
        self._measured_at: float | None = None

    def push(self, numbers: Ints, times: Floats) -> None:
        """Measures anew for each second of `times`."""
        self._pieces.append(np.stack([numbers, times]))
        if self._measured_at is not None and 0 <= times[-1] - self._measured_at < 1:
            # A clock that stands still must not fill the memory.
            del self._pieces[:-_MOST_SAMPLES]
            return
        self._measured_at = float(times[-1])
        known = np.concatenate(self._pieces, axis=1)[:, -_MOST_SAMPLES:]
        is_recent = known[1] >= times[-1] - _MEMORY
        is_recent[-_FEWEST_SAMPLES:] = True
        self._pieces = [known[:, is_recent]]
        counts, seconds = self._pieces[0] - self._pieces[0].mean(axis=1, keepdims=True)
        span = float(np.ptp(seconds))
        if span < _SHORTEST_SPAN or len(counts) < _FEWEST_SAMPLES:
            return
        period = float(counts @ seconds / (counts @ counts))
        if period > 0:
            scatter = float(np.ptp(seconds - period * counts))
            self.latest = Measurement(1 / period, 1.5 * scatter / span, span)


@dataclass
class Tally:
    """Over all connections."""

    samples: int = 0
    lost: int = 0
    gaps: int = 0
    streams: int = 0


class Assembler:
    """Serves one connection. Times are on the steady clock, as are the stamps that it gives.

    Samples go out at the nominal rate until that is shown to be wrong. While the rate is unknown,
    none go out; once it is measured, a new stream starts.
    """

    def __init__(
        self, stall_timeout: float, tally: Tally, earlier: "Assembler | None" = None
    ) -> None:
        self.rate: float | None = None
        self.nominal_rate: float | None = None
        self.meter = RateMeter()
        self._stall_timeout = stall_timeout
        self._tally = tally
        self._known_rates: dict[float | None, float] = earlier._known_rates if earlier else {}
        self._is_checked = False
        self._dejitter: Dejitter | None = None
        self._count: float | None = None
        self._number = -1
        self._stream_id = 0
        self._first_number = 0
        self._zero = math.inf  # When the stream's sample 0 would have come, had it come promptly.
        self._newest = 0.0  # The sample time of the newest sample.

    def push(self, reading: Reading, arrival: float) -> list[Chunk | Mark]:
        if self._number < 0:
            self.nominal_rate = nominal = reading.nominal_rate
            self.rate = self._known_rates.get(nominal, nominal)
        advances = self._advances(reading)
        if self._number < 0:
            advances[0] = 1
        restarts = np.flatnonzero(advances < 1)
        self._tally.samples += len(advances)
        self._tally.gaps += int((advances != 1).sum())
        self._tally.lost += int((advances[advances > 1] - 1).sum())
        numbers = self._number + np.cumsum(np.maximum(advances, 1))
        self._number = int(numbers[-1])
        first = 0
        if len(restarts):  # What came before the instrument restarted is no use any more.
            first, self._stream_id, self.meter = int(restarts[-1]), 0, RateMeter()
        if reading.times is None:
            self.meter.push(numbers[-1:], np.array([arrival]))
        else:
            self.meter.push(numbers[first:], reading.times[first:])
        self._check_rate(reading.layout.kind)
        if self.rate is None:
            return []
        if not self._stream_id:
            self._stream_id, self._first_number = new_id(), int(numbers[first])
            self._zero = math.inf
            self._tally.streams += 1
        if (advances > 1).any():  # How many were lost may be an estimate.
            self._zero = math.inf
        numbers = numbers - self._first_number
        self._follow_clock(arrival, numbers[-1] / self.rate)
        marks = [
            self._mark(Event(numbers[row] / self.rate, duration, text), reading.origin)
            for row, text, duration in reading.markers
            if row >= first
        ]
        return [*marks, *self._chunks(reading, numbers, first, self.rate)]

    def mark(self, moment: float, text: str) -> Mark:
        """Before a stream has begun, only its stamp places a marker."""
        if not self._stream_id:
            return Mark(Event(0.0, 0.0, text), 0, moment, Origin.LIVE)
        return self._mark(Event(moment - self._zero, 0.0, text), Origin.LIVE)

    def _mark(self, event: Event, origin: Origin) -> Mark:
        return Mark(event, self._stream_id, self._zero + event.onset, origin)

    def _advances(self, reading: Reading) -> Ints:
        """The rise of the sample number at each row; below 1 where the instrument restarted."""
        if reading.counts is not None:
            before = reading.counts[0] - 1 if self._count is None else self._count
            self._count = float(reading.counts[-1])
            steps = np.round(np.diff(reading.counts, prepend=before))
            return np.where(np.abs(steps) < _LONGEST_LOSS, steps, 0).astype(np.int64)
        advances = np.ones(len(reading.values), np.int64)
        if reading.times is not None:
            self._dejitter = dejitter = self._dejitter or Dejitter(reading.shortest_gap)
            jumps = dejitter.backward_jumps
            numbers = dejitter.push(reading.times, reading.raw_counts)
            advances = np.diff(numbers, prepend=-1 if self._count is None else int(self._count))
            self._count = float(numbers[-1])
            if dejitter.backward_jumps > jumps:
                advances[np.flatnonzero(advances != 1)[-1]] = 0
        if reading.losses is not None:
            advances = np.where(advances == 1, 1 + reading.losses, advances)
        return advances

    def _check_rate(self, kind: Kind) -> None:
        measured = self.meter.latest
        if measured is None:
            return
        # A rate that has been checked may wander, since each new stream costs a warm-up.
        tolerance = rate_tolerance(kind) if self._is_checked else _RATE_TOLERANCE
        if self.rate and abs(measured.rate / self.rate - 1) > max(tolerance, measured.uncertainty):
            self.rate, self._stream_id = None, 0
        self._is_checked = self.rate is not None and (
            self._is_checked or measured.span >= _LONGEST_MEASURING
        )
        is_settled = measured.uncertainty < _PRECISE or measured.span >= _LONGEST_MEASURING
        if self.rate is None and is_settled:
            nominal = self.nominal_rate
            if nominal and abs(measured.rate / nominal - 1) <= _RATE_TOLERANCE:
                self.rate = nominal
            else:
                self.rate = float(f"{measured.rate:.5g}")
            self._known_rates[nominal] = self.rate

    def _follow_clock(self, arrival: float, newest: float) -> None:
        """The promptest sample sets the stamps, so bursts do not shake them and delay shows."""
        self._zero = min(self._zero + _SLIP * (newest - self._newest), arrival - newest)
        self._newest = newest
        age = arrival - newest - self._zero
        if age > self._stall_timeout and self.meter.latest:
            raise NirsBciError(f"the samples come {age:.1f} s late")

    def _chunks(self, reading: Reading, numbers: Ints, first: int, rate: float) -> list[Chunk]:
        gaps = np.flatnonzero(np.diff(numbers[first:]) != 1) + first + 1
        layout, chunks = reading.layout, []
        usable = (
            np.isfinite(reading.values).all(axis=2) if reading.usable is None else reading.usable
        )
        for start, stop in pairwise([first, *gaps.tolist(), len(numbers)]):
            chunk = Chunk(
                kind=layout.kind,
                values=reading.values[start:stop],
                usable=usable[start:stop],
                rate=rate,
                montage=layout.montage,
                unit=layout.unit,
                first_sample=int(numbers[start]),
                stream_id=self._stream_id,
                stamp=self._zero + int(numbers[start]) / rate,
                origin=reading.origin,
            )
            chunks.append(chunk)
        return chunks
