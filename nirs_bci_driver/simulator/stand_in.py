"""A stand-in for one person: their own noise and responses, with simulated behaviour."""

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from nirs_bci_core.arrays import Bools, Floats
from nirs_bci_core.chunk import Chunk, new_id
from nirs_bci_core.errors import NirsBciError
from nirs_bci_core.montage import Kind, Montage
from nirs_bci_core.origin import Origin
from nirs_bci_core.recording import Recording, task_names
from nirs_bci_core.settings import check
from nirs_bci_driver.simulator.behaviour import Behaviour
from nirs_bci_driver.simulator.physiology import Effort
from nirs_bci_driver.simulator.randomness import generator
from nirs_bci_driver.simulator.settings import StandInSettings

_FADING = 14.0  # Seconds after a task's end for which its response is kept.
_LONGEST_TASK = 60.0
_KNOT_SPACING = 1.0  # Seconds between the corners of a response.
_DRIFT = 8.0  # Changes slower than this many seconds hardly count when a response is fitted.
_FEWEST_TRIALS = 3
_RATE_TOLERANCE = 0.02
_SIZE_SPREAD, _REACTION_SPREAD = 0.25, 0.35  # Of their logarithms, from effort to effort.


@dataclass(frozen=True, eq=False)
class Person:
    """Recordings, taken apart into the mean response to each task and all the rest.

    The rest keeps each trial's departure from the mean, so it is harsher than true rest. A response
    keeps whatever the cue itself evoked.

    Attributes
    ----------
    changes : array, shape (samples, channels, 2)
        The background's change at each sample, so that runs join without a step.
    usable : bool array, shape (samples, channels)
    responses : dict of str to array, shape (samples, channels, 2)
    durations : dict of str to float
        Seconds of each task's effort.
    """

    changes: Floats
    usable: Bools
    responses: dict[str, Floats]
    durations: dict[str, float]
    rate: float
    montage: Montage
    unit: str

    @property
    def duration(self) -> float:
        """Seconds after which the background repeats."""
        return len(self.changes) / self.rate

    @classmethod
    def of(cls, recordings: Sequence[Recording]) -> "Person":
        """From cued runs of hemoglobin, on the channels that they share."""
        runs, first = _on_shared_channels(recordings), recordings[0]
        durations = _durations(runs)
        knots = {
            task: np.arange(_KNOT_SPACING, duration + _FADING, _KNOT_SPACING)
            for task, duration in durations.items()
        }
        parts = [_changes(run, rows, knots) for run in runs for rows in run.segments()]
        design, changes, usable = (np.concatenate(each) for each in zip(*parts, strict=True))
        slow_design, slow_changes = (_leaky_sum(each, first.rate) for each in (design, changes))
        gram = slow_design.T @ slow_design
        # With evenly spaced trials, a response that outlasts their spacing has many solutions.
        gram += (1e-4 * np.diag(gram).mean() + 1e-12) * np.eye(len(gram))
        heights = np.linalg.solve(gram, slow_design.T @ slow_changes)
        shape = (-1, len(runs[0].montage), 2)
        ends = np.cumsum([len(each) for each in knots.values()])
        responses = {}
        for (task, corners), own in zip(knots.items(), np.split(heights, ends[:-1]), strict=True):
            ages = np.arange(0, corners[-1] + _KNOT_SPACING, 1 / first.rate)
            responses[task] = (_tents(ages, corners) @ own).reshape(shape)
        background = (changes - design @ heights).reshape(shape) * usable[..., None]
        return cls(
            background, usable, responses, durations, first.rate, runs[0].montage, first.unit
        )


class StandIn:
    """Gives hemoglobin that is marked simulated. Cues and selections go to its `behaviour`.

    The seed chooses where the background starts; at its end it goes on from its beginning.
    """

    kind = Kind.HEMOGLOBIN

    def __init__(self, person: Person, settings: StandInSettings | None = None) -> None:
        settings = settings or StandInSettings()
        check(settings)
        effort = float(np.median(list(person.durations.values())))
        self.behaviour = Behaviour(
            dataclasses.replace(settings, tasks=tuple(person.responses), task_duration=effort)
        )
        self.rate, self.montage, self.unit = person.rate, person.montage, person.unit
        self.stream_id = new_id()
        self.next_sample = 0
        self._person, self._settings = person, settings
        self._start = int(generator("start", settings.seed).integers(len(person.changes)))
        self._level = np.zeros(person.changes.shape[1:])
        self._responses: list[tuple[int, Floats]] = []  # Each with its first sample.
        self._efforts_seen = 0

    def read(self, samples: int) -> Chunk:
        """The next samples, stamped in seconds from sample 0."""
        first, self.next_sample = self.next_sample, self.next_sample + samples
        self.behaviour.advance(self.next_sample / self.rate)
        for effort in self.behaviour.efforts:
            if effort.number >= self._efforts_seen:
                self._efforts_seen = effort.number + 1
                self._respond_to(effort)
        rows = (self._start + np.arange(first, self.next_sample)) % len(self._person.changes)
        values = np.cumsum([self._level, *self._person.changes[rows]], axis=0)[1:]
        self._level = values[-1].copy()
        self._responses = [each for each in self._responses if each[0] + len(each[1]) > first]
        for start, response in self._responses:
            part = response[max(0, first - start) : max(0, self.next_sample - start)]
            values[max(0, start - first) :][: len(part)] += part
        return Chunk(
            kind=self.kind,
            values=values,
            usable=self._person.usable[rows],
            rate=self.rate,
            montage=self.montage,
            unit=self.unit,
            first_sample=first,
            stream_id=self.stream_id,
            stamp=first / self.rate,
            origin=Origin.SIMULATED,
        )

    def _respond_to(self, effort: Effort) -> None:
        """A person with one task does that under any name; an unknown one of several is no task."""
        responses, settings = self._person.responses, self._settings
        task = next(iter(responses)) if len(responses) == 1 else effort.label
        random = generator("effort", settings.seed, effort.number)
        size = settings.effort_size * random.lognormal(-(_SIZE_SPREAD**2) / 2, _SIZE_SPREAD)
        onset = effort.onset
        if effort.is_answer:  # The response to a cue has its reaction time in it already.
            onset += settings.reaction_time * random.lognormal(0, _REACTION_SPREAD)
            size *= random.random() >= settings.lapses / 100
        if task in responses:
            self._responses.append((round(onset * self.rate), size * responses[task]))


def _on_shared_channels(runs: Sequence[Recording]) -> list[Recording]:
    if not runs:
        raise NirsBciError("a stand-in needs at least one recording")
    first = runs[0]
    for run in runs:
        if run.kind is not Kind.HEMOGLOBIN:
            raise NirsBciError(
                f"a stand-in needs hemoglobin, but {run.name} holds {run.kind.value}"
            )
        if run.unit != first.unit or abs(run.rate / first.rate - 1) > _RATE_TOLERANCE:
            raise NirsBciError(f"{run.name} and {first.name} differ in unit or rate")
    shared = set(first.montage.names).intersection(*(run.montage.names for run in runs))
    montage = Montage(tuple(each for each in first.montage.channels if each.name in shared))
    if not shared:
        raise NirsBciError(f"{first.name} and the other recordings share no channel")
    columns = ([run.montage.names.index(name) for name in montage.names] for run in runs)
    return [
        dataclasses.replace(
            run, values=run.values[:, own], usable=run.usable[:, own], montage=montage
        )
        for run, own in zip(runs, columns, strict=True)
    ]


def _durations(runs: Sequence[Recording]) -> dict[str, float]:
    durations = {}
    for task in task_names(runs):
        lengths = [trial.duration for run in runs for trial in run.trials if trial.label == task]
        if len(lengths) >= _FEWEST_TRIALS and 0.5 <= np.median(lengths) <= _LONGEST_TASK:
            durations[task] = float(np.median(lengths))
    if not durations:
        raise NirsBciError(
            f"a stand-in needs {_FEWEST_TRIALS} trials of a task, of 0.5 to {_LONGEST_TASK:g} s "
            f"each, and {runs[0].name} has too few"
        )
    return durations


def _changes(run: Recording, rows: slice, knots: dict[str, Floats]) -> tuple[Floats, Floats, Bools]:
    """From sample to sample in a stretch without a gap: the design, the signals, and usable."""
    times = run.times[rows]
    design = {task: np.zeros((len(times), len(corners))) for task, corners in knots.items()}
    for trial in run.trials:
        if trial.label in knots:
            span = slice(*np.searchsorted(times, [trial.onset, trial.onset + 2 * _LONGEST_TASK]))
            design[trial.label][span] += _tents(times[span] - trial.onset, knots[trial.label])
    changes = np.diff(run.values[rows], axis=0)
    usable = run.usable[rows][1:] & run.usable[rows][:-1] & np.isfinite(changes).all(axis=2)
    changes = np.where(usable[..., None], changes, 0.0).reshape(-1, 2 * len(run.montage))
    return np.diff(np.hstack(list(design.values())), axis=0), changes, usable


def _tents(ages: Floats, corners: Floats) -> Floats:
    """Ages by corners: the weights that join the corners' heights by straight lines."""
    weights: Floats = np.maximum(1 - np.abs(ages[:, None] - corners) / _KNOT_SPACING, 0)
    return weights


def _leaky_sum(changes: Floats, rate: float) -> Floats:
    from scipy.signal import lfilter

    levels: Floats = lfilter([1.0], [1.0, -np.exp(-1 / (_DRIFT * rate))], changes, axis=0)
    return levels
