"""Decisions on data that did not train their decoder, and the one way from them to a verdict."""

import dataclasses
from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from nirs_bci_core.recording import Recording, task_names
from nirs_bci_decoder.decoding import Decoded
from nirs_bci_decoder.method import Method
from nirs_bci_decoder.pipeline.status import Status
from nirs_bci_decoder.scoring.activations import Timeline
from nirs_bci_decoder.scoring.judging import judge
from nirs_bci_decoder.scoring.response import response_heights
from nirs_bci_decoder.scoring.timelines import Stretch, scored_timelines
from nirs_bci_decoder.scoring.verdict import Verdict, unknown_verdict
from nirs_bci_decoder.training_data.checks import FEWEST_TRIALS, is_labelled_as_a_whole

_MOSTLY = 0.5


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
        heights = response_heights(self.runs, self.labels) if self.has_onsets else {}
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
