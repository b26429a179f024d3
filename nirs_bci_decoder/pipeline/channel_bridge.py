"""Keeping every filter's state finite while a channel is out."""

import numpy as np

from nirs_bci_core.arrays import Bools, Floats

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
