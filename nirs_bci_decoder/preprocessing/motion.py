"""Motion correction that needs no sample of the future."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from nirs_bci_core.arrays import Bools, Floats
from nirs_bci_core.recording import Recording
from nirs_bci_core.settings import setting
from nirs_bci_decoder.preprocessing.base import Preprocessor, Transform
from nirs_bci_decoder.preprocessing.filters import window_length

_JOLT = 0.25  # Seconds over which a change is measured. Blood is far slower than that.
_PULSE = 1.0  # A mean over this many seconds all but cancels the pulse.
_SHARE_OF_CAP = 0.2
_SCALE_MEMORY, _SCALE_SETTLING = 30.0, 3.0
_DEVIATIONS_PER_MEAN = np.sqrt(np.pi / 2)


@dataclass(eq=False)
class MotionCorrection(Preprocessor):
    """Takes out the spikes and baseline shifts of motion artifacts, in the manner of TDDR.

    As in temporal derivative distribution repair [1]_, the slow part of a signal is rebuilt from
    its changes, without the outliers. To be causal, their scale is a running one, and a
    channel is held still while a spike decays, HbO and HbR together. A signal without
    outliers passes unchanged and without delay.

    Attributes
    ----------
    rate_ : float
        The sampling rate, in Hz.

    References
    ----------
    .. [1] Fishburn, Ludlum, Vaidya and Medvedev, NeuroImage 184, 171-179 (2019).
    """

    name = "motion-correction"

    threshold: float = setting(
        4.685, "Standard deviations from which a quick change is motion.", minimum=2, maximum=100
    )
    hold: float = setting(
        3.0, "Seconds for which a channel is held still after such a change.", above=0, maximum=10
    )

    def fit(self, recordings: Sequence[Recording]) -> "MotionCorrection":
        self.rate_ = recordings[0].rate
        return self

    def start(self) -> Transform:
        return _Repairing(self.rate_, self.threshold, self.hold)


class _Repairing:
    def __init__(self, rate: float, threshold: float, hold: float) -> None:
        def samples(seconds: float) -> int:
            return window_length(max(1, round(seconds * rate)))

        self._lag, self._span, self._hold = samples(_JOLT), samples(_PULSE), samples(hold)
        self._memory, self._settling = samples(_SCALE_MEMORY), samples(_SCALE_SETTLING)
        self._limit = threshold * _DEVIATIONS_PER_MEAN
        self._glide = 1 - np.exp(-1 / (_JOLT * rate))
        self._count = 0

    def push(self, values: Floats, usable: Bools) -> tuple[Floats, Bools]:
        if len(values) and not self._count:
            self._begin(values[0])
        return np.array([self._step(row) for row in values]).reshape(values.shape), usable

    def _begin(self, row: Floats) -> None:
        self._recent = np.repeat(row[None], self._span, axis=0).astype(float)
        self._scale, self._seen = np.zeros(row.shape), np.zeros(row.shape)
        self._shift, self._held_at = np.zeros(row.shape), np.zeros(row.shape)
        self._output: Floats = row.astype(float)
        self._still_until = np.zeros(len(row), int)

    def _step(self, row: Floats) -> Floats:
        recent, now = self._recent, self._count
        is_jolt = self._is_outlier(np.abs(row - recent[(now - self._lag) % self._span])).any(axis=1)
        if is_jolt.any():
            # When the whole cap moves, the other channels have jolts too, hidden by their pulse.
            is_jolt |= np.count_nonzero(is_jolt) > max(1, _SHARE_OF_CAP * len(is_jolt))
            begins = is_jolt & (self._still_until <= now)
            self._held_at[begins] = (recent.mean(axis=0) - self._shift)[begins]
            self._still_until[is_jolt] = now + self._hold
        recent[now % self._span] = row
        self._count += 1
        is_still = self._still_until > now
        before, self._output = self._output, row - self._shift
        if is_still.any():
            self._shift[is_still] = (recent.mean(axis=0) - self._held_at)[is_still]
            # It glides to that level, since a channel that is quite flat counts as dead.
            self._output[is_still] = (before + self._glide * (self._held_at - before))[is_still]
        return self._output

    def _is_outlier(self, size: Floats) -> Bools:
        """Also follows the mean size. A signal that stands still keeps its scale."""
        moves, limit = size > 0, self._limit * self._scale
        is_outlier: Bools = (size > limit) & (self._seen >= self._settling)
        self._seen += moves
        weight = moves / np.minimum(np.maximum(self._seen, 1), self._memory)
        self._scale += weight * (np.where(is_outlier, limit, size) - self._scale)
        return is_outlier
