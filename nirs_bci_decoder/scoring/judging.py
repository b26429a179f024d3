"""The one rule for "usable"."""

import math
from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from nirs_bci_decoder.scoring.activations import ActivationScore, Timeline, score_activations
from nirs_bci_decoder.scoring.verdict import TaskVerdict, Verdict

SIGNIFICANCE = 0.05
_SHIFTS = 24
_GOLDEN_RATIO = (math.sqrt(5) - 1) / 2


class _Proof(NamedTuple):
    hits: int
    significance: float
    standard_errors: float
    needs_hits_above_chance: bool


_OF_A_NEW_TASK = _Proof(2, SIGNIFICANCE, 2.5, True)
# A top-up has about three trials, and luck hits all three more often than once in twenty.
_OF_A_PROVEN_TASK = _Proof(1, 0.15, 1.5, False)


def chance_timelines(timelines: Sequence[Timeline]) -> list[Timeline]:
    """The output at many shifts in time, spaced so that they share no rhythm with the trials."""
    shares = [0.05 + 0.9 * (index * _GOLDEN_RATIO % 1) for index in range(1, _SHIFTS + 1)]
    return [timeline.shifted(share) for share in shares for timeline in timelines]


def judge(
    held_out: Sequence[Timeline],
    tasks: Sequence[str],
    basis: str,
    response_heights: Mapping[str, float] | None = None,
    proven_tasks: Collection[str] = (),
) -> Verdict:
    """A task is usable if it is detected at least twice and above chance, and that is no luck.

    Either a binomial test of the hits rules luck out, or the height of the response, in standard
    errors. Hits alone need far more trials: with rests as short as the tasks, luck hits half.
    Of a task that earlier data has proven, an update asks only for a sign that it still works.
    """
    score, chance = score_activations(held_out), score_activations(chance_timelines(held_out))
    heights = response_heights or {}
    verdicts = tuple(
        _judge_task(
            task,
            score.of_task(task),
            chance.of_task(task),
            heights.get(task, 0.0),
            _OF_A_PROVEN_TASK if task in proven_tasks else _OF_A_NEW_TASK,
        )
        for task in tasks
    )
    return Verdict(verdicts, expected_false_rate(score), basis)


def expected_false_rate(score: ActivationScore) -> float:
    """Per minute. Seeing none in a few minutes promises no zero, so that counts as half of one."""
    false = max(score.false_activations, 0.5)
    return 60 * false / score.rest_seconds if score.rest_seconds else 0.0


def _judge_task(
    task: str, score: ActivationScore, chance: ActivationScore, height: float, proof: _Proof
) -> TaskVerdict:
    from scipy.special import bdtrc

    trials = len(score.trials)
    hits = sum(trial.delay is not None for trial in score.trials)
    if hits == 0:
        by_chance, wrong = np.nan_to_num([chance.detected, score.wrong]).tolist()
        return TaskVerdict(task, trials, 0.0, by_chance, None, False, wrong)
    # An output that seldom fires may hit nothing at any shift, yet its chance is not nil.
    by_luck = bdtrc(hits - 1, trials, max(chance.detected / 100, 0.02))
    is_no_luck = by_luck < proof.significance or height > proof.standard_errors
    beats_chance = score.detected > chance.detected or not proof.needs_hits_above_chance
    usable = bool(hits >= proof.hits and beats_chance and is_no_luck)
    return TaskVerdict(
        task, trials, score.detected, chance.detected, score.delay, usable, score.wrong
    )
