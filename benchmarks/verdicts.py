"""Whether the verdict on choosing comes true, on each real person's next run.

A stand-in made of that run closes the loop, as in `nirs-bci evaluate --mode select`.
"""

import argparse
import warnings
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
from markdown_table import section

from nirs_bci_console.study.people import read_runs
from nirs_bci_core.errors import NirsBciError
from nirs_bci_core.recording import Recording
from nirs_bci_decoder.decoder_settings import DecoderSettings
from nirs_bci_decoder.evaluation import train_and_judge, update_and_judge
from nirs_bci_decoder.evaluation.picks import PickScore
from nirs_bci_decoder.model import Model
from nirs_bci_decoder.scoring.verdict import ChoosingVerdict
from nirs_bci_driver.simulator import Person
from nirs_bci_sim.closed_loop import score_picks

# The efforts after which a copy task may end, and those of a check.
_ENDINGS, _CHECK = (9, 12, 15, 18), 6


class Case(NamedTuple):
    name: str
    verdict: ChoosingVerdict
    picks: PickScore

    @property
    def seconds(self) -> float:
        return 60 / self.picks.right_per_minute if self.picks.right else np.inf

    @property
    def holds(self) -> bool:
        return (
            self.verdict.usable
            and self.verdict.seconds[0] <= self.seconds <= self.verdict.seconds[1]
        )


def _first(run: Recording, trials: int) -> Recording:
    return run.between(0, run.trials[trials].onset) if trials < len(run.trials) else run


def _models(runs: Sequence[Recording]) -> Iterator[tuple[str, Model, Recording]]:
    """Each way of training, with the run that follows it."""
    if len(runs[0].trials) > _ENDINGS[-1]:
        for trials in _ENDINGS:
            model = train_and_judge([_first(runs[0], trials)])
            if model.verdict and model.verdict.choosing and model.verdict.choosing.sure:
                break
        yield "9 to 18 trials, until it is sure", model, runs[1]
        yield "An update", update_and_judge(model, [_first(runs[2], _CHECK)]), runs[3]
        yield "Whole runs", train_and_judge(runs[:2]), runs[2]
        return
    for count in range(1, len(runs)):
        yield "Whole runs", train_and_judge(runs[:count]), runs[count]
    if len(runs) > 3:
        yield "An update", update_and_judge(train_and_judge(runs[:2]), runs[2:3]), runs[3]


def _cases(folder: Path) -> Iterator[Case]:
    for name, model, following in _models(read_runs(sorted(folder.glob("*.snirf")))):
        if verdict := model.verdict and model.verdict.choosing:
            try:
                picks = score_picks(model, DecoderSettings(), Person.of([following]))
            except NirsBciError:  # The run has too few trials to make a stand-in of.
                continue
            yield Case(f"`{folder.parent.name}`: {name.lower()}", verdict, picks)


def _row(name: str, cases: Sequence[Case]) -> list[str]:
    usable = [case for case in cases if case.verdict.usable]
    others = [case for case in cases if not case.verdict.usable]
    widths = [case.verdict.seconds[1] / case.verdict.seconds[0] for case in usable]
    return [
        name,
        f"{len(usable)} of {len(cases)}",
        str(sum(case.holds for case in usable)),
        str(sum(not case.picks.right for case in usable)),
        f"{np.median(widths):.1f}" if usable else "–",
        *(
            f"{np.median([c.seconds for c in each]):.0f}" if each else "–"
            for each in (usable, others)
        ),
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="a folder that holds imagery and labs")
    data = parser.parse_args().data
    folders = [
        folder for name in ("imagery", "labs") for folder in sorted(data.glob(f"{name}/sub-*"))
    ]
    if not folders:
        parser.error("there is no imagery/sub-* or labs/sub-* in that folder")
    warnings.simplefilter("ignore")
    cases = [case for folder in folders for case in _cases(folder)]
    names = sorted({case.name for case in cases})
    rows = [_row(name, [case for case in cases if case.name == name]) for name in names]
    for name in ("`imagery`", "`labs`"):
        rows.append(_row(name, [case for case in cases if case.name.startswith(name)]))
    headings = ["Trained on", "Usable", "The range holds", "No pick", "Highest / lowest"]
    headings += ["Median s a pick, usable", "and the others"]
    note = f"Real signals, simulated behaviour: {len(folders)} people."
    print(section("Verdicts", note, headings, [*rows, _row("All", cases)]))


if __name__ == "__main__":
    main()
