"""Keirn and Aunon's `eegdata.mat`: 10 s trials of five mental tasks, by seven people.

A person's trials become one recording, with a gap between them, since each was recorded alone.
"""

from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from nirs_bci_core.arrays import Floats
from nirs_bci_core.errors import NirsBciError
from nirs_bci_core.labels import REST
from nirs_bci_core.montage import MICROVOLT, Channel, Kind, Montage
from nirs_bci_core.recording import Event, Recording
from nirs_bci_driver.formats.common.isolation import isolated
from nirs_bci_driver.formats.options import ReadOptions

RATE = 250.0
CHANNELS = ("C3", "C4", "P3", "P4", "O1", "O2", "EOG")
_LABELS = {"baseline": REST, "letter-composing": "letter"}
_GAP = 250  # Samples.


class _Trial(NamedTuple):
    subject: str
    number: int
    label: str
    values: Floats


def recognises(path: Path, head: bytes) -> bool:
    if not head.startswith(b"MATLAB 5.0"):
        return False
    from scipy.io import whosmat

    try:
        return ("data", "cell") in {each[::2] for each in isolated(lambda: whosmat(path), path)}
    except Exception:  # scipy raises many kinds on a damaged file, which is then not ours.
        return False


def read(path: Path, options: ReadOptions) -> Recording:
    from scipy.io import loadmat

    cells = isolated(lambda: loadmat(path, variable_names=["data"], appendmat=False)["data"], path)
    trials = [_trial(cell, number) for number, cell in enumerate(cells.ravel(), 1)]
    subject = _chosen_subject(list(dict.fromkeys(t.subject for t in trials)), options.subject)
    # One of each task after another, so that a stretch of time holds them all.
    trials = sorted((t for t in trials if t.subject == subject), key=lambda trial: trial.number)
    events, numbers, first = [], [], 0
    for trial in trials:
        events.append(Event(first / RATE, len(trial.values) / RATE, trial.label))
        numbers.append(first + np.arange(len(trial.values)))
        first += len(trial.values) + _GAP
    return Recording(
        Kind.EEG,
        np.concatenate([trial.values for trial in trials])[:, :, None],
        RATE,
        Montage(tuple(map(Channel, CHANNELS))),
        MICROVOLT,
        tuple(events),
        sample_numbers=np.concatenate(numbers),
        metadata={"subject": subject},
    )


def _trial(cell: Any, number: int) -> _Trial:
    parts = np.ravel(cell)
    if len(parts) != 4 or np.ndim(parts[3]) != 2 or len(parts[3]) != len(CHANNELS):
        raise NirsBciError(
            f"cell {number} of 'data' is not a subject, a task, a trial and "
            f"{len(CHANNELS)} channels by samples, as in eegdata.mat"
        )
    subject, task, trial = ("".join(np.ravel(part)).strip().lower() for part in parts[:3])
    return _Trial(
        subject.removeprefix("subject").strip(),
        int(trial.removeprefix("trial")),
        _LABELS.get(task, task),
        np.asarray(parts[3], float).T,
    )


def _chosen_subject(subjects: list[str], chosen: str | None) -> str:
    if chosen is None and len(subjects) == 1:
        return subjects[0]
    name = (chosen or "").lower().removeprefix("subject").strip()
    if name not in subjects:
        fault = "it holds several subjects" if chosen is None else f"it has no subject '{chosen}'"
        raise NirsBciError(f"{fault}; pass --subject with one of {', '.join(subjects)}")
    return name
