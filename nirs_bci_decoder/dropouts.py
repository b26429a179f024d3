"""Bridging the moments at which no channel has a signal, alike in training and in decoding."""

import dataclasses

import numpy as np

from nirs_bci_core.arrays import Bools, Floats
from nirs_bci_core.chunk import longest_dropout
from nirs_bci_core.recording import Recording

# A stream that is mostly dropouts is a poor signal, however short each is. So each bridged sample
# spends one from a store of this many longest dropouts, and each good one pays back half.
_STORE = 4
_REPAYMENT = 0.5
# Far beyond any measurement, and far enough below overflow that its square can be summed.
_LARGEST_VALUE = 1e12


def is_clean(values: Floats, usable: Bools) -> bool:
    # The sum of squares is the quickest test for a value that is NaN or huge.
    return bool(
        np.count_nonzero(usable) == usable.size and np.vdot(values, values) < _LARGEST_VALUE**2
    )


def truly_usable(values: Floats, usable: Bools) -> Bools:
    measured: Bools = usable & (np.abs(values) < _LARGEST_VALUE).all(axis=2)
    return measured


class Bridge:
    """Holds an unusable channel at its last value, and lets it go on from there without a step.

    Every channel starts from 0, so its offset never matters.
    """

    def __init__(self, channels: int, components: int) -> None:
        self._last = np.zeros((channels, components))
        self._offset = np.zeros((channels, components))
        self._was_usable = np.zeros(channels, bool)
        self._all_were_usable = False

    def push(self, values: Floats, usable: Bools, *, clean: bool = False) -> tuple[Floats, Bools]:
        """`clean` says that the samples have passed `is_clean`, which spares most of the work."""
        if clean and self._all_were_usable:
            bridged = values - self._offset
            self._last = bridged[-1]
            return bridged, usable
        usable = truly_usable(values, usable)
        bridged = np.empty(values.shape)
        changes = np.flatnonzero((usable[1:] != usable[:-1]).any(axis=1)) + 1
        for start, stop in zip([0, *changes], [*changes, len(values)], strict=True):
            good = usable[start]
            back = good & ~self._was_usable
            self._offset[back] = values[start, back] - self._last[back]
            bridged[start:stop] = np.where(
                good[:, None], values[start:stop] - self._offset, self._last
            )
            self._last, self._was_usable = bridged[stop - 1], good
        self._all_were_usable = bool(self._was_usable.all())
        return bridged, usable


class Dropouts:
    """Repeats the last sample through a short dropout, and holds each channel that is out longer.

    Attributes
    ----------
    bridged : bool array, shape (samples,), or None
        Which samples of the last push were repeats. None if all its channels were usable.
    """

    def __init__(self, rate: float, channels: int, components: int) -> None:
        self.bridged: Bools | None = None
        self._channels = Bridge(channels, components)
        self._longest = longest_dropout(rate)
        self._last: tuple[Floats, Bools] | None = None  # None once a dropout is past bridging.
        self._length = 0
        self._spent = 0.0

    def push(self, values: Floats, usable: Bools) -> tuple[Floats, Bools]:
        if is_clean(values, usable):
            self.bridged = None
            self._note_good(values, usable)
            return self._channels.push(values, usable, clean=True)
        values, usable = values.copy(), truly_usable(values, usable)
        self.bridged = np.zeros(len(values), bool)
        is_out = ~usable.any(axis=1)
        edges = (np.flatnonzero(is_out[1:] != is_out[:-1]) + 1).tolist()
        for start, stop in zip([0, *edges], [*edges, len(values)], strict=True):
            if not is_out[start]:
                self._note_good(values[start:stop], usable[start:stop])
            elif self._last is not None:
                allowed = min(self._longest - self._length, _STORE * self._longest - self._spent)
                count = min(stop - start, int(allowed))
                rows = slice(start, start + count)
                (values[rows], usable[rows]), self.bridged[rows] = self._last, True
                self._length, self._spent = self._length + count, self._spent + count
                if rows.stop < stop:
                    self._last = None
        return self._channels.push(values, usable)

    def _note_good(self, values: Floats, usable: Bools) -> None:
        self._last, self._length = (values[-1].copy(), usable[-1].copy()), 0
        self._spent = max(0.0, self._spent - _REPAYMENT * len(values))


def with_lost_samples_marked(recording: Recording) -> Recording:
    """The recording with an unusable row for each sample of a dropout, so that it has no gap."""
    steps = np.diff(recording.sample_numbers, prepend=recording.sample_numbers[0] - 1)
    lost = np.where((steps > 1) & (steps <= 1 + longest_dropout(recording.rate)), steps - 1, 0)
    if not lost.any():
        return recording
    rows = np.cumsum(1 + lost) - 1
    everywhere = np.arange(rows[-1] + 1)
    following = np.searchsorted(rows, everywhere)
    usable = np.zeros((len(everywhere), len(recording.montage)), bool)
    usable[rows] = recording.usable
    return dataclasses.replace(
        recording,
        values=recording.values[np.searchsorted(rows, everywhere, "right") - 1],
        times=np.interp(everywhere, rows, recording.times),
        sample_numbers=recording.sample_numbers[following] - (rows[following] - everywhere),
        usable=usable,
    )
