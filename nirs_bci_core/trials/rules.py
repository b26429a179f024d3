"""What a user can say about markers."""

import fnmatch
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from nirs_bci_core.errors import NirsBciError
from nirs_bci_core.settings import check, setting

_SPAN = re.compile(r"(\d+\.?\d*) *- *(\d+\.?\d*)")


@dataclass(frozen=True)
class TrialRules:
    """Each is also a flag of every command that reads recordings. A label may hold * and ?."""

    tasks: tuple[str, ...] = setting((), "The labels that are tasks; other markers are ignored.")
    rename: Mapping[str, str] = setting({}, "New names for labels; several may share one.")
    pair: Mapping[str, str] = setting(
        {}, "The label that ends the trials of another; it may be the same."
    )
    rest: tuple[str, ...] = setting((), "Labels that count as rest, such as a control condition.")
    ignore: tuple[str, ...] = setting((), "Labels that mean nothing here, such as key presses.")
    leave_out: tuple[str, ...] = setting(
        (), "Labels whose trials are neither trained on nor scored, not even as rest."
    )
    bad_spans: tuple[str, ...] = setting(
        (), "Seconds of each run to leave out, such as 120-135, with the trials that they touch."
    )
    bad_channels: tuple[str, ...] = setting((), "Channels that are never used.")
    task_duration: float | None = setting(
        None, "How long every task lasts, for markers that give only its onset.", above=0
    )

    def __post_init__(self) -> None:
        check(self)
        self.spans()
        for key, pairs in (("rename", self.rename), ("pair", self.pair)):
            if not all(pairs.values()):
                raise NirsBciError(f"'{key}' needs a label on both sides of =")

    def spans(self) -> list[tuple[float, float]]:
        spans = []
        for text in self.bad_spans:
            match = _SPAN.fullmatch(text.strip())
            if match is None or float(match[1]) >= float(match[2]):
                raise NirsBciError(
                    f"a bad span is START-END in seconds, as in 120-135, not '{text}'"
                )
            spans.append((float(match[1]), float(match[2])))
        return spans


def matching(patterns: Iterable[str], labels: Iterable[str]) -> set[str]:
    """A label that is spelled exactly so; failing that, those that fit in any case. 4 fits 4.0."""
    labels = set(labels)
    found: set[str] = set()
    for pattern in patterns:
        wanted = _plain(pattern).replace("[", "[[]")
        found |= {pattern} & labels or {
            label for label in labels if fnmatch.fnmatchcase(_plain(label), wanted)
        }
    return found


def _plain(label: str) -> str:
    return re.sub(r"^(\d+)\.0*$", r"\1", label.strip().lower())
