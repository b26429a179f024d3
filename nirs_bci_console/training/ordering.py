"""From the operator's choice of runs to a training order, whose model is named for its person."""

import time
from collections.abc import Sequence

from nirs_bci_console.catalogue import ModelEntry, RunEntry
from nirs_bci_console.data_folder import MODELS, REPORTS, DataFolder
from nirs_bci_console.training.job import TrainingOrder
from nirs_bci_core.errors import NirsBciError
from nirs_bci_core.montage import listed
from nirs_bci_core.study import distinct_people
from nirs_bci_decoder.methods import METHODS


def order_training(
    folder: DataFolder,
    runs: Sequence[RunEntry],
    earlier: ModelEntry | None,
    method: str,
    compare: Sequence[str],
    mix: bool,
) -> TrainingOrder:
    """With `earlier`, the trials are added to a copy of that model."""
    if not runs:
        raise NirsBciError("choose at least one run to train on")
    if earlier and earlier.method and not earlier.can_update:
        raise NirsBciError(
            f"the method {earlier.method} cannot take more trials; tick all the runs, and train"
        )
    for name in () if earlier else (method, *compare):
        METHODS.create(name)
    owners = earlier.people if earlier else ()
    people = distinct_people([*owners, *(run.participant for run in runs)])
    if len(people) > 1 and not mix:
        raise NirsBciError(
            f"this would mix the data of {listed(people)} in one model; "
            "choose one person's files, or allow mixing people"
        )
    words = (*_name(runs, people), "updated" if earlier else method)
    model, report = folder.new_paths([MODELS, REPORTS], *words)
    return TrainingOrder(
        recordings=tuple(str(run.path) for run in runs),
        model=str(model),
        report=str(report),
        method=method,
        compare=tuple(compare),
        update=str(earlier.path) if earlier else "",
    )


def _name(runs: Sequence[RunEntry], people: tuple[str, ...]) -> tuple[str, ...]:
    if len(people) > 1:
        return "mixed", "-".join(people), time.strftime("%Y-%m-%d-%H%M%S")
    stem = runs[0].path.stem
    return (*people, stem) if people and not stem.startswith(f"{people[0]}_") else (stem,)
