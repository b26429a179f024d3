"""Scoring a decoder as its user meets it: by activations, not by samples.

An activation is a change to a label other than rest. A trial's window runs from its onset to
`RESPONSE_LAG` seconds after its end, since the blood lags behind the thought.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from nirs_bci_core.arrays import Floats, Texts
from nirs_bci_core.labels import REST
from nirs_bci_core.recording import Event

RESPONSE_LAG = 6.0
SHORTEST_DETECTION = 0.5


@dataclass(frozen=True, eq=False)
class Timeline:
    """A run's cues and a decoder's output. A label holds until the next time, or until `end`.

    Attributes
    ----------
    times : ndarray of float, shape (n_samples,)
        In seconds, as is `end`.
    labels : ndarray of str, shape (n_samples,)
    trials : tuple of Event
    """

    times: Floats
    labels: Texts
    trials: tuple[Event, ...]
    end: float

    def shifted(self, share: float) -> "Timeline":
        """The output rolled by a share of the run: what it then scores is chance."""
        labels = np.roll(self.labels, round(share * len(self.labels)))
        return Timeline(self.times, labels, self.trials, self.end)


@dataclass(frozen=True)
class TrialOutcome:
    task: str
    delay: float | None  # None unless the first activation was right and lasted.
    wrong: bool  # Some activation in the window had another label.
    activations: int


@dataclass(frozen=True)
class ActivationScore:
    """Shares are in percent. A figure is NaN if there is nothing to measure it on."""

    trials: tuple[TrialOutcome, ...]
    false_activations: int
    rest_seconds: float  # The time outside every window.
    stuck_seconds: float  # The part of it in which the label was not rest.

    def of_task(self, task: str) -> "ActivationScore":
        trials = tuple(trial for trial in self.trials if trial.task == task)
        return ActivationScore(
            trials, self.false_activations, self.rest_seconds, self.stuck_seconds
        )

    @property
    def detected(self) -> float:
        return 100 * mean_or_nan([trial.delay is not None for trial in self.trials])

    @property
    def wrong(self) -> float:
        return 100 * mean_or_nan([trial.wrong for trial in self.trials])

    @property
    def delay(self) -> float:
        delays = [trial.delay for trial in self.trials if trial.delay is not None]
        return float(np.median(delays)) if delays else np.nan

    @property
    def repeats(self) -> float:
        return mean_or_nan([trial.activations for trial in self.trials if trial.activations])

    @property
    def false_per_minute(self) -> float:
        return 60 * self.false_activations / self.rest_seconds if self.rest_seconds else np.nan

    @property
    def stuck(self) -> float:
        return 100 * self.stuck_seconds / self.rest_seconds if self.rest_seconds else np.nan


def score_activations(timelines: Iterable[Timeline]) -> ActivationScore:
    outcomes: list[TrialOutcome] = []
    false, rest_seconds, stuck_seconds = 0, 0.0, 0.0
    for timeline in timelines:
        times, labels = timeline.times, timeline.labels
        changes = np.flatnonzero(labels != np.concatenate([[REST], labels[:-1]]))
        lengths = np.diff(times[changes], append=timeline.end)
        is_task = labels[changes] != REST
        starts, lengths = changes[is_task], lengths[is_task]
        outside = np.ones(len(times), bool)
        for trial in timeline.trials:
            first, stop = np.searchsorted(times, [trial.onset, trial.end + RESPONSE_LAG])
            outside[first:stop] = False
            inside = slice(*np.searchsorted(starts, [first, stop]))
            fired = labels[starts[inside]]
            hit = (
                len(fired) and fired[0] == trial.label and lengths[inside][0] >= SHORTEST_DETECTION
            )
            delay = float(times[starts[inside][0]] - trial.onset) if hit else None
            wrong = bool((fired != trial.label).any())
            outcomes.append(TrialOutcome(trial.label, delay, wrong, len(fired)))
        spans = np.diff(times, append=timeline.end)
        false += int(outside[starts].sum())
        rest_seconds += float(spans[outside].sum())
        stuck_seconds += float(spans[outside & (labels != REST)].sum())
    return ActivationScore(tuple(outcomes), false, rest_seconds, stuck_seconds)


def mean_or_nan(values: Sequence[float]) -> float:
    return float(np.mean(values)) if values else np.nan
