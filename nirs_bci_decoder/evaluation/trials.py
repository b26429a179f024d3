"""What came of each trial, and the confusion matrix that counts trials."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import zip_longest

import numpy as np

from nirs_bci_core.arrays import Ints
from nirs_bci_core.labels import REST
from nirs_bci_core.recording import Event
from nirs_bci_core.study import Visit, by_session, natural_order, visit_of
from nirs_bci_decoder.evaluation.confusion import Confusion
from nirs_bci_decoder.held_out import HeldOut
from nirs_bci_decoder.scoring.activations import RESPONSE_LAG, Timeline, score_activations
from nirs_bci_decoder.training_data.checks import has_one_cue

CONFUSION_RULE = (
    f"A trial counts once, under its first activation from the onset to {RESPONSE_LAG:g} s after "
    "the end, or as rest if it was missed. The remaining time is cut into rest trials of the same "
    "length."
)


@dataclass(frozen=True)
class TrialResult:
    """One scored trial. A piece of a file that is labelled as a whole has no run, onset or delay.

    Attributes
    ----------
    run, session : str
    onset, duration : float
        In seconds, as is `delay`, which only a detected trial has. What is missing is NaN.
    task, answer : str
        The answer is the task if it was detected, another task if that fired first, or else rest.
    wrong : bool
        Whether another task fired anywhere in the window.
    activations : int
    """

    run: str
    session: str
    onset: float
    duration: float
    task: str
    answer: str
    delay: float
    wrong: bool
    activations: int

    @property
    def detected(self) -> bool:
        return self.answer == self.task


def trial_results(held_out: HeldOut) -> tuple[TrialResult, ...]:
    """By session, by the runs' names, and by time."""
    cued = [run.recording for run in held_out.runs if not has_one_cue(run.recording)]
    results = []
    for timeline, run in zip_longest(held_out.timelines, cued):
        visit = visit_of(run.metadata, run.name) if run else Visit()
        starts = _activations(timeline)
        outcomes = score_activations([timeline]).trials
        for trial, outcome in zip(timeline.trials, outcomes, strict=True):
            inside = starts[slice(*np.searchsorted(starts, _window(timeline, trial)))]
            first = timeline.labels[inside[0]] if len(inside) else REST
            is_too_brief = first == trial.label and outcome.delay is None
            results.append(
                TrialResult(
                    run=run.name if run else "",
                    session=visit.session,
                    onset=trial.onset if run else np.nan,
                    duration=trial.duration,
                    task=trial.label,
                    answer=REST if is_too_brief else first,
                    delay=outcome.delay if run and outcome.delay is not None else np.nan,
                    wrong=outcome.wrong,
                    activations=outcome.activations,
                )
            )
    sessions = list(by_session([run.recording for run in held_out.runs]))
    places = {label.casefold(): place for place, label in enumerate(sessions)}
    results.sort(
        key=lambda each: (
            not each.run,
            places.get(each.session.casefold(), 0),
            natural_order(each.run),
        )
    )
    return tuple(results)


def trial_confusion(held_out: HeldOut) -> Confusion:
    """By `CONFUSION_RULE`. Its diagonal holds the trials that were detected."""
    labels = tuple(dict.fromkeys([*held_out.labels, *held_out.cued_tasks]))
    trials = trial_results(held_out)
    pairs = [(trial.task, trial.answer) for trial in trials]
    if trials:
        window = float(np.median([trial.duration for trial in trials])) + RESPONSE_LAG
        pairs += [(REST, answer) for answer in _rest_answers(held_out.timelines, window)]
    numbers = np.array([[labels.index(label) for label in pair] for pair in pairs], int)
    return Confusion.of(labels, *numbers.reshape(-1, 2).T)


def _rest_answers(timelines: Sequence[Timeline], window: float) -> Iterator[str]:
    """The rests are laid end to end, since each may be shorter than a trial's window."""
    false: list[tuple[float, str]] = []
    seconds = 0.0
    for timeline in timelines:
        outside = np.ones(len(timeline.times), bool)
        for trial in timeline.trials:
            outside[slice(*_window(timeline, trial))] = False
        spans = np.diff(timeline.times, append=timeline.end) * outside
        elapsed = seconds + np.cumsum(spans) - spans
        false += [
            (elapsed[at], timeline.labels[at]) for at in _activations(timeline) if outside[at]
        ]
        seconds += float(spans.sum())
    count = max(1, round(seconds / window)) if seconds else 0
    firsts = {int(count * moment / seconds): label for moment, label in reversed(false)}
    return (firsts.get(number, REST) for number in range(count))


def _activations(timeline: Timeline) -> Ints:
    labels = timeline.labels
    return np.flatnonzero((labels != REST) & (labels != np.concatenate([[REST], labels[:-1]])))


def _window(timeline: Timeline, trial: Event) -> Ints:
    return np.searchsorted(timeline.times, [trial.onset, trial.end + RESPONSE_LAG])
