"""A file's time column as the times, sample numbers and rate of a Recording."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from nirs_bci_core.arrays import Floats, Ints
from nirs_bci_core.chunk import longest_dropout
from nirs_bci_core.errors import NirsBciError, warn
from nirs_bci_core.recording import Event, Recording
from nirs_bci_driver.formats.common import limits
from nirs_bci_driver.formats.common.layout import Layout
from nirs_bci_driver.formats.options import ReadOptions
from nirs_bci_driver.timing import Dejitter

_LATEST_TIME = 1e13


@dataclass(frozen=True, eq=False)
class TimeAxis:
    start: float  # The file's time of the first sample, in seconds.
    times: Floats
    sample_numbers: Ints
    rate: float

    @classmethod
    def even(
        cls, samples: int, rate: float, start: float = 0.0, counts: Floats | None = None
    ) -> "TimeAxis":
        """Only the device's `counts` can show that samples were lost."""
        limits.check_rate(rate)
        numbers = np.arange(samples)
        if counts is not None:
            numbers = Dejitter().push(numbers / rate, counts)
        return cls(start, numbers / rate, numbers, rate)

    @classmethod
    def of(
        cls, stamps: Floats, path: Path, options: ReadOptions, counts: Floats | None = None
    ) -> "TimeAxis":
        """`stamps` are the file's times in seconds, and `counts` the device's sample counter."""
        stamps = np.asarray(stamps, dtype=np.float64)
        if len(stamps) == 0:
            raise NirsBciError("it has no samples")
        if not (is_usable := np.abs(stamps) < _LATEST_TIME).all():
            raise NirsBciError(
                f"the time of sample {np.argmin(is_usable) + 1} is missing or absurd"
            )
        dejitter = Dejitter()
        numbers = dejitter.push(stamps, counts)
        rate = dejitter.rate
        if rate is None:
            if options.rate is None:
                raise NirsBciError("its times do not advance, so the rate is unknown; give --rate")
            return cls.even(len(stamps), options.rate, float(stamps[0]))
        limits.check_rate(rate)
        times = stamps - stamps[0]
        for row in np.flatnonzero((np.diff(numbers) > 1) & (np.diff(stamps) < 0)) + 1:
            # What follows a backward jump is put one step, as it was before, after its forerunner.
            step = max((times[row - 1] - times[max(0, row - 9)]) / min(8, max(1, row - 1)), 0.0)
            times[row:] += times[row - 1] + 2 * step - times[row]
            numbers[row:] += longest_dropout(rate)  # It is no dropout, to be bridged.
        if dejitter.backward_jumps:
            warn(f"{path}: its time jumps back; what follows each jump is appended after a gap")
        return cls(float(stamps[0]), np.maximum.accumulate(times), numbers, rate)

    @property
    def edges(self) -> Floats:
        """When each sample begins, and when the last one ends."""
        return np.append(self.times, self.times[-1] + 1 / self.rate)

    def recording(
        self,
        layout: Layout,
        values: Floats,
        path: Path,
        events: Iterable[Event] = (),
        metadata: Mapping[str, str] | None = None,
        identity: Mapping[str, str] | None = None,
    ) -> Recording:
        return Recording(
            layout.kind,
            values,
            self.rate,
            layout.montage,
            layout.unit,
            tuple(events),
            times=self.times,
            sample_numbers=self.sample_numbers,
            name=str(path),
            metadata=metadata or {},
            identity=identity or {},
        )
