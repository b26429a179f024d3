"""The figures of a study. The person is the unit: each counts once, whatever their trials."""

import dataclasses
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from nirs_bci_console.study.statistics import (
    Estimate,
    holm,
    mean_interval,
    percent_interval,
    sign_flip_test,
)
from nirs_bci_core.study import visit_of
from nirs_bci_decoder.evaluation.confusion import Confusion
from nirs_bci_decoder.evaluation.figures import FIGURES
from nirs_bci_decoder.evaluation.picks import PickScore
from nirs_bci_decoder.evaluation.result import Evaluation
from nirs_bci_decoder.evaluation.trials import TrialResult, trial_confusion, trial_results
from nirs_bci_decoder.scoring.judging import SIGNIFICANCE
from nirs_bci_decoder.scoring.verdict import Verdict

# An output that seldom fires may hit nothing at any shift, yet its chance is not nil.
LEAST_CHANCE = 2.0
_HIGHEST = {"%": 100.0, "0": 1.0}  # By the first character of a figure's unit.


@dataclass(frozen=True, eq=False, repr=False)
class PersonResult:
    """An `Evaluation` without its samples and model, so that a whole study fits in memory."""

    participant: str
    sessions: int
    runs: int
    rest_minutes: float
    basis: str
    simulated: bool
    scored_on_training_data: bool
    verdict: Verdict
    figures: Mapping[str, float]
    chance: Mapping[str, float]
    always_rest: Mapping[str, float]
    trials: tuple[TrialResult, ...]
    confusion: Confusion
    warnings: tuple[str, ...] = ()
    closed_loop: PickScore | None = None

    @classmethod
    def of(cls, participant: str, evaluation: Evaluation) -> "PersonResult":
        """The evaluation must have scored a trial."""
        runs = [run.recording for run in evaluation.runs]
        return cls(
            participant=participant,
            sessions=len({visit_of(run.metadata, run.name).session for run in runs}),
            runs=len(runs),
            rest_minutes=evaluation.activations.rest_seconds / 60,
            basis=evaluation.basis,
            simulated=evaluation.simulated,
            scored_on_training_data=evaluation.scored_on_training_data,
            verdict=evaluation.verdict,
            figures=evaluation.figures,
            chance=evaluation.chance,
            always_rest=evaluation.always_rest,
            trials=trial_results(evaluation.held_out),
            confusion=trial_confusion(evaluation.held_out),
            warnings=evaluation.warnings,
            closed_loop=evaluation.closed_loop,
        )

    def __repr__(self) -> str:
        return f"<{self.participant}: {self.hits} of {len(self.trials)} trials detected>"

    @property
    def hits(self) -> int:
        return sum(trial.detected for trial in self.trials)

    @property
    def detected(self) -> Estimate:
        return percent_interval(self.hits, len(self.trials))

    @property
    def above_chance(self) -> float:
        """Percentage points of the trials."""
        return self.figures["detected"] - self.chance["detected"]

    @property
    def p_value(self) -> float:
        """Of a one-sided exact binomial test of the hits against this person's chance."""
        from scipy.stats import binom

        chance = max(self.chance["detected"], LEAST_CHANCE) / 100
        return float(binom.sf(self.hits - 1, len(self.trials), chance))


@dataclass(frozen=True, eq=False)
class Group:
    """One method on the people of a study.

    Attributes
    ----------
    method : str
    people : tuple of PersonResult
    failures : dict of str to str
        Why each of the other participants has no result. They are in no figure.
    """

    method: str
    people: tuple[PersonResult, ...]
    failures: Mapping[str, str] = field(default_factory=dict)

    @property
    def simulated(self) -> bool:
        return any(person.simulated for person in self.people)

    def means(self, of: str = "figures") -> dict[str, Estimate]:
        """For each key of `FIGURES`. `of` is "figures", "chance" or "always_rest"."""
        return {
            figure.key: mean_interval(
                [getattr(person, of)[figure.key] for person in self.people],
                0.0,
                _HIGHEST.get(figure.unit[:1], math.inf),
            )
            for figure in FIGURES
        }

    @property
    def above_chance(self) -> Estimate:
        return mean_interval([person.above_chance for person in self.people], -100.0, 100.0)

    @cached_property
    def p_value(self) -> float:
        """Of a one-sided test that the group detects more than chance."""
        return sign_flip_test([person.above_chance for person in self.people])

    @cached_property
    def adjusted_p_values(self) -> list[float]:
        """Each person's, adjusted for the number of people."""
        return holm([person.p_value for person in self.people])

    @property
    def people_above_chance(self) -> int:
        return sum(p_value < SIGNIFICANCE for p_value in self.adjusted_p_values)

    @cached_property
    def confusion(self) -> Confusion:
        """Everyone's trials together."""
        matrices = [person.confusion for person in self.people]
        labels = tuple(dict.fromkeys(label for each in matrices for label in each.labels))
        counts = np.zeros((len(labels), len(labels) + 1), int)
        for each in matrices:
            numbers = [labels.index(label) for label in each.labels]
            counts[np.ix_(numbers, numbers)] += each.counts[:, :-1]
        return Confusion(labels, counts)


@dataclass(frozen=True)
class Comparison:
    """How many points further above its own chance `method` detects than `reference` does."""

    method: str
    reference: str
    difference: Estimate
    p_value: float  # Two-sided.
    adjusted_p_value: float = math.nan


def compare(groups: Sequence[Group]) -> list[Comparison]:
    """Each later method against the first, on the people who have a result with both."""
    first = {person.participant: person.above_chance for person in groups[0].people}
    found = []
    for group in groups[1:]:
        paired = [each for each in group.people if each.participant in first]
        if differences := [each.above_chance - first[each.participant] for each in paired]:
            p_value = sign_flip_test(differences, two_sided=True)
            found.append(
                Comparison(group.method, groups[0].method, mean_interval(differences), p_value)
            )
    adjusted = holm([each.p_value for each in found])
    return [
        dataclasses.replace(each, adjusted_p_value=p_value)
        for each, p_value in zip(found, adjusted, strict=True)
    ]
