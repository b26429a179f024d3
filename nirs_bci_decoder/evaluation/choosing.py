"""Whether a person can choose, and how long a pick will take, from held-out efforts."""

import math
import warnings
from collections.abc import Sequence

import numpy as np

from nirs_bci_core.errors import NirsBciWarning
from nirs_bci_core.recording import Recording
from nirs_bci_decoder.choosing.fitting import Separation, separations
from nirs_bci_decoder.decoder_settings import USUAL_REST
from nirs_bci_decoder.model import Model
from nirs_bci_decoder.scoring.verdict import ChoosingVerdict
from nirs_bci_decoder.training import conformed
from nirs_bci_decoder.training_data.preparation import on_common_channels
from nirs_bci_decoder.training_data.signature import Signature

# These were set on real people's next runs, by benchmarks/verdicts.py.
# The rounds that a pick takes: so many for anyone, and so many more divided by d' squared.
_LEAST_ROUNDS, _ROUNDS_AT_ONE = 2.5, 6.0
_DRIFT = 0.3  # How far d' moves from one run to the next.
# A model of few trials fits its own run better than the next: by this, over the root of the trials.
_OVERFIT = 3.0
_LUCK = 0.75  # A lucky run takes this share of the usual time.
# The slowest pace that is usable, and the slowest at which a copy task may end early, in seconds.
_USABLE_PACE, _SURE_PACE = 360.0, 120.0
_FEWEST_TRIALS, FEWEST_FOR_SURE = 3, 8


def judge_choosing(
    runs: Sequence[Recording], earlier: Model | None = None
) -> ChoosingVerdict | None:
    """On the best task of prepared runs, which may update `earlier`. None for EEG or long tasks."""
    found = separations(comparable(runs, earlier), earlier.responses if earlier else None)
    verdicts, before = [], earlier.verdict.choosing if earlier and earlier.verdict else None
    for task, separation in sorted(found.items()):
        if separation.trials < _FEWEST_TRIALS:
            continue
        lengths = [trial.duration for run in runs for trial in run.trials if trial.label == task]
        effort = sorted(lengths)[len(lengths) // 2]
        is_same = before and before.task == task and abs(before.effort - effort) < 1
        known = _together(separation, before) if before and is_same else separation
        verdicts.append(verdict_on(task, effort, known))
    return min(verdicts, key=_slowness, default=None)


def comparable(runs: Sequence[Recording], model: Model | None) -> list[Recording]:
    """The runs on the model's channels, or on those that they share."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", NirsBciWarning)  # Training and scoring give them.
        runs = runs if model else on_common_channels(runs)
        return [conformed(run, model.signature if model else Signature.of(runs[0])) for run in runs]


def _together(today: Separation, before: ChoosingVerdict) -> Separation:
    """A few new trials say little, so the earlier ones count too, unless today belies them."""
    errors = np.array([today.error, math.hypot(before.error, 2 * _DRIFT)])
    if today.value < before.separation - 2 * math.hypot(*errors):
        return today
    value, weight = np.average([today.value, before.separation], weights=errors**-2, returned=True)
    return Separation(float(value), float(weight**-0.5), today.trials + before.trials)


def verdict_on(task: str, effort: float, separation: Separation) -> ChoosingVerdict:
    value, error, trials = separation
    spread = math.hypot(error, _DRIFT)
    slowest = _seconds(effort, value - spread) * (1 + _OVERFIT / math.sqrt(trials))
    fastest = _seconds(effort, value + spread) * _LUCK
    seconds = (5.0 * math.floor(fastest / 5), 5.0 * math.ceil(slowest / 5))
    return ChoosingVerdict(
        task,
        round(effort, 1),
        trials,
        round(value, 2),
        round(error, 2),
        usable=slowest <= _USABLE_PACE,
        sure=trials >= FEWEST_FOR_SURE and slowest <= _SURE_PACE,
        seconds=seconds if slowest <= _USABLE_PACE else (),
    )


def _seconds(effort: float, separation: float) -> float:
    """The form is that of a sequential test's length."""
    return (effort + USUAL_REST) * (_LEAST_ROUNDS + _ROUNDS_AT_ONE / max(separation, 0.3) ** 2)


def _slowness(verdict: ChoosingVerdict) -> tuple[bool, float]:
    return not verdict.usable, _seconds(verdict.effort, verdict.separation)
