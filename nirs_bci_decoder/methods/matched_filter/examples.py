"""Training runs as one table of steps: the live features, beside what the cues say of them."""

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from nirs_bci_core.arrays import Bools, Floats, Ints, Texts
from nirs_bci_core.recording import Event, Recording
from nirs_bci_decoder.methods.matched_filter.features import FeatureStream, Grid
from nirs_bci_decoder.scoring.activations import RESPONSE_LAG, Timeline

# The output wanted after an onset: a bell that peaks at this time, and is steeper on its way up.
_PEAK, _RISE, _FALL = 4.6, 2.0, 3.3
_STRETCH_GAP = 100.0


@dataclass(frozen=True, eq=False)
class Examples:
    """Every array has a row for each step. Runs follow each other on one clock, well apart."""

    grid: Grid
    tasks: tuple[str, ...]
    trials: tuple[Event, ...]
    times: Floats
    runs: Ints  # The number of the step's recording.
    rows: Ints  # The step's newest sample, as a row of that recording.
    features: Floats  # Steps by cosines by signals.
    usable: Bools  # Steps by channels.
    warm: Bools
    ready: Bools  # Whether the live decoder would decide at this step.
    at_rest: Bools  # Outside every trial's window.
    wanted: Floats  # Steps by tasks.
    canonical: Floats  # Steps by cosines by tasks: the features of a textbook response.

    @property
    def rest_seconds(self) -> float:
        return float((self.at_rest & self.ready).sum() * self.grid.step)

    @property
    def usual_rest(self) -> float:
        """Median seconds from a trial's end to the next trial."""
        rests = [later.onset - trial.end for trial, later in pairwise(self.trials)]
        return float(np.median(rests or [np.inf]))

    def between(self, start: float, stop: float) -> Bools:
        return (self.times >= start) & (self.times < stop)

    def without(self, start: float, stop: float) -> "Examples":
        """With no trial and no ready step from `start` to `stop`."""
        trials = tuple(trial for trial in self.trials if not start <= trial.onset < stop)
        ready = self.ready & ~self.between(start, stop)
        return dataclasses.replace(self, trials=trials, ready=ready)

    def with_features(self, features: Floats) -> "Examples":
        return dataclasses.replace(self, features=features)

    def timeline(self, labels: Texts) -> Timeline:
        """A label for each step, on a clock with the gaps between the stretches closed up."""
        closed = np.arange(len(self.times)) * self.grid.step
        trials = tuple(
            dataclasses.replace(trial, onset=float(np.interp(trial.onset, self.times, closed)))
            for trial in self.trials
        )
        return Timeline(closed, labels, trials, len(closed) * self.grid.step)

    def trial_counts(self, rows: Bools) -> Ints:
        """How many of each task's trials have the start of their response within `rows`."""
        peaks = np.searchsorted(self.times, [trial.onset + _PEAK for trial in self.trials])
        inside = rows[np.minimum(peaks, len(rows) - 1)]
        labels = [trial.label for trial, kept in zip(self.trials, inside, strict=True) if kept]
        return np.array([labels.count(task) for task in self.tasks])


def gather(runs: Sequence[Recording], grid: Grid, tasks: tuple[str, ...], long: Bools) -> Examples:
    """`long` marks the channels of which half must be usable for a step to count."""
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
            usable = np.array([frame.kept for frame in frames])
            is_warm = np.arange(1, len(frames) + 1) >= grid.memory
            stretches.append(
                {
                    "times": times,
                    "runs": np.full(len(frames), number),
                    "rows": newest,
                    "warm": is_warm,
                    "features": np.array([frame.features for frame in frames]),
                    "usable": usable,
                    "ready": is_warm & has_enough(usable[:, long]),
                    **_cued(times, cued, tasks, grid),
                }
            )
        trials += cued
        start += run.duration + _STRETCH_GAP
    columns = {name: np.concatenate([each[name] for each in stretches]) for name in stretches[0]}
    return Examples(grid, tasks, tuple(trials), **columns)


def has_enough(usable: Bools) -> Bools:
    enough: Bools = usable.mean(axis=-1) >= 0.5
    return enough


def _cued(
    times: Floats, trials: Sequence[Event], tasks: tuple[str, ...], grid: Grid
) -> dict[str, Floats]:
    wanted, response = np.zeros((2, len(times), len(tasks)))
    at_rest = np.ones(len(times), bool)
    for trial in trials:
        task, age = tasks.index(trial.label), times - trial.onset
        wanted[:, task] += np.exp(-0.5 * ((age - _PEAK) / np.where(age < _PEAK, _RISE, _FALL)) ** 2)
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
    age = np.clip(age, 0, 60)
    response: Floats = _gamma_cdf(6, age) - _gamma_cdf(16, age) / 6
    return response


def _gamma_cdf(shape: int, x: Floats) -> Floats:
    term, total = np.ones(len(x)), np.ones(len(x))
    for order in range(1, shape):
        term = term * x / order
        total += term
    cdf: Floats = 1 - np.exp(-x) * total
    return cdf
