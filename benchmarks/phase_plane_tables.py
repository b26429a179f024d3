"""`phase-plane` beside `threshold`, on the simulator and on real finger tapping."""

import dataclasses
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

import numpy as np
from markdown_table import claim, section, spread
from paper_protocols import GRASPING_CYCLE, grasping_run

from nirs_bci_core.errors import NirsBciError
from nirs_bci_core.recording import Event, Recording
from nirs_bci_decoder.decoding import decode
from nirs_bci_decoder.scoring.activations import Timeline, score_activations
from nirs_bci_decoder.scoring.judging import chance_timelines
from nirs_bci_decoder.training import train
from nirs_bci_driver.formats import read_recording
from nirs_bci_driver.hemoglobin import to_hemoglobin

METHODS = ("threshold", "phase-plane")
SESSIONS = 8
_TAP_SECONDS = 10.0  # The files mark only the onsets.
_TAP_CYCLE = 30.0
# Each figure's heading and digits.
_COLUMNS = {
    "detected": ("Detected %", 0),
    "chance": ("Chance %", 0),
    "delay": ("Delay s", 1),
    "repeats": ("Activations a trial", 2),
    "false": ("False positives a minute", 2),
}

Score = Mapping[str, float]


def tables(seeds: int, data: Path | None) -> Iterator[str]:
    yield _simulated_table(range(1, seeds + 1))
    if data is not None:
        yield _tapping_table(data / "tapping")


def score(timelines: Sequence[Timeline]) -> Score:
    activations = score_activations(timelines)
    return {
        "detected": activations.detected,
        "chance": score_activations(chance_timelines(timelines)).detected,
        "delay": activations.delay,
        "repeats": activations.repeats,
        "false": activations.false_per_minute,
    }


def after_calibration(run: Recording, method: str, seconds: float) -> Timeline:
    """Train on the first `seconds`, decode all of the run, and keep what comes after them."""
    model = train([run.between(0, seconds)], method)
    whole = decode(model, run).timeline()
    later = whole.times >= seconds
    trials = tuple(trial for trial in whole.trials if trial.onset >= seconds)
    return Timeline(whole.times[later], whole.labels[later], trials, whole.end)


def grasping(participant: int, sessions: int = SESSIONS) -> dict[str, Score]:
    """Each method's figures over sessions of five cycles, of which the first two calibrate."""
    runs = [grasping_run(participant, seed, 5) for seed in range(sessions)]
    return {
        method: score([after_calibration(run, method, 2 * GRASPING_CYCLE) for run in runs])
        for method in METHODS
    }


def tapping_run(path: Path) -> Recording:
    run = to_hemoglobin(read_recording(path))
    # One file has a stray marker, which no other follows or precedes by a cycle.
    onsets = np.array([trial.onset for trial in run.trials])
    regular = [t for t in onsets if np.isclose(abs(onsets - t), _TAP_CYCLE, atol=3).any()]
    return dataclasses.replace(run, events=tuple(Event(t, _TAP_SECONDS, "tap") for t in regular))


def _simulated_table(participants: range) -> str:
    people = [grasping(each) for each in participants]
    scores = {method: [person[method] for person in people] for method in METHODS}
    rows = [[f"`{method}`", *_cells(scores[method])] for method in METHODS]
    note = (
        f"{len(participants)} participants on an OMM-3000, {SESSIONS} sessions each. Two cycles "
        "calibrate and three are scored. The paper gives no figures, only plots."
    )
    headings = ["Method", *_headings()]
    table = section("threshold and phase-plane: grasping (simulated)", note, headings, rows)
    return f"{table}\n{_claims(scores)}"


def _tapping_table(folder: Path) -> str:
    people = [sorted(person.glob("day-*.nirs")) for person in sorted(folder.glob("sub-*"))]
    if not people or any(len(days) != 2 for days in people):
        raise NirsBciError(f"{folder} must hold sub-*/day-1.nirs and day-2.nirs")
    runs = [tapping_run(path) for days in people for path in days]
    rows, claims = [], ""
    for method in METHODS:
        scores = [score([after_calibration(run, method, run.trials[2].onset - 1)]) for run in runs]
        rows.append([f"`{method}`", *_cells(scores)])
        claims += claim(f"`{method}` beats chance", [s["detected"] - s["chance"] for s in scores])
    note = (
        f"{len(people)} people on 2 days each, 12 trials a day, taken to last {_TAP_SECONDS:g} s. "
        "Each day's first 2 trials calibrate. No default was tuned on these recordings."
    )
    headings = ["Method", *_headings()]
    table = section("threshold and phase-plane: finger tapping (real)", note, headings, rows)
    return f"{table}\n{claims}"


def _claims(scores: Mapping[str, Sequence[Score]]) -> str:
    conventional, proposed = (scores[method] for method in METHODS)

    def lower(key: str) -> list[float]:
        return [old[key] - new[key] for old, new in zip(conventional, proposed, strict=True)]

    sooner = claim("`phase-plane` fires sooner", lower("delay"))
    return sooner + claim("It chatters less", lower("repeats"))


def _headings() -> list[str]:
    return [heading for heading, _ in _COLUMNS.values()]


def _cells(scores: Sequence[Score]) -> list[str]:
    return [spread((s[key] for s in scores), digits) for key, (_, digits) in _COLUMNS.items()]
