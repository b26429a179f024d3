"""Decisions on data that did not train their decoder, and the one way from them to a verdict."""

import dataclasses
from abc import abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from nirs_bci_core.labels import REST
from nirs_bci_core.recording import Event, Recording, task_names
from nirs_bci_decoder.decoded import Decoded
from nirs_bci_decoder.method import Method
from nirs_bci_decoder.scoring.activations import RESPONSE_LAG, Timeline
from nirs_bci_decoder.scoring.judging import judge
from nirs_bci_decoder.scoring.verdict import Verdict, unknown_verdict
from nirs_bci_decoder.status import Status
from nirs_bci_decoder.training_data.checks import (
    FEWEST_TRIALS,
    has_one_cue,
    is_inside,
    is_labelled_as_a_whole,
)

_MOSTLY = 0.5
# Seconds after an onset between which the response is looked for. People and methods differ.
_SPANS = ((4.0, 8.0), (7.0, 11.0))


@dataclass(frozen=True)
class Stretch:
    run: int
    start: float
    stop: float


@dataclass(frozen=True, eq=False)
class HeldOut:
    """The estimate that every verdict and every figure of an evaluation comes from.

    Parameters
    ----------
    labels : tuple of str
        The columns of the runs' evidence: rest, then the tasks.
    runs : tuple of Decoded
        The decisions on each recording.
    basis : str
        How they were kept apart from training, such as "leaving out each of 3 runs".
    stretches : tuple of Stretch
        The parts that were held out one at a time. If empty, each run is one.
    proven_tasks : tuple of str
        In an update, the tasks that earlier data showed to be usable.
    """

    labels: tuple[str, ...]
    runs: tuple[Decoded, ...]
    basis: str
    stretches: tuple[Stretch, ...] = ()
    proven_tasks: tuple[str, ...] = ()

    @cached_property
    def timelines(self) -> tuple[Timeline, ...]:
        return scored_timelines(self.runs, self.stretches)

    @property
    def cued_tasks(self) -> tuple[str, ...]:
        return task_names([run.recording for run in self.runs])

    @property
    def has_onsets(self) -> bool:
        """A file that is labelled as a whole does not show its task begin or end."""
        return not any(is_labelled_as_a_whole(run.recording) for run in self.runs)

    @property
    def warm_up_share(self) -> float:
        statuses = np.concatenate([run.statuses for run in self.runs])
        return float(np.mean(statuses == Status.WARMING_UP.value)) if len(statuses) else 1.0

    @cached_property
    def verdict(self) -> Verdict:
        if self.warm_up_share > _MOSTLY:
            reason = "the decoder was warming up for most of the data; record longer, without gaps"
            return unknown_verdict(self.labels, reason)
        tasks = [task for task in self.labels if task in self.cued_tasks]
        heights = _response_heights(self.runs, self.labels) if self.has_onsets else {}
        verdict = judge(self.timelines, tasks, self.basis, heights, self.proven_tasks)
        if all(task.trials < FEWEST_TRIALS for task in verdict.tasks):
            reason = "telling a task from chance takes more than one trial of it; record more"
            return unknown_verdict(self.labels, reason)
        if self.has_onsets:
            return verdict
        untimed = tuple(dataclasses.replace(task, delay=None) for task in verdict.tasks)
        return dataclasses.replace(verdict, tasks=untimed)


class SelfValidating(Method):
    """A method that cross-validates as it trains, far quicker than training anew for each fold."""

    @abstractmethod
    def fit_and_validate(self, recordings: Sequence[Recording]) -> HeldOut:
        """Fit, and decide on each moment with weights and thresholds that were set without it."""

    @abstractmethod
    def update_and_validate(self, recordings: Sequence[Recording]) -> HeldOut:
        """The same for an update."""


def scored_timelines(
    runs: Sequence[Decoded],
    stretches: Sequence[Stretch] = (),
    output: Callable[[Decoded], Timeline] = Decoded.timeline,
) -> tuple[Timeline, ...]:
    """A timeline for each cued run, and one for all files that are labelled as a whole.

    Shifting the output within such a file changes nothing, so chance needs them laid end to end.
    Each of their `stretches`, or else each file, counts as a trial. Their task has no onset, so
    their warm-up is no delay and is left out.
    """
    stretches = stretches or [Stretch(n, 0.0, run.recording.duration) for n, run in enumerate(runs)]
    timelines = [_of_recorded_trials(run, output(run)) for run in runs]
    whole = [has_one_cue(run.recording) for run in runs]
    pieces = [
        _between(timelines[each.run], max(each.start, _warm_at(runs[each.run])), each.stop)
        for each in stretches
        if whole[each.run]
    ]
    pieces = [piece for piece in pieces if len(piece.times)]
    cued = [timeline for timeline, is_whole in zip(timelines, whole, strict=True) if not is_whole]
    return (*cued, _joined(pieces)) if pieces else tuple(cued or timelines)


def clipped(
    events: Sequence[Event], start: float, stop: float, shortest: float = 0.0
) -> tuple[Event, ...]:
    """The parts of the events from `start` to `stop`."""
    spans = ((max(event.onset, start), min(event.end, stop), event.label) for event in events)
    return tuple(Event(a, b - a, label) for a, b, label in spans if b - a > shortest)


def _of_recorded_trials(run: Decoded, timeline: Timeline) -> Timeline:
    trials = tuple(trial for trial in run.recording.trials if is_inside(trial, run.recording))
    return dataclasses.replace(timeline, trials=trials)


def _warm_at(run: Decoded) -> float:
    warm = run.times[run.statuses != Status.WARMING_UP.value]
    return float(warm[0]) if len(warm) else np.inf


def _between(timeline: Timeline, start: float, stop: float) -> Timeline:
    rows = slice(*np.searchsorted(timeline.times, [start, stop]))
    times = timeline.times[rows]
    trials = clipped(timeline.trials, times[0] if len(times) else start, stop)
    labels = timeline.labels[rows].copy()
    labels[-1:] = REST  # So that the next piece has an activation of its own, or none.
    return Timeline(times, labels, trials, stop)


def _joined(pieces: Sequence[Timeline]) -> Timeline:
    times, now = [], 0.0
    trials: list[Event] = []
    for piece in pieces:
        elapsed = piece.times - piece.times[0]
        times.append(now + elapsed)
        length = piece.end - piece.times[0]
        trials += [Event(now, length, trial.label) for trial in piece.trials[:1]]
        now += length
    return Timeline(
        np.concatenate(times), np.concatenate([p.labels for p in pieces]), tuple(trials), now
    )


def _response_heights(runs: Sequence[Decoded], labels: Sequence[str]) -> dict[str, float]:
    """How far each task's evidence after its onsets is above its mean, in standard errors.

    Of an early and a late span, the higher counts. The noise is the evidence's own deviation at
    rest, so a method's scale does not matter. `labels` names the columns of the evidence.
    A task with nothing to measure is left out.
    """
    evidence = np.concatenate([run.evidence for run in runs])
    at_rest = np.concatenate(
        [run.recording.cues(extend=RESPONSE_LAG)[run.rows] == REST for run in runs]
    )
    heights: dict[str, float] = {}
    for column, task in list(enumerate(labels))[1:]:
        is_known = np.isfinite(evidence[:, column])
        resting = evidence[is_known & at_rest, column]
        if len(resting) < 2 or resting.std() == 0:
            continue
        for span in _SPANS:
            if responses := [each for run in runs for each in _responses(run, task, column, span)]:
                rise = np.mean(responses) - evidence[is_known, column].mean()
                height = float(rise / resting.std() * np.sqrt(len(responses)))
                heights[task] = max(height, heights.get(task, height))
    return heights


def _responses(run: Decoded, task: str, column: int, span: tuple[float, float]) -> list[float]:
    """The mean evidence in each trial of the task that has any."""
    times, means = run.times, []
    for trial in run.recording.trials:
        rows = slice(*np.searchsorted(times, np.add(trial.onset, span)))
        evidence = run.evidence[rows, column]
        if trial.label == task and np.isfinite(evidence).any():
            means.append(float(evidence[np.isfinite(evidence)].mean()))
    return means
