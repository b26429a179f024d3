"""Which channels can be trusted. Causal, and independent of how the samples are chunked.

An unusable channel is lost to decoding, and losing half of them stops the robot. So only what
destroys a signal makes it unusable; weak coupling and ordinary motion are reported, no more.
"""

from dataclasses import dataclass

import numpy as np

from nirs_bci_core.arrays import Bools, Floats, Ints
from nirs_bci_core.chunk import longest_dropout
from nirs_bci_driver.physiology_check import PhysiologyCheck

# Times are in seconds, and steps in natural-log optical density.
_FLAT_TIME = 2.0
_FLAT_SAMPLES = 8
_RECOVERY_TIME = 1.0
# Steps like this between most samples are 5 uM or more of noise: no light is getting through.
_NOISE_STEP = 0.15
_NOISE_TIME = 5.0
_NOISE_RATE = 10.0  # Faster samples may each be noisier, since they are averaged.
# The light halved or doubled at once: an optode has left the skin.
_LIFT_STEP = 0.7

_WINDOW_TIME = 10.0
_PULSE_BAND = (0.7, 1.5)
_MOTION_SPAN = 0.5
_MOTION_TIME = 2.0
_MOTION_FACTOR = 8.0
_NEVER = -(2**62)


@dataclass(frozen=True, eq=False)
class Quality:
    """Each channel at the newest sample."""

    coupling: Floats  # NaN where it cannot be measured.
    saturated: Bools
    flat: Bools
    motion: Bools
    usable: Bools


class QualityMonitor:
    """Judges one unbroken stream of optical density or, with fewer checks, of hemoglobin."""

    def __init__(self, rate: float, channels: int, *, is_optical: bool) -> None:
        # Rounded, since a rate that is estimated from a file changes a little with its length.
        self._rate = rate = float(f"{rate:.3g}")
        self._is_optical = is_optical
        self._flat_samples = max(_FLAT_SAMPLES, self._samples(_FLAT_TIME))
        self._noise_step = _NOISE_STEP * max(1.0, rate / _NOISE_RATE) ** 0.5
        self._changed = _SamplesSince()
        self._present = _SamplesSince()
        self._longest_dropout = longest_dropout(rate)
        self._missed = _SamplesSince()
        self._spoiled = _SamplesSince()
        self._noisy_steps = _RunningCount(max(_FLAT_SAMPLES, self._samples(_NOISE_TIME)), channels)
        self._physiology = PhysiologyCheck(rate)
        self._window: Floats | None = None
        self._saturated = self._flat = self._usable = np.zeros(channels, bool)

    def push(self, signal: Floats, missing: Bools, trusted: Bools) -> Bools:
        """Which samples are usable, as samples by channels.

        `signal` is finite, and holds its last value where `missing`. `trusted` is the source's
        own judgement.
        """
        before = signal[:1] + np.nan if self._window is None else self._window[-1:]
        steps = np.abs(np.diff(signal, axis=0, prepend=before))
        unchanged = self._changed.push(steps != 0) >= self._flat_samples
        # One dead wavelength spoils both HbO and HbR, but an instrument may leave HbR at zero.
        flat = _fold(np.logical_or if self._is_optical else np.logical_and, unchanged)
        # The decoder bridges a short dropout of all channels, so it needs no time to recover from.
        is_out = missing.all(axis=1, keepdims=True)
        is_dropout = is_out & (self._present.push(~is_out) <= self._longest_dropout)
        spoiled = (missing & ~is_dropout) | flat
        if self._is_optical:
            largest = _fold(np.maximum, steps)
            noisy = self._noisy_steps.push(largest > self._noise_step)
            spoiled |= (largest > _LIFT_STEP) | (2 * noisy > self._noisy_steps.length)
        recovery = self._samples(_RECOVERY_TIME)
        usable: Bools = trusted & ~missing & (self._spoiled.push(spoiled) > recovery)
        usable &= self._physiology.push(signal, usable)[:, None]
        self._saturated = self._missed.push(missing & ~is_dropout)[-1] <= recovery
        self._flat, self._usable = flat[-1] & ~self._saturated, usable[-1]
        kept = self._samples(_WINDOW_TIME)
        recent = [signal[-kept:]] if self._window is None else [self._window, signal[-kept:]]
        self._window = np.concatenate(recent)[-kept:]
        return usable

    def report(self) -> Quality:
        """Coupling and motion are worked out here, so decoding a file does not pay for them."""
        window, channels = self._window, len(self._usable)
        coupling, motion = np.full(channels, np.nan), np.zeros(channels, bool)
        if window is not None and 2 * len(window) >= self._samples(_WINDOW_TIME):
            motion = self._motion(window)
            if self._is_optical:
                coupling = scalp_coupling(window, self._rate)
        return Quality(coupling, self._saturated, self._flat, motion, self._usable)

    def _motion(self, window: Floats) -> Bools:
        """A recent change that is far beyond the channel's usual ones, the pulse among them."""
        span = self._samples(_MOTION_SPAN)
        if len(window) <= 2 * span:
            return np.zeros(window.shape[1], bool)
        changes = np.abs(window[span:] - window[:-span])
        usual = np.median(changes, axis=0)
        recent = changes[-self._samples(_MOTION_TIME) :].max(axis=0)
        return _fold(np.logical_or, (recent > _MOTION_FACTOR * usual) & (usual > 0))

    def _samples(self, seconds: float) -> int:
        return max(1, round(seconds * self._rate))


def scalp_coupling(density: Floats, rate: float) -> Floats:
    """Pollonini's index: the correlation of the wavelengths in the band of the pulse.

    With more than two wavelengths it is that of the worst pair. It is NaN for a channel without
    a signal, and for all if the rate is too low to show a pulse.
    """
    samples, channels, wavelengths = density.shape
    if rate < 2 * _PULSE_BAND[1]:
        return np.full(channels, np.nan)
    # Taking out the line from end to end, and tapering, keep slow waves from leaking into the band.
    level = density - np.linspace(density[0], density[-1], samples)
    taper = np.minimum(1.0, 2 * np.hanning(samples))[:, None, None]
    spectrum = np.fft.rfft((level - level.mean(axis=0)) * taper, axis=0)
    frequencies = np.fft.rfftfreq(samples, 1 / rate)
    band = spectrum[(frequencies >= _PULSE_BAND[0]) & (frequencies <= _PULSE_BAND[1])]
    products = np.einsum("fca,fcb->cab", band, band.conj()).real
    sizes = np.sqrt(np.einsum("caa->ca", products))
    sizes = np.where(sizes > 0, sizes, np.nan)
    first, second = np.triu_indices(wavelengths, 1)
    pairs = products[:, first, second] / (sizes[:, first] * sizes[:, second])
    coupling: Floats = pairs.min(axis=1).clip(-1, 1)
    return coupling


def _fold(function: np.ufunc, values: Floats) -> Floats:
    """Reduce the last axis. It is short, and numpy's own reduction is slow on such an axis."""
    folded = values[..., 0]
    for index in range(1, values.shape[-1]):
        folded = function(folded, values[..., index])
    return folded


class _SamplesSince:
    """How many samples ago each of some conditions last held: 0 where it holds now."""

    def __init__(self) -> None:
        self._count = 0
        self._last: Ints | int = _NEVER

    def push(self, holds: Bools) -> Ints:
        now = np.arange(self._count, self._count + len(holds)).reshape(-1, *[1] * (holds.ndim - 1))
        last = np.maximum.accumulate(np.where(holds, now, self._last), axis=0)
        self._count, self._last = self._count + len(holds), last[-1]
        since: Ints = now - last
        return since


class _RunningCount:
    """In how many of the last `length` samples each channel's condition held."""

    def __init__(self, length: int, channels: int) -> None:
        self.length = length
        self._totals: Ints = np.zeros((length, channels), int)

    def push(self, holds: Bools) -> Ints:
        totals = np.concatenate([self._totals, self._totals[-1] + np.cumsum(holds, axis=0)])
        self._totals = totals[-self.length :]
        counts: Ints = totals[self.length :] - totals[: -self.length]
        return counts
