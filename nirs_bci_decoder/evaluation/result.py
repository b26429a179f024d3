"""What an evaluation found."""

import dataclasses
import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from nirs_bci_core.arrays import Ints, Texts
from nirs_bci_core.labels import REST
from nirs_bci_core.study import natural_order
from nirs_bci_decoder.decoded import Decoded
from nirs_bci_decoder.evaluation.commands import CommandScore
from nirs_bci_decoder.evaluation.confusion import Confusion
from nirs_bci_decoder.evaluation.figures import FIGURES, figures_of
from nirs_bci_decoder.evaluation.picks import PickScore
from nirs_bci_decoder.evaluation.trials import trial_confusion, trial_results
from nirs_bci_decoder.held_out import HeldOut
from nirs_bci_decoder.model import Model
from nirs_bci_decoder.scoring.activations import ActivationScore, Timeline, score_activations
from nirs_bci_decoder.scoring.judging import chance_timelines
from nirs_bci_decoder.scoring.verdict import Verdict
from nirs_bci_decoder.status import REJECTED, Status

_LAGS = ("delay", "mean_delay", "mean_persistence")


@dataclass(frozen=True, eq=False, repr=False)
class Evaluation:
    """The figures of one model or method, beside chance and always rest.

    Attributes
    ----------
    name : str
        The method's.
    model : Model
        The one that was scored. Of a cross-validation it is the first fold's, or the model of
        all the data if the method validates itself.
    held_out : HeldOut
        The decisions that are scored; `basis`, `labels` and `timelines` are its own.
    verdict : Verdict
        Which tasks are usable.
    simulated : bool
        Whether any of the data, scored or trained on, is simulated.
    scored_on_training_data : bool
        Whether the figures flatter the model for that reason.
    warnings : tuple of str
        What else to know before trusting them.
    commands : CommandScore or None
        What the pipeline commanded, if `evaluate_model` was given settings.
    closed_loop : PickScore or None
        What a stand-in made from the runs achieved with them; `nirs-bci evaluate` adds it.
    figures, always_rest, chance : dict of str to float
        A value, or NaN, for each key of `FIGURES`.
    """

    name: str
    model: Model
    held_out: HeldOut
    verdict: Verdict
    simulated: bool
    scored_on_training_data: bool = False
    warnings: tuple[str, ...] = ()
    commands: CommandScore | None = None
    closed_loop: PickScore | None = None

    def __repr__(self) -> str:
        scored = f"{len(self.activations.trials)} {'simulated ' * self.simulated}trials"
        lines = [
            f"  {each.heading}: {each.text(self.figures[each.key])} "
            f"(chance {each.text(self.chance[each.key])})"
            for each in FIGURES[:4]
        ]
        heading = f"Evaluation of {self.name} on {scored}, by {self.basis}."
        return "\n".join([heading, *lines, self.verdict.lines()[0]])

    def tables(self) -> dict[str, list[dict[str, Any]]]:
        """`figures`, `tasks` and `trials`, each as rows that `pandas.DataFrame` takes."""
        columns = {"score": self.figures, "chance": self.chance, "always_rest": self.always_rest}
        return {
            "figures": [
                {"figure": each.key, "unit": each.unit}
                | {name: values[each.key] for name, values in columns.items()}
                for each in FIGURES
            ],
            "tasks": [dataclasses.asdict(task) for task in self.verdict.tasks],
            "trials": [
                dataclasses.asdict(trial) | {"detected": trial.detected}
                for trial in trial_results(self.held_out)
            ],
        }

    @property
    def basis(self) -> str:
        return self.held_out.basis

    @property
    def labels(self) -> tuple[str, ...]:
        return self.held_out.labels

    @property
    def runs(self) -> tuple[Decoded, ...]:
        """By their names."""
        return tuple(sorted(self.held_out.runs, key=lambda run: natural_order(run.recording.name)))

    @property
    def timelines(self) -> tuple[Timeline, ...]:
        return self.held_out.timelines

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
    def confusion(self) -> Confusion:
        """Of the decisions after the warm-up, each against the cue at its newest sample."""
        labels = tuple(dict.fromkeys([*self.labels, *self.held_out.cued_tasks]))
        cues = np.concatenate([run.recording.cues()[run.rows] for run in self.runs])
        answers = _numbered(np.concatenate([run.labels for run in self.runs]), labels)
        reasons = np.concatenate([run.reasons for run in self.runs])
        statuses = np.concatenate([run.statuses for run in self.runs])
        answers[(reasons == REJECTED) | (statuses == Status.FAULT.value)] = len(labels)
        warm = statuses != Status.WARMING_UP.value
        return Confusion.of(labels, _numbered(cues, labels)[warm], answers[warm])

    def _figures(self, timelines: Sequence[Timeline], confusion: Confusion) -> dict[str, float]:
        figures = figures_of(timelines, confusion, copies=len(timelines) // len(self.timelines))
        return figures if self.held_out.has_onsets else figures | dict.fromkeys(_LAGS, math.nan)

    def as_dict(self) -> dict[str, Any]:
        """Strict JSON: a figure with nothing to measure it on is None."""
        confusion, by_trial = self.confusion, trial_confusion(self.held_out)
        whole: dict[str, Any] = {
            "method": self.name,
            "basis": self.basis,
            "simulated": self.simulated,
            "scored_on_training_data": self.scored_on_training_data,
            "warnings": list(self.warnings),
            "runs": [run.recording.name for run in self.runs],
            "seconds": sum(run.recording.duration for run in self.runs),
            "trials": len(self.activations.trials),
            "figures": self.figures,
            "always_rest": self.always_rest,
            "chance": self.chance,
            "tasks": [dataclasses.asdict(task) for task in self.verdict.tasks],
            "choosing": self.verdict.choosing and dataclasses.asdict(self.verdict.choosing),
            "confusion": {
                "labels": list(confusion.labels),
                "counts": confusion.counts[:, :-1].tolist(),
                "rejected": confusion.counts[:, -1].tolist(),
            },
            "trial_confusion": {
                "labels": list(by_trial.labels),
                "counts": by_trial.counts[:, :-1].tolist(),
            },
            "commands": self.commands and dataclasses.asdict(self.commands),
            "closed_loop": self.closed_loop and self.closed_loop.as_dict(),
        }
        return dict(without_nan(whole))


def _numbered(names: Texts, labels: Sequence[str]) -> Ints:
    numbers = {label: number for number, label in enumerate(labels)}
    return np.array([numbers[name] for name in names], dtype=int)


def without_nan(value: Any) -> Any:
    """With None in its place, however deep in dicts."""
    if isinstance(value, dict):
        return {key: without_nan(each) for key, each in value.items()}
    return None if isinstance(value, float) and math.isnan(value) else value
