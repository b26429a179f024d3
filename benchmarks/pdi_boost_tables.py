"""The tables of Hayashi and Tsuruse's pdi-Boosting paper, beside ours."""

import dataclasses
import math
from collections.abc import Callable, Iterator
from pathlib import Path
from statistics import NormalDist
from typing import Any

import numpy as np
from markdown_table import claim, section, spread
from sklearn.base import BaseEstimator

from nirs_bci_core.arrays import Floats, Ints
from nirs_bci_core.errors import NirsBciError
from nirs_bci_core.recording import Event, Recording
from nirs_bci_decoder.classifiers.boosting import PdiBoosting, Round, TreeAdaBoost
from nirs_bci_decoder.classifiers.pruned_tree import ReducedErrorTree
from nirs_bci_decoder.evaluation import cross_validate
from nirs_bci_decoder.methods.pdi_boost import PdiBoost
from nirs_bci_driver.formats import read_recording
from nirs_bci_driver.hemoglobin import to_hemoglobin

DEVIATIONS = (0.2, 0.4, 0.6, 0.8)
TABLE_I = {
    "pdi-Boosting": (99.82, 97.33, 92.65, 88.78),
    "AdaBoost": (99.80, 96.57, 91.22, 88.63),
    "Single tree": (99.37, 97.14, 92.41, 79.54),
}
TABLE_II = ((490, 447, 404), (894, 452, 414), (904, 459, 428))  # Trained on, correct, new.
TOLERANCE = 1.5
LEARNERS: dict[str, Callable[[int], Any]] = {
    "pdi-Boosting": lambda seed: PdiBoosting(random_state=seed),
    "AdaBoost": lambda seed: TreeAdaBoost(random_state=seed),
    "Single tree": lambda seed: ReducedErrorTree(random_state=seed),
}
ENSEMBLES = {"pdi-Boosting": "pdi", "AdaBoost": "adaboost", "Single tree": "single-tree"}
_LIVE_FIGURES = {"correct_output": 1, "detected": 0, "false_per_minute": 2}
_TAPPING = 10.0


def tables(seeds: int, data: Path | None) -> Iterator[str]:
    yield _table_i(draws=10 * seeds)
    yield _table_ii()
    if data is not None:
        yield _tapping_table(data)


def noisy_pattern(deviation: float, seed: int) -> tuple[Floats, Ints]:
    """500 points, of which the second fifth is the task: (1, -1) there and 0 at rest, in noise."""
    labels = np.repeat([0, 1, 0, 0, 0], 100)
    noise = np.random.default_rng(seed).normal(0, deviation, (len(labels), 2))
    return np.outer(labels, [1, -1]) + noise, labels


def bayes_limit(deviation: float) -> float:
    """The best percentage that any classifier can expect on fresh points of the pattern."""
    distance = math.sqrt(2) / deviation
    border = distance / 2 + math.log(4) / distance
    return 80 * NormalDist().cdf(border) + 20 * NormalDist().cdf(distance - border)


def pattern_scores(learner: str, deviation: float, draws: int) -> Floats:
    """Each draw's percent correct: a row for the training points, and a row for fresh ones."""
    scores = []
    for seed in range(draws):
        points = noisy_pattern(deviation, seed)
        fitted = LEARNERS[learner](seed).fit(*points)
        scores.append(
            [fitted.score(*points), fitted.score(*noisy_pattern(deviation, draws + seed))]
        )
    return np.transpose(np.multiply(100, scores))


def _table_i(draws: int) -> str:
    scores = {n: np.array([pattern_scores(n, d, draws) for d in DEVIATIONS]) for n in LEARNERS}
    ours = {name: each.mean(axis=2).T for name, each in scores.items()}
    rows: dict[str, Any] = {}
    for name, (own, _) in ours.items():
        rows |= {f"{name}: paper": TABLE_I[name]} if name in TABLE_I else {}
        rows[f"{name}: ours, on training data"] = own
    rows |= {f"{name}: ours, on fresh data": fresh for name, (_, fresh) in ours.items()}
    rows["Bayes limit on fresh data"] = [bayes_limit(deviation) for deviation in DEVIATIONS]
    rows["Always rest"] = [80.0] * len(DEVIATIONS)
    rows["Chance, saying task a fifth of the time"] = [68.0] * len(DEVIATIONS)
    gap = np.abs(ours["pdi-Boosting"][0] - TABLE_I["pdi-Boosting"]).max()
    claims = "".join(
        claim(
            f"On fresh data, pdi-Boosting beats {words}",
            (scores["pdi-Boosting"] - scores[rival])[:, 1].mean(axis=0),
        )
        for rival, words in [("AdaBoost", "AdaBoost"), ("Single tree", "the single tree")]
    )
    return (
        section(
            "pdi-boost: the paper's Table I (simulated)",
            f"Percent correct, mean of {draws} draws. On training data our pdi-Boosting is at "
            f"most {gap:.2f} points from the paper's, which is "
            f"{'within' if gap <= TOLERANCE else '**not within**'} {TOLERANCE}.",
            ["Noise deviation", *map(str, DEVIATIONS)],
            [[name, *(f"{value:.2f}" for value in values)] for name, values in rows.items()],
        )
        + f"\n{claims}"
    )


class _AsInTableII(BaseEstimator):  # type: ignore[misc]
    """A learner that is right as often as the paper's was after training on as many points."""

    def fit(self, points: Floats, labels: Ints) -> "_AsInTableII":
        self.correct_ = {size: correct for size, correct, _ in TABLE_II}.get(len(points), 0)
        return self

    def predict(self, points: Floats) -> Ints:
        truth = points[:, 0].astype(int)
        return np.where(np.arange(len(points)) < self.correct_, truth, 1 - truth)


def table_ii_rounds() -> list[Round]:
    labels = np.repeat([0, 1, 0, 0, 0], 98)
    return PdiBoosting(_AsInTableII(), random_state=0).fit(labels[:, None], labels).rounds_


def _table_ii() -> str:
    ours = [tuple(each[:3]) for each in table_ii_rounds()]
    return section(
        "pdi-boost: the paper's Table II (counts)",
        "Our boosting loop, around a learner that is right as often as the paper's on its 490 "
        f"points. The counts {'agree exactly' if tuple(ours) == TABLE_II else 'DO NOT agree'}.",
        ["Round", "Correct", "Trained on: paper", "ours", "New points: paper", "ours"],
        [
            [str(cell) for cell in (number, paper[1], paper[0], own[0], paper[2], own[2])]
            for number, (paper, own) in enumerate(zip(TABLE_II, ours, strict=True), 1)
        ],
    )


def _tapping_runs(data: Path) -> list[Recording]:
    runs = [to_hemoglobin(read_recording(path)) for path in sorted(data.glob("tapping/*/*.nirs"))]
    return [
        dataclasses.replace(run, events=tuple(Event(e.onset, _TAPPING, "tap") for e in run.trials))
        for run in runs
    ]


def _tapping_table(data: Path) -> str:
    runs, rows = _tapping_runs(data), []
    if not runs:
        raise NirsBciError(f"{data} must hold tapping/*/*.nirs")
    for name, ensemble in ENSEMBLES.items():
        scored = [cross_validate([run], PdiBoost(ensemble=ensemble)) for run in runs]
        ours = (spread((e.figures[key] for e in scored), n) for key, n in _LIVE_FIGURES.items())
        chance = np.mean([each.chance["detected"] for each in scored])
        always_rest = np.mean([each.always_rest["correct_output"] for each in scored])
        rows.append([name, *ours, f"{chance:.0f}", f"{always_rest:.1f}"])
    headings = ["Learner", "Correct output %", "Detected %", "False positives a minute"]
    return section(
        "pdi-boost: finger tapping (real)",
        f"{len(runs)} runs, each split by time.",
        [*headings, "Chance: detected %", "Always rest %"],
        rows,
    )
