"""Training runs as one table of steps: the live features, beside what the cues say of them."""

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from nirs_bci_core.arrays import Bools, Floats, Ints
from nirs_bci_core.recording import Event, Recording
from nirs_bci_decoder.methods.matched_filter.features import FeatureStream, Grid
from nirs_bci_decoder.scoring.activations import RESPONSE_LAG

_STRETCH_GAP = 100.0
# The mean course of the evidence is drawn through points this far apart, for so many seconds
# after an onset or an end. By then the response and the filter's memory of it are over.
_KNOT_SPACING, _FADING = 2.5, 22.0
_LEAST_USABLE_SHARE = 0.5
# Seconds after an onset at which the evidence may peak. Later sees more of the response.
PEAKS = (4.8, 6.0, 7.5, 9.0)
EARLIEST_PEAK, LATEST_PEAK = PEAKS[0], PEAKS[-1]
# The wanted bell's widths, on its way up and down, at those two peaks. A late one is narrow,
# since the rest before the onset soon passes out of the filter's memory.
_RISE, _FALL = (2.0, 1.2), (3.3, 2.0)


@dataclass(frozen=True, eq=False)
class Examples:
    """Every array has a row for each step. Runs follow each other on one clock, well apart."""

    grid: Grid
    tasks: tuple[str, ...]
    peaks: tuple[float, ...]  # Seconds after an onset at which the wanted outputs peak.
    trials: tuple[Event, ...]
    times: Floats
    runs: Ints  # The number of the step's recording.
    rows: Ints  # The step's newest sample, as a row of that recording.
    features: Floats  # Steps by cosines by signals.
    usable: Bools  # Steps by channels.
    warm: Bools
    ready: Bools  # Whether the live decoder would decide at this step.
    at_rest: Bools  # Outside every trial's window.
    wanted: Floats  # Steps by peaks by tasks.
    phases: Floats  # Steps by knots: how near the step is to each time after an onset or an end.
    canonical: Floats  # Steps by cosines by tasks: the features of a textbook response.

    @property
    def rest_seconds(self) -> float:
        return float((self.at_rest & self.ready).sum() * self.grid.step)

    def between(self, start: float, stop: float) -> Bools:
        return (self.times >= start) & (self.times < stop)

    def without(self, start: float, stop: float) -> "Examples":
        """With no trial and no ready step from `start` to `stop`."""
        trials = tuple(trial for trial in self.trials if not start <= trial.onset < stop)
        ready = self.ready & ~self.between(start, stop)
        return dataclasses.replace(self, trials=trials, ready=ready)

    def trial_counts(self, rows: Bools) -> Ints:
        """How many of each task's trials have the start of their response within `rows`."""
        peaks = np.searchsorted(self.times, [trial.onset + EARLIEST_PEAK for trial in self.trials])
        inside = rows[np.minimum(peaks, len(rows) - 1)]
        labels = [trial.label for trial, kept in zip(self.trials, inside, strict=True) if kept]
        return np.array([labels.count(task) for task in self.tasks])


def gather(
    runs: Sequence[Recording],
    grid: Grid,
    tasks: tuple[str, ...],
    long: Bools,
    peaks: tuple[float, ...] = (EARLIEST_PEAK,),
) -> Examples:
    """`long` marks the channels that may be evidence."""
    stretches: list[dict[str, Floats]] = []
    trials: list[Event] = []
    start = 0.0
    for number, run in enumerate(runs):
        cued = [
            dataclasses.replace(trial, onset=trial.onset + start)
            for trial in run.trials
            if trial.end > 0 and trial.onset < run.duration
        ]
        for rows in run.segments():
            frames = FeatureStream(grid, len(long)).push(run.values[rows], run.usable[rows])
            if not frames:
                continue
            newest = rows.start + np.array([frame.sample for frame in frames])
            times = start + run.times[newest]
            stretches.append(
                {
                    "times": times,
                    "runs": np.full(len(frames), number),
                    "rows": newest,
                    "warm": np.arange(1, len(frames) + 1) >= grid.memory,
                    "features": np.array([frame.features for frame in frames]),
                    "usable": np.array([frame.kept for frame in frames]),
                    **_cued(times, cued, tasks, peaks, grid),
                }
            )
        trials += cued
        start += run.duration + _STRETCH_GAP
    columns = {name: np.concatenate([each[name] for each in stretches]) for name in stretches[0]}
    ready = _ready(columns["warm"].astype(bool), columns["usable"][:, long].astype(bool))
    phases = _phases(columns["times"], trials, tasks)
    return Examples(grid, tasks, peaks, tuple(trials), ready=ready, phases=phases, **columns)


def usable_channels(examples: Examples) -> Bools:
    usable: Bools = examples.usable[examples.ready].mean(axis=0) > _LEAST_USABLE_SHARE
    return usable


def has_enough(usable: Bools) -> Bools:
    enough: Bools = usable.mean(axis=-1) >= 0.5
    return enough


def _ready(warm: Bools, usable: Bools) -> Bools:
    """Half of the lit channels must be usable. An instrument may send many that never see light."""
    steps = usable[warm].sum(axis=0)
    is_lit = steps >= _LEAST_USABLE_SHARE * steps.max()
    return warm & has_enough(usable[:, is_lit])


def _phases(times: Floats, trials: Sequence[Event], tasks: tuple[str, ...]) -> Floats:
    def since(moments: Sequence[float], seconds: float) -> Floats:
        knots = np.arange(0, seconds, _KNOT_SPACING)
        nearness = np.zeros((len(times), len(knots)))
        for moment in moments:
            span = moment + np.array([-_KNOT_SPACING, seconds + _KNOT_SPACING])
            rows = slice(*np.searchsorted(times, span))
            distances = np.abs(times[rows, None] - moment - knots) / _KNOT_SPACING
            nearness[rows] += np.maximum(1 - distances, 0)
        return nearness

    columns = []
    for task in tasks:
        own = [trial for trial in trials if trial.label == task]
        longest = max((trial.duration for trial in own), default=0)
        columns.append(since([trial.onset for trial in own], min(longest + _KNOT_SPACING, _FADING)))
        columns.append(since([trial.end for trial in own], _FADING))
    return np.hstack(columns)


def _cued(
    times: Floats,
    trials: Sequence[Event],
    tasks: tuple[str, ...],
    peaks: tuple[float, ...],
    grid: Grid,
) -> dict[str, Floats]:
    wanted = np.zeros((len(times), len(peaks), len(tasks)))
    response = np.zeros((len(times), len(tasks)))
    at_rest = np.ones(len(times), bool)
    for trial in trials:
        task, age = tasks.index(trial.label), times - trial.onset
        wanted[:, :, task] += wanted_output(age, peaks)
        response[:, task] += _step_response(age) - _step_response(age - trial.duration)
        at_rest &= (age < 0) | (age >= trial.duration + RESPONSE_LAG)
    changes = np.diff(response, axis=0, prepend=response[:1])
    canonical = np.zeros((len(times), len(grid.cosines), len(tasks)))
    for order, cosine in enumerate(grid.cosines):
        kernel = np.convolve(cosine[::-1], grid.slope_kernel)
        for task, change in enumerate(changes.T):
            canonical[:, order, task] = np.convolve(change, kernel)[: len(times)]
    return {"at_rest": at_rest, "wanted": wanted, "canonical": canonical}


def _step_response(age: Floats) -> Floats:
    """The integral of the usual double-gamma response: a peak at 5 s, an undershoot at 15 s."""
    from scipy.special import gammainc

    age = np.clip(age, 0, 60)
    response: Floats = gammainc(6, age) - gammainc(16, age) / 6
    return response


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
