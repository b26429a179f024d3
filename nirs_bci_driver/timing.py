"""Sample numbers and the true rate from time stamps, for files and live sources alike.

Stamps jitter, are rounded, or come in bursts. None of that is a gap: a gap is a step that is far
longer than the stream's recent habit. Only earlier stamps are consulted, so neither the size of
the pieces nor cutting off the end changes any sample's number.
"""

import math

import numpy as np

from nirs_bci_core.arrays import Floats, Ints
from nirs_bci_core.recording import Recording

# Seconds after the last sample in which a marker still belongs to it: a device lags the screen.
LATEST_MARKER = 2.0
_MEMORY = 512  # Steps that make up the habit.
_OUTLIERS = 2  # So many earlier gaps in a full memory do not count as habit.
_LONGEST_BURST = 64  # In samples.
_LONGEST_PAUSE = 3.0  # Seconds beyond the usual step that are a gap, whatever the habit.
_BURST_STEP = 0.02  # Seconds. The first steps of a stream may lie within a burst if shorter.
_FEWEST_STEPS = 8
_STEADY = 4  # Steps of a counter.
_MOST_COUNTED = 256  # A counter that skips more is garbled, or has restarted.
_LATEST_ROW = 0.5  # Seconds by which a stamp may be late, if the counter may count other things.
_RATE_DIGITS = 10  # Drops rounding noise, so that an even clock gives one rate at any length.


def stream_time(recording: Recording, moment: float) -> float:
    """One of a file's times on the even clock of its sample numbers, from which they may stray."""
    row = max(0, int(np.searchsorted(recording.times, moment, "right")) - 1)
    drift = float(recording.sample_numbers[row] / recording.rate - recording.times[row])
    return float(moment + (drift if abs(drift) > 1e-6 else 0.0))


class Dejitter:
    """Numbers the samples of one stream from 0, skipping the numbers of those that were lost.

    A sample's smooth time is the stream's start plus its number divided by the rate.
    """

    def __init__(self, shortest_gap: float = 0.0) -> None:
        """Steps up to `shortest_gap` seconds are never gaps; it suits stamps taken on arrival."""
        self.backward_jumps = 0
        self._shortest_gap = shortest_gap
        self._steps: Floats = np.empty(0)
        self._last_stamp: float | None = None
        self._last_number = -1
        self._fit = _SlopeFit()
        self._counts: Floats = np.full(_STEADY + 1, np.nan)  # The latest.
        self._highest_count = -math.inf

    @property
    def rate(self) -> float | None:
        """Samples per second over all stamps so far, gaps left out; None until time has passed."""
        period = self._fit.slope()
        return float(f"{1 / period:.{_RATE_DIGITS}g}") if period > 0 else None

    def push(self, stamps: Floats, counts: Floats | None = None) -> Ints:
        """The number of each sample. `stamps` are finite seconds, from any origin.

        `counts` are the device's own numbers, which may wrap. They overrule a stamp that is late.
        """
        stamps = np.asarray(stamps, dtype=np.float64)
        advances = np.ones(len(stamps), dtype=np.int64)
        if len(stamps) == 0:
            return advances
        before = [] if self._last_stamp is None else [self._last_stamp]
        steps = np.concatenate([self._steps, np.diff(np.concatenate([before, stamps]))])
        first_row = len(stamps) - len(steps)  # The row that steps[0] leads to.
        counted = 0 * advances if counts is None else self._counted(stamps, counts)
        advances = np.maximum(advances, counted)
        for index in _suspects(steps, len(self._steps)):
            if counted[first_row + index]:
                continue
            history = steps[max(0, index - _MEMORY) : index]
            advances[first_row + index] = self._advance(float(steps[index]), history)
        starts = np.flatnonzero(advances != 1)
        for number, stretch in enumerate(np.split(stamps, starts)):
            self._fit.add(stretch, after_gap=number > 0)
        numbers: Ints = self._last_number + np.cumsum(advances)
        self._steps = steps[-_MEMORY:]
        self._last_stamp, self._last_number = float(stamps[-1]), int(numbers[-1])
        return numbers

    def _counted(self, stamps: Floats, counts: Floats) -> Ints:
        """How far the counter says that each sample is from the last; 0 where it cannot be trusted.

        It is trusted after steady steps. One that only numbers the rows shows no pause.
        """
        known = np.concatenate([self._counts, counts])
        highest = np.fmax.accumulate([self._highest_count, *known[_STEADY:-1]])[1:]
        *earlier, step = np.lib.stride_tricks.sliding_window_view(np.diff(known), len(counts))
        usual = np.fmax(earlier[0], earlier[1])  # One of the two may be a wrap.
        is_steady = (usual > 0) & np.all([(e == usual) | (e < 0) for e in earlier], axis=0)
        is_wrap = (step < 0) & (counts <= usual) & (known[_STEADY:-1] >= highest - usual)
        advances = np.where(is_wrap, 1, step / np.where(is_steady, usual, np.inf))
        # A counter of packets stands still for the samples of each.
        recent = np.array([*earlier, step])
        is_packed = ((recent == 0) | (recent == 1)).all(axis=0) & (np.ptp(recent, axis=0) == 1)
        advances, is_steady = np.where(is_packed, 1, advances), is_steady | is_packed
        before = stamps[0] if self._last_stamp is None else self._last_stamp
        pauses = np.diff(stamps, prepend=before)
        is_row_number = np.abs(counts - self._last_number - 1 - np.arange(len(counts))) <= 1
        is_row_number &= counts > highest
        is_brief = np.abs(pauses) <= np.where(
            is_row_number | is_packed, _LATEST_ROW, _LONGEST_PAUSE
        )
        is_sound = is_steady & is_brief & (advances >= 1) & (advances <= _MOST_COUNTED)
        self._counts, self._highest_count = known[-_STEADY - 1 :], np.fmax(highest[-1], counts[-1])
        counted: Ints = np.where(is_sound, advances, 0).round().astype(np.int64)
        return counted

    def _advance(self, step: float, history: Floats) -> int:
        """By how much the sample number rises over this step."""
        if abs(step) <= self._shortest_gap or len(history) == 0:
            return 1
        ordered = np.sort(history)
        median = max(float(ordered[(len(ordered) - 1) // 2]), 0.0)
        habit = float(ordered[-1 - len(ordered) * (_OUTLIERS + 1) // (_MEMORY + 1)])
        longest = _LONGEST_PAUSE + 1.5 * median
        usual = ordered[np.abs(ordered) <= min(1.25 * habit, longest)]
        period = float(usual.mean()) if len(usual) else median
        allowed = 2 * habit - period / 2
        if len(ordered) < _LONGEST_BURST:  # The habit is not known yet, unless it is plainly even.
            is_even = len(ordered) >= _FEWEST_STEPS and median >= _BURST_STEP
            allowed = allowed + 4 * (habit - ordered[0]) if is_even else math.inf
        if abs(step) <= min(allowed, longest):
            return 1
        if step < 0:
            self.backward_jumps += 1
            return 2
        expected = habit if median < period / 4 else period  # Bursts end in a long step anyway.
        lost = max(1, round(min((step - expected) / period, 1e12))) if period > 0 else 1
        return 1 + lost


def _suspects(steps: Floats, start: int) -> list[int]:
    """The steps from `start` on that could be gaps; a quick test that spares most of the work."""
    if len(steps) - start <= _OUTLIERS:  # For so few, the full test is the quicker.
        return list(range(start, len(steps)))
    least = np.maximum(_below_habit(steps, 1), _below_habit(steps, _LONGEST_BURST))
    is_suspect = np.abs(steps) > np.clip(1.4 * least, 0, _LONGEST_PAUSE)
    return [start + int(index) for index in np.flatnonzero(is_suspect[start:])]


def _below_habit(steps: Floats, span: int) -> Floats:
    """The least of the longest steps in the last few spans, which the habit cannot fall below.

    `span` is a power of two. The bound is -inf where there are too few earlier steps.
    """
    padding = (_OUTLIERS + 1) * span
    longest = np.concatenate([np.full(padding, -np.inf), steps])
    for width in 2 ** np.arange(span.bit_length() - 1):
        longest = np.maximum(longest[:-width], longest[width:])
    starts = range(0, padding, span)
    least: Floats = np.min([longest[start : start + len(steps)] for start in starts], axis=0)
    return least


class _SlopeFit:
    """Least squares of time on sample number: one slope, and an offset for each stretch."""

    def __init__(self) -> None:
        self._covariance = self._variance = 0.0
        self._count = 0  # In the current stretch, as are the next two.
        self._origin = self._mean = 0.0

    def add(self, stamps: Floats, after_gap: bool) -> None:
        if after_gap:
            self._count = 0
        if len(stamps) == 0:
            return
        if self._count == 0:
            self._origin, self._mean = float(stamps[0]), 0.0
        elapsed = stamps - self._origin
        old, new = self._count, len(stamps)
        centred = np.arange(new) - (new - 1) / 2
        shift = float(elapsed.mean()) - self._mean
        self._covariance += float(centred @ (elapsed - elapsed.mean())) + old * new * shift / 2
        self._variance += float(centred @ centred) + old * new * (old + new) / 4
        self._mean += shift * new / (old + new)
        self._count += new

    def slope(self) -> float:
        return self._covariance / self._variance if self._variance else 0.0
