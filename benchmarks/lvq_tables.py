"""The tables of Ito, Akiyama and Hirano's LVQ paper, on the simulator."""

import functools
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from markdown_table import claim, section, spread
from paper_protocols import LVQ_TASK_SETS, lvq_run

from nirs_bci_core.recording import Recording
from nirs_bci_decoder.evaluation import evaluate_model
from nirs_bci_decoder.methods.lvq.method import Lvq
from nirs_bci_decoder.model import Model
from nirs_bci_decoder.training import train, update

TRAINING_TRIALS, TEST_TRIALS = 10, 5
MOTIONS = LVQ_TASK_SETS["motions"]
# The paper's correct output / incorrect firing, in percent.
PAPER_TASK_SETS = {
    "motions": "80–87 / 2–4",
    "robot commands": "77.5–79.2 / 2.7–3.4",
    "emotions": "79.0–84.1 / 3.2–4.2",
}
# The task set, the simulator's settings, and the paper's figures without and with ICA.
BREATH_HOLDS: dict[str, tuple[str, dict[str, Any], tuple[str, str]]] = {
    "motions, held in each block": (
        "motions",
        {"breath_held_in_tasks": True},
        ("74.0 / 8.1", "85.7 / 3.1"),
    ),
    "emotions, held in each block": (
        "emotions",
        {"breath_held_in_tasks": True},
        ("70.8 / 15.3", "86.2 / 3.2"),
    ),
    "motions, held at random": ("motions", {"breath_holds": 0.5}, ("–", "–")),
}
PAPER_SHIFTS = {
    "motions": ("63.0 / 18.2; 67.3 / 6.2", "70.6 / 12.0; 76.6 / 10.8"),
    "robot commands": ("–", "–"),
}
_HEADINGS = ("Correct %", "Incorrect firing %", "Delay s")
_PAPER = "Paper (real): correct / firing"

Score = Mapping[str, float]


def tables(seeds: int, data: Path | None) -> Iterator[str]:
    participants = range(1, seeds + 1)
    yield _task_set_table(participants)
    yield _breath_table(participants)
    yield _shift_table(participants)


def score(model: Model, runs: Sequence[Recording]) -> Score:
    result = evaluate_model(model, runs)
    assert isinstance(model.method, Lvq)
    return {
        **result.figures,
        "always_rest": result.always_rest["correct_output"],
        "chance": result.chance["correct_output"],
        "neurons": len(model.method.codebook_),
    }


@functools.cache
def calibrated(participant: int, classes: tuple[str, ...], **settings: Any) -> Model:
    return train([lvq_run(participant, 0, classes, TRAINING_TRIALS)], Lvq(**settings))


@functools.cache
def same_day(participant: int, classes: tuple[str, ...], **settings: Any) -> Score:
    test = lvq_run(participant, 1, classes, TEST_TRIALS)
    return score(calibrated(participant, classes, **settings), [test])


def with_breath_holds(participant: int, condition: str) -> list[Score]:
    """Without and with ICA."""
    name, holds, _ = BREATH_HOLDS[condition]
    first, second = (
        lvq_run(participant, seed, LVQ_TASK_SETS[name], trials, **holds)
        for seed, trials in enumerate((TRAINING_TRIALS, TEST_TRIALS))
    )
    return [score(train([first], Lvq(ica=ica)), [second]) for ica in (False, True)]


def after_a_shift(participant: int, classes: tuple[str, ...]) -> list[Score]:
    """On another day: the old codebook, and it after one trial."""
    old = calibrated(participant, classes)
    top_up = [lvq_run(participant, 2, classes, 1, day=1)]
    test = [lvq_run(participant, 3, classes, TEST_TRIALS, day=1)]
    return [score(model, test) for model in (old, update(old, top_up))]


def _task_set_table(participants: range) -> str:
    rows, claims = [], ""
    for name, classes in LVQ_TASK_SETS.items():
        for variant, settings in (("", {}), (", `shrinkage=1`", {"shrinkage": 1.0})):
            scores = [same_day(each, classes, **settings) for each in participants]
            baselines = [_mean(scores, "always_rest"), _mean(scores, "chance")]
            paper = "–" if variant else PAPER_TASK_SETS[name]
            rows.append([name + variant, *_cells(scores), *baselines, paper])
            gains = [each["correct_output"] - each["always_rest"] for each in scores]
            claims += claim(f"Above always rest on {name}{variant}", gains)
    note = (
        f"{len(participants)} participants on an OEG-16. {TRAINING_TRIALS} trials train, "
        f"and {TEST_TRIALS} of another run are scored."
    )
    headings = ["Task set", *_HEADINGS, "Always rest %", "Chance %", _PAPER]
    return f"{section('lvq: three task sets (simulated)', note, headings, rows)}\n{claims}"


def _breath_table(participants: range) -> str:
    rows, claims = [], ""
    for condition, (_, _, paper) in BREATH_HOLDS.items():
        plain, ica = zip(*(with_breath_holds(p, condition) for p in participants), strict=True)
        for used, scores, published in zip(("no", "yes"), (plain, ica), paper, strict=True):
            rows.append([condition, used, *_cells(scores), _mean(scores, "chance"), published])
        claims += claim(f"ICA raises correct output, {condition}", _gains(ica, plain))
        fewer = _gains(plain, ica, "incorrect_firing")
        claims += claim(f"ICA lowers incorrect firing, {condition}", fewer)
    note = "As above; always rest scores 75%. At random is one hold in two minutes."
    headings = ["Breath", "ICA", *_HEADINGS, "Chance %", _PAPER]
    return f"{section('lvq: breath holds (simulated)', note, headings, rows)}\n{claims}"


def _shift_table(participants: range) -> str:
    rows, claims = [], ""
    for name, paper in PAPER_SHIFTS.items():
        classes = LVQ_TASK_SETS[name]
        old, grown = zip(*(after_a_shift(p, classes) for p in participants), strict=True)
        stages = {"old": old, "after one trial": grown}
        for (stage, scores), published in zip(stages.items(), paper, strict=True):
            cells = [_spread(scores, "neurons"), *_cells(scores), _spread(scores, "detected")]
            rows.append([name, stage, *cells, _mean(scores, "chance"), published])
        own_day = [same_day(each, classes) for each in participants]
        findings = {
            "one trial adds neurons": _gains(grown, old, "neurons"),
            "it raises correct output": _gains(grown, old),
            "it lowers incorrect firing": _gains(old, grown, "incorrect_firing"),
            "it restores the first day's correct output": _gains(grown, own_day),
        }
        claims += "".join(claim(f"On {name}, {words}", gains) for words, gains in findings.items())
    note = (
        "The first table's codebooks, with the cap 12 mm off; always rest scores as there. "
        "The paper's two people grew to 39 and 40 neurons."
    )
    headings = ["Task set", "Codebook", "Neurons", *_HEADINGS, "Trials detected %"]
    title = "lvq: one trial on another day (simulated)"
    return f"{section(title, note, [*headings, 'Chance, correct %', _PAPER], rows)}\n{claims}"


def _cells(scores: Sequence[Score]) -> list[str]:
    return [_spread(scores, key) for key in ("correct_output", "incorrect_firing", "mean_delay")]


def _spread(scores: Sequence[Score], key: str) -> str:
    return spread(each[key] for each in scores)


def _mean(scores: Sequence[Score], key: str) -> str:
    return f"{sum(each[key] for each in scores) / len(scores):.1f}"


def _gains(
    more: Sequence[Score], less: Sequence[Score], key: str = "correct_output"
) -> list[float]:
    return [high[key] - low[key] for high, low in zip(more, less, strict=True)]
