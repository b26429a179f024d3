"""The default decoder: short calibrations, settings, lost data, motion, idle time and updates."""

import argparse
import dataclasses
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from markdown_table import section

from nirs_bci_core.recording import Recording
from nirs_bci_decoder.decoding import decode
from nirs_bci_decoder.methods.matched_filter.features import MEMORY
from nirs_bci_decoder.methods.matched_filter.method import MatchedFilter
from nirs_bci_decoder.model import Model
from nirs_bci_decoder.preprocessing.base import Preprocessor
from nirs_bci_decoder.preprocessing.motion import MotionCorrection
from nirs_bci_decoder.scoring.activations import ActivationScore, Timeline, score_activations
from nirs_bci_decoder.scoring.judging import chance_timelines
from nirs_bci_decoder.status import Status
from nirs_bci_decoder.training import train, update
from nirs_bci_driver.formats import read_recording
from nirs_bci_driver.hemoglobin import to_hemoglobin
from nirs_bci_driver.simulator import SimulatorSettings, simulate

_HEADINGS = [
    "Detected %",
    "By chance %",
    "Worst person %",
    "Wrong %",
    "False positives a minute",
    "Delay s",
]
_UPDATE_TRIALS = 3
_SIMULATED_PEOPLE = 12
_SHORT_CALIBRATIONS = (20, 12)  # The recommended protocol has 20 trials a run.
_LOST_SHARE = 0.01

Outputs = list[list[Timeline]]  # For each person, the decoded test runs.


def _people(folder: Path, pattern: str = "sub-*") -> list[list[Recording]]:
    return [
        [to_hemoglobin(read_recording(path)) for path in sorted(person.glob("*.snirf"))]
        for person in sorted(folder.glob(pattern))
    ]


def _decoded(model: Model, runs: Sequence[Recording]) -> list[Timeline]:
    return [decode(model, run).timeline() for run in runs]


def _labs_table(data: Path) -> str:
    people = _people(data / "labs")

    def each_run(method: MatchedFilter, *steps: Preprocessor) -> Outputs:
        return [
            [
                decode(train([r for r in runs if r is not run], method, steps), run).timeline()
                for run in runs
            ]
            for runs in people
        ]

    conditions = {
        "`delay_cost=100`": each_run(MatchedFilter(delay_cost=100)),
        "`motion-correction`": each_run(MatchedFilter(), MotionCorrection()),
    }
    rows = [[title, *_figures(each)] for title, each in conditions.items()]
    note = f"{len(people)} people; each run is tested in turn."
    return section("labs", note, ["Condition", *_HEADINGS], rows)


def _imagery_table(data: Path) -> str:
    people, random = _people(data / "imagery"), np.random.default_rng(0)
    tested = [(train(runs[:2]), runs[2:]) for runs in people]
    lossy = [[decode(model, _lossy(run, random)) for run in runs] for model, runs in tested]
    conditions = {
        "Defaults": [_decoded(model, runs) for model, runs in tested],
        f"{_LOST_SHARE:.0%} of samples lost": [[run.timeline() for run in runs] for runs in lossy],
        "The 2 most responsive channels lost": [
            _decoded(model, [_without(run, _most_responsive(model)) for run in runs])
            for model, runs in tested
        ],
        "`long_rests=false`": [
            _decoded(train(runs[:2], MatchedFilter(long_rests=False)), runs[2:]) for runs in people
        ],
    }
    for trials in _SHORT_CALIBRATIONS:
        conditions[f"Only {trials} trials train"] = [
            _decoded(train([_split(runs[1], trials)[0]]), runs[2:]) for runs in people
        ]
    rows = [[title, *_figures(each), _in_first_rest(each)] for title, each in conditions.items()]
    verdicts = [model.verdict for model, _ in tested if model.verdict]
    faults = sum(np.sum(run.statuses == Status.FAULT.value) for runs in lossy for run in runs)
    note = (
        f"{len(people)} people. With the defaults, training predicted "
        f"{np.mean([verdict.tasks[0].detected for verdict in verdicts]):.0f}% detected and "
        f"{np.mean([verdict.false_per_minute for verdict in verdicts]):.2f} false a minute. "
        f"The lost samples caused {faults} faults."
    )
    headings = ["Condition", *_HEADINGS, "False positives a minute, first rest"]
    return section("imagery", note, headings, rows)


def _lossy(run: Recording, random: np.random.Generator) -> Recording:
    kept = random.random(len(run)) >= _LOST_SHARE
    kept[0] = True
    return run.keeping(kept)


def _most_responsive(model: Model) -> list[int]:
    assert isinstance(model.method, MatchedFilter)
    moments = model.method.moments()
    by_channel = moments.responses.reshape(-1, len(moments.channels), 2 * len(moments.trials))
    return list(moments.channels[np.argsort((by_channel**2).sum(axis=(0, 2)))[-2:]])


def _without(run: Recording, channels: list[int]) -> Recording:
    """The channels turn NaN after half a minute, and stay so."""
    values = run.values.copy()
    values[round(30 * run.rate) :, channels] = np.nan
    usable = run.usable & np.isfinite(values).all(axis=2)
    return dataclasses.replace(run, values=values, usable=usable)


def _figures(outputs: Outputs) -> list[str]:
    scores = [score_activations(runs) for runs in outputs]
    by_chance = np.mean([score_activations(chance_timelines(runs)).detected for runs in outputs])

    def mean(figure: Callable[[ActivationScore], float], digits: int) -> str:
        known = [value for value in map(figure, scores) if np.isfinite(value)]
        return f"{np.mean(known):.{digits}f}" if known else "–"

    return [
        mean(lambda score: score.detected, 0),
        f"{by_chance:.0f}",
        f"{min(score.detected for score in scores):.0f}",
        mean(lambda score: score.wrong, 1),
        mean(lambda score: score.false_per_minute, 2),
        mean(lambda score: score.delay, 1),
    ]


def _in_first_rest(outputs: Outputs) -> str:
    """The wait for a run's first trial is the only long rest in which no response is fading."""
    starts, seconds = 0, 0.0
    for run in (run for runs in outputs for run in runs):
        labels = run.labels[run.times < run.trials[0].onset]
        starts += int(((labels[1:] != labels[:-1]) & (labels[1:] != "rest")).sum())
        seconds += run.trials[0].onset - MEMORY
    return f"{60 * starts / seconds:.1f} ({starts} in {seconds / 60:.0f} min)"


def _simulator_table(_: Path) -> str:
    outputs: dict[str, Outputs] = {}
    rates: dict[str, list[float]] = {}
    for person in range(_SIMULATED_PEOPLE):
        for title, (model, (cued, idle)) in _simulated_conditions(person).items():
            outputs.setdefault(title, []).append(_decoded(model, [cued]))
            rate = score_activations(_decoded(model, [idle])).false_per_minute
            rates.setdefault(title, []).append(rate)
    rows = [
        [title, *_figures(outputs[title]), f"{np.mean(each):.2f} ({max(each):.2f})"]
        for title, each in rates.items()
    ]
    note = (
        f"{_SIMULATED_PEOPLE} simulated people; 16 trials train, then 8 trials and 20 idle minutes."
    )
    headings = ["Condition", *_HEADINGS, "False positives a minute, idle (worst person)"]
    return section("simulator", note, headings, rows)


def _simulated(person: int, seed: int, **more: Any) -> Recording:
    settings = SimulatorSettings(tasks=("forward",), participant=person, seed=seed, **more)
    return to_hemoglobin(simulate(settings))


def _simulated_conditions(person: int) -> dict[str, tuple[Model, tuple[Recording, Recording]]]:
    def cued_and_idle(**more: Any) -> tuple[Recording, Recording]:
        return _simulated(person, 2, **more), _simulated(person, 3, trials=0, duration=1200, **more)

    training = [_simulated(person, seed) for seed in range(2)]
    model, corrected = train(training), train(training, preprocessors=[MotionCorrection()])
    restless, tomorrow = cued_and_idle(motion_spikes=2), cued_and_idle(day=1)
    updated = update(model, [_simulated(person, 4, day=1, trials=_UPDATE_TRIALS)])
    return {
        "Defaults": (model, cued_and_idle()),
        "2 head movements a minute, not in training": (model, restless),
        "The same, with `motion-correction`": (corrected, restless),
        "Day 1 to day 2": (model, tomorrow),
        "Day 1 to day 2, updated": (updated, tomorrow),
    }


def _days_table(data: Path) -> str:
    rows = []
    for name in ("pinch", "tapping"):
        outputs: dict[str, Outputs] = {}
        for *day_1, top_up, tested in _people(data / "labs", f"sub-{name}-*"):
            model = train(day_1)
            for title, each in {
                "Day 1": model,
                "Day 1, updated": update(model, [top_up]),
                "The top-up alone": train([top_up]),
            }.items():
                outputs.setdefault(title, []).append(_decoded(each, [tested]))
        rows += [[f"`{name}`", title, *_figures(each)] for title, each in outputs.items()]
    note = "Of day 2, the first run is the top-up and the second is tested."
    return section("days", note, ["People", "Trained on", *_HEADINGS], rows)


def _split(run: Recording, trials: int) -> tuple[Recording, Recording]:
    """Cut so that the parts share no sample, and the second is warm by its first trial."""
    cut = run.trials[trials].onset - MEMORY
    return run.between(0, cut), run.between(cut, run.duration)


_TABLES = {
    "labs": _labs_table,
    "imagery": _imagery_table,
    "days": _days_table,
    "simulator": _simulator_table,
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="a folder that holds labs and imagery")
    parser.add_argument("--tables", nargs="+", choices=_TABLES, default=list(_TABLES))
    arguments = parser.parse_args()
    for name in arguments.tables:
        print(_TABLES[name](arguments.data), flush=True)
