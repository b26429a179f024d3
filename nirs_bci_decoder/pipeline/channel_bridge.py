"""Keeping every filter's state finite while a channel is out."""

import numpy as np

from nirs_bci_core.arrays import Bools, Floats

# Far beyond any measurement, and far enough below overflow that its square can be summed.
_LARGEST_VALUE = 1e12


class Bridge:
    """Holds an unusable channel at its last value, and lets it go on from there without a step.

    Every channel starts from 0, so its offset never matters.
    """

    def __init__(self, channels: int, components: int) -> None:
        self._last = np.zeros((channels, components))
        self._offset = np.zeros((channels, components))
        self._was_usable = np.zeros(channels, bool)
        self._all_were_usable = False
        self.passed_all = False  # The last push had nothing to bridge.

    def push(self, values: Floats, usable: Bools) -> tuple[Floats, Bools]:
        # The sum of squares is the quickest test for a value that is NaN or huge.
        self.passed_all = bool(
            self._all_were_usable
            and np.count_nonzero(usable) == usable.size
            and np.vdot(values, values) < _LARGEST_VALUE**2
        )
        if self.passed_all:
            bridged = values - self._offset
            self._last = bridged[-1]
            return bridged, usable
        usable = usable & (np.abs(values) < _LARGEST_VALUE).all(axis=2)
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
