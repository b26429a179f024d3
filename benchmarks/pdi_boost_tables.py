"""The tables of Hayashi and Tsuruse's pdi-Boosting paper, beside ours."""

import dataclasses
import math
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from statistics import NormalDist
from typing import Any

import numpy as np
from markdown_table import claim, section, spread
from sklearn.base import BaseEstimator

from nirs_bci_core.arrays import Floats, Ints
from nirs_bci_core.labels import REST
from nirs_bci_core.recording import Event, Recording
from nirs_bci_decoder.classifiers.boosting import PdiBoosting, Round, TreeAdaBoost
from nirs_bci_decoder.classifiers.pruned_tree import ReducedErrorTree
from nirs_bci_decoder.evaluation import Evaluation, cross_validate, evaluate_model
from nirs_bci_decoder.methods.pdi_boost import PdiBoost
from nirs_bci_decoder.training import train
from nirs_bci_driver.formats import read_recording
from nirs_bci_driver.hemoglobin import to_hemoglobin
from nirs_bci_driver.simulator import SimulatorSettings, simulate

DEVIATIONS = (0.2, 0.4, 0.6, 0.8)
TABLE_I = {
    "pdi-Boosting": (99.82, 97.33, 92.65, 88.78),
    "AdaBoost": (99.80, 96.57, 91.22, 88.63),
    "Single tree": (99.37, 97.14, 92.41, 79.54),
}
TABLE_II = ((490, 447, 404), (894, 452, 414), (904, 459, 428))  # Trained on, correct, new.
TABLE_IV = {"pdi-Boosting": 93.10, "AdaBoost": 92.54, "Single tree": 92.13}
TOLERANCE = 1.5
LEARNERS: dict[str, Callable[[int], Any]] = {
    "pdi-Boosting": lambda seed: PdiBoosting(random_state=seed),
    "pdi-Boosting, normal density": lambda seed: PdiBoosting(density="normal", random_state=seed),
    "AdaBoost": lambda seed: TreeAdaBoost(random_state=seed),
    "Single tree": lambda seed: ReducedErrorTree(random_state=seed),
}
ENSEMBLES = {"pdi-Boosting": "pdi", "AdaBoost": "adaboost", "Single tree": "single-tree"}
_LIVE_FIGURES = {"correct_output": 1, "detected": 0, "false_per_minute": 2, "delay": 1}
_TRIAL = 50.0
_TAPPING = 10.0


def tables(seeds: int, data: Path | None) -> Iterator[str]:
    yield _table_i(draws=10 * seeds)
    yield _table_ii()
    yield _table_iv(seeds)
    yield _live_table(seeds, data)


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


def _addition_set(participant: int, seed: int) -> Recording:
    """Five trials of 10 s rest, 10 s addition and 30 s rest, over Fp1 and Fp2."""
    settings = SimulatorSettings(
        instrument="yn-502",
        participant=participant,
        seed=seed,
        tasks=("addition",),
        duration=5 * _TRIAL,
    )
    events = [Event(10 + _TRIAL * trial, 10.0, "addition") for trial in range(5)]
    return to_hemoglobin(simulate(settings, events))


def _trials(run: Recording) -> list[tuple[Floats, Ints]]:
    """Each trial's four attributes, from its first sample, and whether the task is cued."""
    trials = [run.between(start, start + _TRIAL) for start in _TRIAL * np.arange(5)]
    return [((t.values - t.values[0]).reshape(len(t), -1), t.cues() != REST) for t in trials]


def _table_iv(seeds: int) -> str:
    people = [_trials(_addition_set(participant, 0)) for participant in range(1, seeds + 1)]
    rows = []
    for name, paper in TABLE_IV.items():
        own, fresh, chance = [], [], []
        for trials in people:
            for number, trial in enumerate(trials):
                fitted = LEARNERS[name](number).fit(*trial)
                points, cues = trials[number - 1]
                answers = fitted.predict(points)
                own.append(100 * fitted.score(*trial))
                fresh.append(100 * np.mean(answers == cues))
                chance.append(100 * np.mean(answers[:, None] == cues))
        rows.append([name, f"{paper:.1f}", spread(own), spread(fresh), spread(chance), "80.0"])
    return section(
        "pdi-boost: the paper's NIRS protocol (simulated)",
        f"Percent correct over {5 * seeds} trials of {seeds} simulated people, on unfiltered HbO "
        "and HbR. The paper trains on one trial and scores that same trial.",
        [
            "Learner",
            "Paper (real)",
            "Ours, same trial",
            "Ours, another trial",
            "Chance",
            "Always rest",
        ],
        rows,
    )


def _tapping_runs(data: Path) -> list[Recording]:
    runs = [to_hemoglobin(read_recording(path)) for path in sorted(data.glob("tapping/*/*.nirs"))]
    return [
        dataclasses.replace(run, events=tuple(Event(e.onset, _TAPPING, "tap") for e in run.trials))
        for run in runs
    ]


def _live_table(seeds: int, data: Path | None) -> str:
    sets = [(_addition_set(each, 1), _addition_set(each, 2)) for each in range(1, seeds + 1)]
    tapping = _tapping_runs(data) if data else []
    rows = []
    for name, ensemble in ENSEMBLES.items():
        method = PdiBoost(ensemble=ensemble)
        scored = [evaluate_model(train([first], method), [second]) for first, second in sets]
        rows.append(_live_row("YN-502 (simulated)", name, scored))
        if tapping:
            scored = [cross_validate([run], method) for run in tapping]
            rows.append(_live_row("tapping (real)", name, scored))
    real = f" Real: {len(tapping)} runs of finger tapping, each split by time." if tapping else ""
    return section(
        "pdi-boost as a live decoder",
        f"Simulated: {seeds} people, trained on five trials and scored on five others.{real}",
        [
            "Data",
            "Learner",
            "Correct output %",
            "Detected %",
            "False positives a minute",
            "Delay s",
            "Chance: correct %",
            "Chance: detected %",
            "Always rest %",
        ],
        sorted(rows, key=lambda row: row[0]),
    )


def _live_row(data: str, name: str, scored: Sequence[Evaluation]) -> list[str]:
    return [
        data,
        name,
        *(spread((e.figures[key] for e in scored), n) for key, n in _LIVE_FIGURES.items()),
        f"{np.mean([each.chance['correct_output'] for each in scored]):.1f}",
        f"{np.mean([each.chance['detected'] for each in scored]):.0f}",
        f"{np.mean([each.always_rest['correct_output'] for each in scored]):.1f}",
    ]
