"""When after an onset the evidence should peak: later sees more of the response, but is slower."""

from collections.abc import Sequence

import numpy as np

from nirs_bci_core.arrays import Floats

PEAKS = (4.8, 6.0, 7.5, 9.0)
EARLIEST_PEAK, LATEST_PEAK = PEAKS[0], PEAKS[-1]
# The wanted bell's widths, on its way up and down, at those two peaks. A late one is narrow,
# since the rest before the onset soon passes out of the filter's memory.
_RISE, _FALL = (2.0, 1.2), (3.3, 2.0)
# The latest peak detects most in most people. Each square second before it takes this many
# standard deviations off the margin that one trial shows, so a few trials cannot mislead.
_DOUBT = 0.5


def peaks_for(durations: Sequence[float]) -> tuple[float, ...]:
    """Those worth trying. Once a task is over, waiting shows no more of its response."""
    shortest = min((duration for duration in durations if duration > 0), default=0)
    return tuple(peak for peak in PEAKS if peak <= max(shortest, EARLIEST_PEAK))


def wanted_output(age: Floats, peaks: Sequence[float]) -> Floats:
    """Seconds since an onset by peaks."""
    rise, fall = (np.interp(peaks, (EARLIEST_PEAK, LATEST_PEAK), each) for each in (_RISE, _FALL))
    late = age[:, None] - peaks
    bells: Floats = np.exp(-0.5 * (late / np.where(late < 0, rise, fall)) ** 2)
    return bells


def best_peak(peaks: Sequence[float], margins: Floats, trials: int, delay_cost: float) -> int:
    """The place of the peak that detects most, when each second costs `delay_cost` percent.

    `margins` is peaks by tasks: how far the mean response passes the threshold, in standard
    deviations. A strong response is detected at any peak, so it gets an early one.
    """
    from scipy.special import ndtr

    seconds = np.array(peaks)
    doubt = _DOUBT * (LATEST_PEAK - seconds) ** 2 / max(trials, 1)
    detected = ndtr(margins - doubt[:, None]).mean(axis=1)
    return int(np.argmax(detected * np.exp(-delay_cost / 100 * seconds)))
