"""Whose data trained a model, and recognising it even when it was renamed, converted or cut."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from nirs_bci_core.errors import warn
from nirs_bci_core.montage import listed
from nirs_bci_core.origin import Origin
from nirs_bci_core.recording import Recording
from nirs_bci_core.study import PARTICIPANT, SESSION, Visit, distinct_people, visit_of

_MARKS = 8
_MARK_LENGTH = 48


@dataclass(frozen=True)
class TrainingRun:
    name: str
    simulated: bool
    # Short stretches of the ups and downs of one channel each, as "channel:+-+...". They survive
    # an offset, a change of unit and rounding, and tell nothing about the person.
    marks: tuple[str, ...]
    participant: str = ""
    session: str = ""

    @property
    def visit(self) -> Visit:
        """Older models know only the run's name, which tells it if the console gave it."""
        return visit_of({PARTICIPANT: self.participant, SESSION: self.session}, self.name)

    @classmethod
    def of(cls, recording: Recording) -> "TrainingRun":
        last = max(0, len(recording) - _MARK_LENGTH - 1)
        marks = []
        for number, start in enumerate(np.linspace(0, last, _MARKS).astype(int)):
            channel = number % len(recording.montage)
            pattern = _mark(_ups_and_downs(recording, channel), start)
            if _is_distinctive(pattern):
                marks.append(f"{recording.montage.names[channel]}:{pattern}")
        is_simulated = recording.origin is Origin.SIMULATED
        visit = visit_of(recording.metadata, recording.name)
        return cls(Path(recording.name).name, is_simulated, tuple(marks), *visit)

    def overlaps(self, recording: Recording) -> bool:
        names = recording.montage.names
        found = sum(
            channel in names and pattern in _ups_and_downs(recording, names.index(channel))
            for channel, _, pattern in (mark.rpartition(":") for mark in self.marks)
        )
        return found >= min(2, max(1, len(self.marks)))


def has_seen(trained_on: Iterable[TrainingRun], recording: Recording) -> bool:
    return any(run.overlaps(recording) for run in trained_on)


def people_of(trained_on: Iterable[TrainingRun]) -> tuple[str, ...]:
    """The participant codes behind a model, from its `trained_on`."""
    return distinct_people(run.visit.participant for run in trained_on)


def people_in(recordings: Iterable[Recording]) -> tuple[str, ...]:
    return distinct_people(visit_of(run.metadata, run.name).participant for run in recordings)


def warn_of_mixed_people(
    recordings: Sequence[Recording], trained_on: Sequence[TrainingRun] = ()
) -> None:
    """Warn if the runs, and those behind a model that they meet, are not all one person's."""
    people, owners = people_in(recordings), people_of(trained_on)
    # Another program's SubjectID may be a name, so it is compared but neither shown nor stored.
    subjects = distinct_people(run.identity.get("SubjectID", "") for run in recordings)
    if people and owners and len(distinct_people([*owners, *people])) > len(owners):
        mixture = f"the model is of {listed(owners)}, but the runs are of {listed(people)}"
    elif len(people) > 1:
        mixture = f"the runs are of {listed(people)}"
    elif not people and len(subjects) > 1:
        mixture = f"the runs have {len(subjects)} different SubjectIDs"
    else:
        return
    warn(f"this mixes people: {mixture}; a model seldom fits anyone but its own participant")


def _ups_and_downs(recording: Recording, channel: int) -> str:
    """The sign of the third difference, which the noise decides and not the pulse."""
    with np.errstate(invalid="ignore"):
        rises = np.diff(recording.values[:, channel, 0], n=3) > 0
    return np.where(rises, ord("+"), ord("-")).astype(np.uint8).tobytes().decode()


def _mark(signs: str, start: int) -> str:
    """Twice as long as it takes to be unique: smooth or humming EEG repeats short patterns."""
    for length in (_MARK_LENGTH << doublings for doublings in range(5)):
        first = max(0, min(start, len(signs) - length))
        half = signs[first : first + length // 2]
        if signs.find(half) == signs.rfind(half):
            return signs[first : first + length]
    return ""


def _is_distinctive(pattern: str) -> bool:
    return len(pattern) >= _MARK_LENGTH // 2 and min(pattern.count("+"), pattern.count("-")) >= 8
