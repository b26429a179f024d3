"""The default decoder: detection, budgets, lost channels, idle time, the scalp and updates."""

import argparse
import dataclasses
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from markdown_table import section

from nirs_bci_core.recording import Event, Recording
from nirs_bci_decoder.decoding import decode
from nirs_bci_decoder.methods.matched_filter.features import MEMORY
from nirs_bci_decoder.methods.matched_filter.method import MatchedFilter
from nirs_bci_decoder.model import Model
from nirs_bci_decoder.scoring.activations import ActivationScore, Timeline, score_activations
from nirs_bci_decoder.scoring.judging import chance_timelines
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
_TAPS, _TAP_DURATION, _UPDATE_TRIALS = 12, 10.0, 3
_SIMULATED_PEOPLE = 16
_SHORT_CALIBRATIONS = (20, 12)  # The recommended protocol has 20 trials a run.

Outputs = list[list[Timeline]]  # For each person, the decoded test runs.


def tables(data: Path) -> Iterator[str]:
    for name in ("imagery", "hybrid"):
        people = [_read(folder, "*.snirf") for folder in sorted((data / name).glob("sub-*"))]
        yield _conditions_table(name, people)
    yield _idle_table()
    folders = sorted((data / "tapping").glob("sub-*"))
    yield _tapping_table([[_tapped(run) for run in _read(each, "*.nirs")] for each in folders])


def _read(folder: Path, pattern: str) -> list[Recording]:
    return [to_hemoglobin(read_recording(path)) for path in sorted(folder.glob(pattern))]


def _tapped(run: Recording) -> Recording:
    """The files give no task length, and one has a stray marker after the last trial."""
    events = tuple(Event(trial.onset, _TAP_DURATION, "tap") for trial in run.trials[:_TAPS])
    return dataclasses.replace(run, events=events)


def _decoded(model: Model, runs: Sequence[Recording]) -> list[Timeline]:
    return [decode(model, run).timeline() for run in runs]


def _conditions_table(name: str, people: Sequence[Sequence[Recording]]) -> str:
    models = [train(runs[:2]) for runs in people]
    random = np.random.default_rng(0)

    def retrained(method: MatchedFilter, training: slice, test: slice = slice(2, 4)) -> Outputs:
        return [_decoded(train(runs[training], method), runs[test]) for runs in people]

    def losing(choose: Callable[[Model], list[int]]) -> Outputs:
        return [
            _decoded(model, [_without(run, choose(model)) for run in runs[2:]])
            for model, runs in zip(models, people, strict=True)
        ]

    conditions = {
        "Defaults": losing(lambda _: []),
        "Runs 3 and 4 train, 1 and 2 test": retrained(MatchedFilter(), slice(2, 4), slice(2)),
        "`false_per_minute=0.2`": retrained(MatchedFilter(false_per_minute=0.2), slice(2)),
        "2 random channels lost": losing(lambda model: list(random.permutation(_all(model))[:2])),
        "The 2 most responsive lost": losing(_most_responsive),
    }
    # One run of `hybrid` may hold a single trial of a task, and its rests are long already.
    if name == "imagery":
        conditions["Run 2 alone trains"] = retrained(MatchedFilter(), slice(1, 2))
        for trials in _SHORT_CALIBRATIONS:
            conditions[f"Only {trials} trials train"] = [
                _decoded(train([_split(runs[1], trials)[0]]), runs[2:]) for runs in people
            ]
        conditions["`long_rests=true`"] = retrained(MatchedFilter(long_rests=True), slice(2))
    rows = [[title, *_figures(each), _in_first_rest(each)] for title, each in conditions.items()]
    verdicts = [model.verdict for model in models if model.verdict]
    expected = np.mean([[task.detected for task in verdict.tasks] for verdict in verdicts])
    outcomes = [score_activations([run]).trials for runs in conditions["Defaults"] for run in runs]
    first = sum(trials[0].delay is not None for trials in outcomes)
    note = (
        f"Means over {len(people)} people; development figures. With the defaults, training "
        f"predicted {expected:.0f}% detected and "
        f"{np.mean([verdict.false_per_minute for verdict in verdicts]):.2f} false a minute, "
        f"and the first trial of a run was detected in {first} of {len(outcomes)} runs."
    )
    return section(
        name, note, ["Condition", *_HEADINGS, "False positives a minute, first rest"], rows
    )


def _all(model: Model) -> list[int]:
    return list(range(len(model.signature.channels)))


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


def _idle_table() -> str:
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


def _simulated_conditions(person: int) -> dict[str, tuple[Model, tuple[Recording, Recording]]]:
    def run(seed: int, **more: Any) -> Recording:
        settings = SimulatorSettings(tasks=("forward",), participant=person, seed=seed, **more)
        return to_hemoglobin(simulate(settings))

    def cued_and_idle(**more: Any) -> tuple[Recording, Recording]:
        return run(2, **more), run(3, trials=0, duration=1200, **more)

    training, today, tomorrow = [run(0), run(1)], cued_and_idle(), cued_and_idle(day=1)
    model, restless = train(training), cued_and_idle(motion_spikes=2, breath_holds=0.5)
    updated = update(model, [run(4, day=1, trials=_UPDATE_TRIALS)])
    return {
        "Defaults": (model, today),
        "Only 8 trials train": (train(training[:1]), today),
        "`long_rests=false`": (train(training, MatchedFilter(long_rests=False)), today),
        "2 head movements and 0.5 breath holds a minute, not in training": (model, restless),
        "Day 1 to day 2": (model, tomorrow),
        "Day 1 to day 2, updated": (updated, tomorrow),
    }


def _tapping_table(people: Sequence[Sequence[Recording]]) -> str:
    rows = []
    methods = {
        "Defaults": MatchedFilter(),
        "`long_rests=false`": MatchedFilter(long_rests=False),
        "The same, `short_channels=false`": MatchedFilter(long_rests=False, short_channels=False),
    }
    for settings, method in methods.items():
        outputs: dict[str, Outputs] = {}
        for first, second in people:
            model = train([first], method)
            start, rest = _split(second, _UPDATE_TRIALS)
            halves = [_split(run, 8) for run in (first, second)]
            for title, timelines in {
                "Within a day": [_decoded(train([a], method), [b])[0] for a, b in halves],
                "Day 1 to day 2": _decoded(model, [rest]),
                "Day 1 to day 2, updated": _decoded(update(model, [start]), [rest]),
            }.items():
                outputs.setdefault(title, []).append(timelines)
        verdicts = [train([run], method).verdict for runs in people for run in runs]
        tasks = [verdict.tasks[0] for verdict in verdicts if verdict]
        detected, chance = np.mean([(task.detected, task.chance) for task in tasks], axis=0)
        rows.append(
            [settings, "Verdict on a whole day", f"{detected:.0f}", f"{chance:.0f}", *[""] * 4]
        )
        rows += [[settings, title, *_figures(each)] for title, each in outputs.items()]
    note = (
        f"Means over {len(people)} people; development figures. Within a day, 8 trials train and 4 "
        f"test. Across days, {_UPDATE_TRIALS} trials of day 2 update and the other 9 test."
    )
    return section("tapping", note, ["Settings", "Split", *_HEADINGS], rows)


def _split(run: Recording, trials: int) -> tuple[Recording, Recording]:
    """Cut so that the parts share no sample, and the second is warm by its first trial."""
    cut = run.trials[trials].onset - MEMORY
    return run.between(0, cut), run.between(cut, run.duration)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="a folder that holds imagery, hybrid and tapping")
    for table in tables(parser.parse_args().data):
        print(table, flush=True)
