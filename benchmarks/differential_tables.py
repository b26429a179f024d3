"""`differential`: how soon it responds, and what an hour of drift does to it."""

import dataclasses
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from markdown_table import section, spread
from paper_protocols import addition_run

from nirs_bci_core.recording import Recording
from nirs_bci_decoder.decoding import decode
from nirs_bci_decoder.evaluation import Evaluation, evaluate_model
from nirs_bci_decoder.methods.detectors.level import Differential
from nirs_bci_decoder.model import Model
from nirs_bci_decoder.scoring.activations import score_activations
from nirs_bci_decoder.training import train

FRONTAL, NIRO = "omm-3000-frontal", "niro-300"
PAIR: dict[str, Any] = {"channel": "F7", "reference": "F4"}
ALONE: dict[str, Any] = {"channel": "F7", "reference": "none"}
MARGINS = {"": 1.0, ", `margin=0`": 0.0, ", `margin=3`": 3.0}
DRIFT_VARIANTS = {"F7 − F4": PAIR, "F7 alone": ALONE}
# Whether there is drift, and how much of the resting physiology and sensor noise.
HOURS = {"Drift alone": (True, 0.0), "Noise alone": (False, 1.0), "Both": (True, 1.0)}
_RISE, _SWING, _SWING_PERIOD = 5.0, 3.0, 600.0  # In µM an hour, µM and seconds.


def tables(seeds: int, data: Path | None) -> Iterator[str]:
    yield _response_table(range(1, seeds + 1))
    yield _drift_table(range(1, seeds + 1))


def calibrated(participant: int, instrument: str, settings: dict[str, Any]) -> Model:
    return train([addition_run(participant, 0, 4, instrument=instrument)], Differential(**settings))


def hour_of_rest(participant: int, instrument: str, drifts: bool, noise: float) -> Recording:
    """The drift, which is the same in every channel, is a steady rise and a slow swing."""
    run = addition_run(
        participant, 2, 0, instrument=instrument, duration=3600.0, noise=noise, drift=_RISE * drifts
    )
    values = run.values.copy()
    values[..., 0] += drifts * _SWING * np.sin(2 * np.pi * run.times / _SWING_PERIOD)[:, None]
    return dataclasses.replace(run, values=values)


def _response_table(participants: range) -> str:
    outcomes: dict[str, list[tuple[Evaluation, int]]] = {}
    for each in participants:
        hour = hour_of_rest(each, FRONTAL, False, 1.0)
        for words, margin in MARGINS.items():
            model = calibrated(each, FRONTAL, {**PAIR, "margin": margin})
            result = evaluate_model(model, [addition_run(each, 1, 12, instrument=FRONTAL)])
            idle = score_activations([decode(model, hour).timeline()]).false_activations
            outcomes.setdefault(f"OMM-3000, F7 − F4{words}", []).append((result, idle))
    rows = []
    for name, pairs in outcomes.items():
        results, idles = zip(*pairs, strict=True)
        rows.append(
            [
                name,
                spread((result.figures["detected"] for result in results), 0),
                spread((result.chance["detected"] for result in results), 0),
                spread(result.figures["delay"] for result in results),
                spread(idles),
            ]
        )
    note = (
        f"{len(participants)} participants. 4 cycles calibrate, and 12 of another run are scored; "
        "always rest detects none. The paper (real) reports a few seconds to over ten."
    )
    headings = ["Set-up", "Detected %", "Chance %", "Median response time s"]
    title = "differential: response time (simulated)"
    return section(title, note, [*headings, "False positives in an hour of rest"], rows)


def _drift_table(participants: range) -> str:
    scores: dict[tuple[str, str], list[tuple[int, float]]] = {}
    for each in participants:
        hours = {name: hour_of_rest(each, FRONTAL, *kind) for name, kind in HOURS.items()}
        for variant, settings in DRIFT_VARIANTS.items():
            model = calibrated(each, FRONTAL, settings)
            for name, hour in hours.items():
                score = score_activations([decode(model, hour).timeline()])
                scores.setdefault((variant, name), []).append(
                    (score.false_activations, score.stuck)
                )

    def cell(variant: str, hour: str) -> str:
        counts, shares = zip(*scores[variant, hour], strict=True)
        return f"{spread(counts)} ({np.mean(shares):.1f}%)"

    def finding(words: str, variant: str, hour: str, *, fires: bool) -> str:
        cases = sum((count > 0) == fires for count, _ in scores[variant, hour])
        verdict = "holds" if cases == len(participants) else "**does not hold**"
        return f"- {words}: {verdict} ({cases} of {len(participants)} cases).\n"

    rows = [[variant, *(cell(variant, hour) for hour in HOURS)] for variant in DRIFT_VARIANTS]
    note = (
        "Activations in an hour of rest, and the share of it that was ON. The drift is common to "
        f"all channels: {_RISE:g} µM an hour, and a swing of ±{_SWING:g} µM every "
        f"{_SWING_PERIOD / 60:g} minutes. The noise is resting physiology and the sensor's."
    )
    title = "differential: an hour of drift (simulated)"
    return (
        f"{section(title, note, ['Signal', *HOURS], rows)}\n"
        + finding("Drift never fires the pair", "F7 − F4", "Drift alone", fires=False)
        + finding("It fires one channel alone", "F7 alone", "Drift alone", fires=True)
        + finding("With noise too, the pair never fires", "F7 − F4", "Both", fires=False)
    )
