"""Whether a signal comes from a head, and not from a cap on the table.

Pulse, breathing and slow waves make a head's signal smooth: each value foretells the next. An
instrument's own noise does not. A pulse alone would not do, since slow instruments cannot show
one, and some real caps hardly do.
"""

import numpy as np

from nirs_bci_core.arrays import Bools, Floats

_FINE_RATE = 8.0  # Hz. Faster samples are averaged down to about this, and again to 1 Hz.
_FIRST_SECONDS, _FIRST_SAMPLES = 9.5, 5  # Until the first judgement, while decoders warm up.
# The quick test looks back so many seconds, or samples if those are more.
_RECENT_SECONDS, _RECENT_SAMPLES = 25.0, 60
# Standard errors by which a head must be smoother than noise: at the first judgement, to stay a
# head, and to become one again. Noise gets many tries at the last.
_FIRST_SCORE, _KEEPING_SCORE, _REGAINING_SCORE = 2.5, 1.5, 4.5
# Signals that move together count as fewer. A head's do so too, by about this factor.
_SHARING_ALLOWED = 1.5
_STRICT_SAMPLES = 40  # With fewer, a head could not pass that.
# The slow test sees through an instrument's own filter. Over 30 to 60 means of 1 s, the smoothest
# signals must reach this; those of real heads are above 0.6.
_FEWEST_MEANS, _MOST_MEANS, _SMOOTHEST, _LEAST_SMOOTHNESS = 30, 60, 0.85, 0.35


class PhysiologyCheck:
    """Judges an unbroken stream about every 2 s, whatever the size of its chunks."""

    def __init__(self, rate: float) -> None:
        self._averaged = max(1, int(rate / _FINE_RATE))
        fine_rate = rate / self._averaged
        self._per_mean = max(1, round(fine_rate))
        self._period = self._averaged * self._per_mean * (2 if fine_rate > 0.75 else 1)
        self._first = max(_FIRST_SAMPLES, round(_FIRST_SECONDS * fine_rate))
        self._recent = max(_RECENT_SAMPLES, round(_RECENT_SECONDS * fine_rate))
        self._waiting: Floats | None = None
        self._fine: Floats | None = None
        self._means: Floats | None = None
        self._from_head, self._needed = True, _FIRST_SCORE

    def push(self, signal: Floats, usable: Bools) -> Bools:
        """For each sample, whether the signal up to it comes from a head."""
        joined = _appended(self._waiting, signal)
        waited = len(joined) - len(signal)
        from_head = np.full(len(signal), self._from_head)
        for end in range(self._period, len(joined) + 1, self._period):
            fine = _means(joined[end - self._period : end], self._averaged)
            self._fine = _appended(self._fine, fine)[-self._recent :]
            self._means = _appended(self._means, _means(fine, self._per_mean))[-_MOST_MEANS:]
            row = end - waited - 1
            if len(self._fine) >= self._first and usable[row].any():
                self._judge(self._fine[:, usable[row]], self._means[:, usable[row]])
                from_head[row:] = self._from_head
        self._waiting = joined[len(joined) - len(joined) % self._period :]
        return from_head

    def _judge(self, fine: Floats, means: Floats) -> None:
        # A slow instrument aliases the pulse to any frequency. At some step it is smooth, or
        # zigzags as no noise does; the means are rid of it.
        scales = (fine, fine[::2], _means(fine, max(2, self._per_mean)))
        strict = not self._from_head or len(fine) >= _STRICT_SAMPLES
        is_smooth = any(_is_unlike_noise(each, self._needed, strict=strict) for each in scales)
        if is_smooth and len(means) >= _FEWEST_MEANS and self._per_mean > 1:
            smoothness = np.sort(_smoothness(_without_drift(means)))
            is_smooth = bool(smoothness[int(_SMOOTHEST * len(smoothness))] > _LEAST_SMOOTHNESS)
        self._from_head = is_smooth
        self._needed = _KEEPING_SCORE if is_smooth else _REGAINING_SCORE


def _appended(old: Floats | None, new: Floats) -> Floats:
    return new if old is None else np.concatenate([old, new])


def _means(values: Floats, size: int) -> Floats:
    means: Floats = values[len(values) % size :].reshape(-1, size, *values.shape[1:]).mean(axis=1)
    return means


def _is_unlike_noise(values: Floats, errors: float, *, strict: bool) -> bool:
    """Whether the signals' mean smoothness is so many standard errors from that of white noise.

    If `strict`, signals that share their noise, as from one light source, count as fewer.
    """
    if len(values) < 4 or not (level := _without_drift(values)).size:
        return False
    score = abs(_smoothness(level).mean()) * np.sqrt(len(level))
    independent = float(level.shape[1])
    if strict and score <= errors:  # Or even one signal would do, and this is costly.
        steps = np.diff(level, axis=0)
        steps /= np.linalg.norm(steps, axis=0)
        independent *= min(1.0, _SHARING_ALLOWED * independent / ((steps @ steps.T) ** 2).sum())
    return bool(score * np.sqrt(independent) > errors)


def _without_drift(values: Floats) -> Floats:
    """Samples by signals, less a straight line. Those that never change are left out."""
    ramp = np.arange(len(values)) - (len(values) - 1) / 2
    level = values.reshape(len(values), -1)
    level = level - level.mean(axis=0)
    level = level - np.outer(ramp, ramp @ level / (ramp @ ramp))
    changing: Floats = level[:, (level != level[0]).any(axis=0)]
    return changing


def _smoothness(level: Floats) -> Floats:
    """Each signal's correlation with its next value, by von Neumann's ratio; 0 for noise."""
    ratio = (np.diff(level, axis=0) ** 2).sum(axis=0) / (level**2).sum(axis=0)
    smoothness: Floats = 1 - ratio / 2 + 1 / (len(level) - 2)  # The last term is the line's bias.
    return smoothness
