"""Recognising data that trained a model, even when it was renamed, converted or cut."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from nirs_bci_core.origin import Origin
from nirs_bci_core.recording import Recording

_MARKS = 8
_MARK_LENGTH = 48


@dataclass(frozen=True)
class TrainingRun:
    name: str
    simulated: bool
    # Short stretches of the ups and downs of one channel each, as "channel:+-+...". They survive
    # an offset, a change of unit and rounding, and tell nothing about the person.
    marks: tuple[str, ...]

    @classmethod
    def of(cls, recording: Recording) -> "TrainingRun":
        last = max(0, len(recording) - _MARK_LENGTH - 1)
        marks = []
        for number, start in enumerate(np.linspace(0, last, _MARKS).astype(int)):
            channel = number % len(recording.montage)
            pattern = _mark(_ups_and_downs(recording, channel), start)
            if _is_distinctive(pattern):
                marks.append(f"{recording.montage.names[channel]}:{pattern}")
        return cls(Path(recording.name).name, recording.origin is Origin.SIMULATED, tuple(marks))

    def overlaps(self, recording: Recording) -> bool:
        names = recording.montage.names
        found = sum(
            channel in names and pattern in _ups_and_downs(recording, names.index(channel))
            for channel, _, pattern in (mark.rpartition(":") for mark in self.marks)
        )
        return found >= min(2, max(1, len(self.marks)))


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
