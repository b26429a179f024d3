"""From held-out output to a verdict."""

import math
from collections.abc import Sequence

import numpy as np

from nirs_bci_decoder.scoring.activations import ActivationScore, Timeline, score_activations
from nirs_bci_decoder.scoring.verdict import TaskVerdict, Verdict

SIGNIFICANCE = 0.05
_SHIFTS = 24
_GOLDEN_RATIO = (math.sqrt(5) - 1) / 2


def chance_timelines(timelines: Sequence[Timeline]) -> list[Timeline]:
    """The output at many shifts in time, spaced so that they share no rhythm with the trials."""
    shares = [0.05 + 0.9 * (index * _GOLDEN_RATIO % 1) for index in range(1, _SHIFTS + 1)]
    return [timeline.shifted(share) for share in shares for timeline in timelines]


def judge(held_out: Sequence[Timeline], tasks: Sequence[str], basis: str) -> Verdict:
    """A task is usable if a binomial test finds it detected more often than by chance."""
    score, chance = score_activations(held_out), score_activations(chance_timelines(held_out))
    verdicts = tuple(_judge_task(task, score.of_task(task), chance.of_task(task)) for task in tasks)
    return Verdict(verdicts, expected_false_rate(score), basis)


def expected_false_rate(score: ActivationScore) -> float:
    """Per minute. Seeing none in a few minutes promises no zero, so that counts as half of one."""
    false = max(score.false_activations, 0.5)
    return 60 * false / score.rest_seconds if score.rest_seconds else 0.0


def _judge_task(task: str, score: ActivationScore, chance: ActivationScore) -> TaskVerdict:
    from scipy.special import bdtrc

    trials = len(score.trials)
    hits = sum(trial.delay is not None for trial in score.trials)
    if hits == 0:
        return TaskVerdict(task, trials, 0.0, float(np.nan_to_num(chance.detected)), None, False)
    # An output that seldom fires may hit nothing at any shift, yet its chance is not nil.
    by_luck = bdtrc(hits - 1, trials, max(chance.detected / 100, 0.02))
    usable = bool(by_luck < SIGNIFICANCE and hits > 1)
    return TaskVerdict(task, trials, score.detected, chance.detected, score.delay, usable)
