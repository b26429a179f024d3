"""Choosing commands in a closed loop, with stand-ins made of real people's recordings."""

import argparse
from pathlib import Path
from typing import Any

import numpy as np
from markdown_table import section

from nirs_bci_decoder.decoder_settings import DecoderSettings
from nirs_bci_decoder.evaluation.picks import PickScore
from nirs_bci_decoder.training import train
from nirs_bci_driver.formats import read_recording
from nirs_bci_driver.hemoglobin import to_hemoglobin
from nirs_bci_driver.simulator import Person, StandInSettings
from nirs_bci_sim.closed_loop import score_picks

_TRAINING_RUNS = 2


def _select(count: int = 4, **settings: Any) -> DecoderSettings:
    items = tuple(f"item_{number}" for number in range(count))
    return DecoderSettings(mode="select", menu_items=items, **settings)


_USUAL = StandInSettings()
CASES = {
    "`select`": (_select(), _USUAL),
    "Efforts 1 s later": (_select(), StandInSettings(reaction_time=_USUAL.reaction_time + 1)),
    "Efforts a quarter weaker": (_select(), StandInSettings(effort_size=0.75)),
    "2 items": (_select(2), _USUAL),
    "12 items": (_select(12), _USUAL),
    "Budgets of 15% and 15 an hour": (_select(select_wrong=15, select_idle_per_hour=15), _USUAL),
    "`menu`, kept awake": (DecoderSettings(mode="menu", menu_rounds=0), _USUAL),
}


def _row(name: str, scores: list[PickScore]) -> list[str]:
    rates = [each.right_per_minute for each in scores]
    wrong, picks = (sum(each.wrong + n * each.right for each in scores) for n in (0, 1))
    return [
        name,
        f"{np.mean(rates):.2f}",
        f"{min(rates):.2f}",
        f"{100 * wrong / max(picks, 1):.1f}",
        f"{np.mean([each.idle_per_hour for each in scores]):.1f}",
        f"{np.mean([each.bits_per_minute for each in scores]):.2f}",
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="a folder that holds imagery")
    folders = sorted((parser.parse_args().data / "imagery").glob("sub-*"))
    if not folders:
        parser.error("there is no imagery/sub-* in that folder")
    scores: dict[str, list[PickScore]] = {name: [] for name in CASES}
    predicted = []
    for folder in folders:
        runs = [to_hemoglobin(read_recording(path)) for path in sorted(folder.glob("*.snirf"))]
        model, person = train(runs[:_TRAINING_RUNS]), Person.of(runs[_TRAINING_RUNS:])
        predicted.append((model.verdict and model.verdict.seconds_per_pick) or np.inf)
        for name, (settings, behaviour) in CASES.items():
            scores[name].append(score_picks(model, settings, person, behaviour))
    took = [60 / max(each.right_per_minute, 1e-9) for each in scores["`select`"]]
    pairs = ", ".join(f"{a:.0f}/{b:.0f}" for a, b in zip(predicted, took, strict=True))
    note = (
        f"Real signals, simulated behaviour: {len(folders)} people. "
        f"Seconds a pick, predicted/measured: {pairs}."
    )
    headings = ["", "Right picks a minute", "Worst person", "Wrong, %", "Picks an idle hour", "ITR"]
    print(section("Choosing", note, headings, [_row(*each) for each in scores.items()]))


if __name__ == "__main__":
    main()
