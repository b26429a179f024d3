"""What an evaluation found."""

import dataclasses
import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from nirs_bci_core.arrays import Ints
from nirs_bci_core.labels import REST
from nirs_bci_core.recording import task_names
from nirs_bci_decoder.classifiers.rejection import REJECTED
from nirs_bci_decoder.decoding import Decoded
from nirs_bci_decoder.evaluation.confusion import Confusion
from nirs_bci_decoder.evaluation.figures import figures_of
from nirs_bci_decoder.evaluation.indices import TimeIndices, time_indices
from nirs_bci_decoder.method import POOR_SIGNAL, WARMING_UP
from nirs_bci_decoder.model import Model
from nirs_bci_decoder.scoring.activations import ActivationScore, Timeline, score_activations
from nirs_bci_decoder.scoring.judging import chance_timelines, judge
from nirs_bci_decoder.scoring.verdict import TaskVerdict, Verdict
from nirs_bci_decoder.training_data.checks import is_labelled_as_a_whole

_MOSTLY = 0.5
_LAGS = ("delay", "mean_delay", "mean_persistence")


@dataclass(frozen=True, eq=False)
class Evaluation:
    """`figures`, `always_rest` and `chance` map each key of `FIGURES` to a value, or to NaN."""

    name: str  # The method's.
    model: Model  # The one that was scored; of a cross-validation, the first fold's.
    basis: str  # Where the output comes from, such as "leaving out each of 3 runs".
    labels: tuple[str, ...]  # The columns of the runs' evidence: rest, then the tasks.
    runs: tuple[Decoded, ...]  # In a cross-validation, each decision is by a model blind to it.
    timelines: tuple[Timeline, ...]  # What is scored.
    simulated: bool  # Some of the data, scored or trained on, is simulated.
    scored_on_training_data: bool = False
    warnings: tuple[str, ...] = ()

    @cached_property
    def figures(self) -> dict[str, float]:
        return self._figures(self.timelines, self.confusion)

    @cached_property
    def always_rest(self) -> dict[str, float]:
        silent = [
            dataclasses.replace(timeline, labels=np.full(len(timeline.times), REST, dtype=object))
            for timeline in self.timelines
        ]
        return self._figures(silent, self.confusion.always_rest())

    @cached_property
    def chance(self) -> dict[str, float]:
        """What the same output scores when it is shifted in time against the cues."""
        return self._figures(chance_timelines(self.timelines), self.confusion.by_chance())

    @cached_property
    def activations(self) -> ActivationScore:
        return score_activations(self.timelines)

    @cached_property
    def indices(self) -> TimeIndices:
        return time_indices(self.timelines)

    @cached_property
    def confusion(self) -> Confusion:
        """Of the decisions after the warm-up, each against the cue at its newest sample."""
        labels = tuple(dict.fromkeys([*self.labels, *self._cued_tasks]))
        cues = np.concatenate([run.recording.cues()[run.rows] for run in self.runs])
        answers = _numbered(np.concatenate([run.labels for run in self.runs]), labels)
        reasons = np.concatenate([run.reasons for run in self.runs])
        answers[(reasons == REJECTED) | (reasons == POOR_SIGNAL)] = len(labels)
        warm = reasons != WARMING_UP
        return Confusion.of(labels, _numbered(cues, labels)[warm], answers[warm])

    @cached_property
    def verdict(self) -> Verdict:
        if warm_up_share(self.runs) > _MOSTLY:
            reason = "the decoder was warming up for most of the data; record longer, without gaps"
            return unknown_verdict(self.labels, reason)
        tasks = [task for task in self.labels if task in self._cued_tasks]
        verdict = judge(self.timelines, tasks, self.basis)
        if all(task.trials < 2 for task in verdict.tasks):
            reason = "telling a task from chance takes more than one trial of it; record more"
            return unknown_verdict(self.labels, reason)
        if self._has_onsets:
            return verdict
        untimed = tuple(dataclasses.replace(task, delay=None) for task in verdict.tasks)
        return dataclasses.replace(verdict, tasks=untimed)

    @property
    def _cued_tasks(self) -> tuple[str, ...]:
        return task_names([run.recording for run in self.runs])

    @property
    def _has_onsets(self) -> bool:
        """A file that is labelled as a whole does not show its task begin or end."""
        return not any(is_labelled_as_a_whole(run.recording) for run in self.runs)

    def _figures(self, timelines: Sequence[Timeline], confusion: Confusion) -> dict[str, float]:
        figures = figures_of(timelines, confusion, copies=len(timelines) // len(self.timelines))
        return figures if self._has_onsets else figures | dict.fromkeys(_LAGS, math.nan)

    def as_dict(self) -> dict[str, Any]:
        """Strict JSON: a figure with nothing to measure it on is None."""
        confusion = self.confusion
        return {
            "method": self.name,
            "basis": self.basis,
            "simulated": self.simulated,
            "scored_on_training_data": self.scored_on_training_data,
            "warnings": list(self.warnings),
            "runs": [run.recording.name for run in self.runs],
            "seconds": sum(run.recording.duration for run in self.runs),
            "trials": len(self.activations.trials),
            "figures": _without_nan(self.figures),
            "always_rest": _without_nan(self.always_rest),
            "chance": _without_nan(self.chance),
            "tasks": [dataclasses.asdict(task) for task in self.verdict.tasks],
            "confusion": {
                "labels": list(confusion.labels),
                "counts": confusion.counts[:, :-1].tolist(),
                "rejected": confusion.counts[:, -1].tolist(),
            },
        }


def warm_up_share(runs: Sequence[Decoded]) -> float:
    reasons = np.concatenate([run.reasons for run in runs])
    return float(np.mean(reasons == WARMING_UP)) if len(reasons) else 1.0


def unknown_verdict(labels: Sequence[str], reason: str) -> Verdict:
    """A verdict on no trials at all, whose basis says why."""
    tasks = tuple(TaskVerdict(task, 0, 0.0, 0.0, None, False) for task in labels[1:])
    return Verdict(tasks, 0.0, reason)


def _numbered(names: Ints, labels: Sequence[str]) -> Ints:
    numbers = {label: number for number, label in enumerate(labels)}
    return np.array([numbers[name] for name in names], dtype=int)


def _without_nan(figures: dict[str, float]) -> dict[str, float | None]:
    return {key: None if math.isnan(value) else float(value) for key, value in figures.items()}
