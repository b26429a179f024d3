"""Whether a person can choose, and how long a pick will take, from held-out efforts."""

import math
import warnings
from collections.abc import Sequence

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
_LEAST_ROUNDS, _ROUNDS_AT_ONE = 1.6, 10.0
# How far d' moves from one run to the next, and the factor by which luck moves a run's pace.
_DRIFT, _LUCK = 0.3, 1.2
# The d' that a person must reach for "usable", less one standard error; and for "sure", less two.
_LEAST_SEPARATION = 0.8
_FEWEST_TRIALS, FEWEST_FOR_SURE = 3, 8


def judge_choosing(
    runs: Sequence[Recording], earlier: Model | None = None
) -> ChoosingVerdict | None:
    """On the best task of prepared runs, which may update `earlier`. None for EEG or long tasks."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", NirsBciWarning)  # Training gives them.
        runs = runs if earlier else on_common_channels(runs)
        signature = earlier.signature if earlier else Signature.of(runs[0])
        found = separations(
            [conformed(run, signature) for run in runs], earlier and earlier.responses
        )
    verdicts = []
    for task, separation in sorted(found.items()):
        if separation.trials < _FEWEST_TRIALS:
            continue
        lengths = [trial.duration for run in runs for trial in run.trials if trial.label == task]
        verdicts.append(verdict_on(task, sorted(lengths)[len(lengths) // 2], separation))
    return min(verdicts, key=_slowness, default=None)


def verdict_on(task: str, effort: float, separation: Separation) -> ChoosingVerdict:
    value, error, trials = separation
    spread = math.hypot(error, _DRIFT)
    is_usable = value - error >= _LEAST_SEPARATION
    seconds = (_seconds(effort, value + spread) / _LUCK, _seconds(effort, value - spread) * _LUCK)
    return ChoosingVerdict(
        task,
        round(effort, 1),
        trials,
        round(value, 2),
        round(error, 2),
        usable=is_usable,
        sure=trials >= FEWEST_FOR_SURE and value - 2 * error >= _LEAST_SEPARATION,
        seconds=tuple(5.0 * round(each / 5) for each in seconds) if is_usable else (),
    )


def _seconds(effort: float, separation: float) -> float:
    """The form is that of a sequential test's length."""
    return (effort + USUAL_REST) * (_LEAST_ROUNDS + _ROUNDS_AT_ONE / max(separation, 0.3) ** 2)


def _slowness(verdict: ChoosingVerdict) -> tuple[bool, float]:
    return not verdict.usable, _seconds(verdict.effort, verdict.separation)
