"""Whose data a recording is, and from which recording session."""

import re
from collections.abc import Iterable, Mapping, Sequence
from pathlib import PurePath
from typing import NamedTuple

from nirs_bci_core.errors import NirsBciError
from nirs_bci_core.recording import Recording

PARTICIPANT, SESSION, PROTOCOL = "participant", "session", "protocol"
# The driver's DPF at each wavelength, as "6,5.2". With it, raw light gives what was decoded live.
PATHLENGTH_FACTOR = "pathlength_factor"
# Where the events are a stimulus program's own markers: the protocol's `TrialRules`, as JSON.
TRIAL_RULES = "trial_rules"
# The keys of `Recording.metadata` that our own files keep.
STORED_KEYS = (PARTICIPANT, SESSION, PROTOCOL, PATHLENGTH_FACTOR, TRIAL_RULES)

_LONGEST_CODE = 40
_CONSOLE_NAME = re.compile(r"(?:(.+?)_)??(\d{4}-\d\d-\d\d)-\d{6}(?:[-_.]|$)")
_BIDS_NAME = re.compile(r"sub-([^\W_]+)(?:_ses-([^\W_]+))?[_.]")


class Visit(NamedTuple):
    """A participant's code and the label of one recording session. Empty means unknown."""

    participant: str = ""
    session: str = ""


def visit_of(metadata: Mapping[str, str], name: str) -> Visit:
    """What a recording's metadata says, or else its file's name, as the console or BIDS gives it.

    The first release stored neither, so the session of its runs is their date. A folder such as
    ses-1 names the session of the runs within it.
    """
    if metadata.get(PARTICIPANT):
        return Visit(metadata[PARTICIPANT], metadata.get(SESSION, ""))
    base = _as_typed(PurePath(name).name)
    match = _CONSOLE_NAME.match(base) or _BIDS_NAME.match(base)
    participant, session = match.groups("") if match else ("", "")
    folders = re.findall(r"(?:^|/)ses-([^/]+)(?=/)", _as_typed(name))
    return Visit(participant, metadata.get(SESSION) or session or "".join(folders[-1:]))


def by_session(runs: Sequence[Recording]) -> dict[str, list[Recording]]:
    """One person's recording sessions, oldest first: by date if all have one, and then by label."""
    labels = [visit_of(run.metadata, run.name).session for run in runs]
    sessions = {
        label: [run for run, own in zip(runs, labels, strict=True) if is_among(own, [label])]
        for label in [*distinct_people(labels), *[""] * ("" in labels)]
    }
    is_dated = all(run.metadata.get("date") for run in runs)

    def order(label: str) -> tuple[str, str]:
        starts = (
            f"{run.metadata.get('date')} {run.metadata.get('time')}" for run in sessions[label]
        )
        return min(starts) if is_dated else "", natural_order(label)

    return {label: sessions[label] for label in sorted(sessions, key=order)}


def natural_order(name: object) -> str:
    """A sort key by which run-2 comes before run-10."""
    return re.sub(r"\d+", lambda number: number[0].zfill(9), str(name))


def has_console_name(name: str) -> bool:
    return _CONSOLE_NAME.match(PurePath(name).name) is not None


def plain_code(text: str) -> str:
    """A code as it is stored, shown and put in file names: letters, digits, '-' and '_'."""
    code = re.sub(r"[^\w-]+", "-", _as_typed(text)).strip("-")[:_LONGEST_CODE]
    if text.strip() and not code:
        raise NirsBciError(f"the code {text!r} needs a letter or a digit")
    return code


def distinct_people(codes: Iterable[str]) -> tuple[str, ...]:
    """The known codes, sorted. P01 and p01 are one person, spelled as they first were."""
    people: dict[str, str] = {}
    for code in filter(None, codes):
        people.setdefault(code.casefold(), code)
    return tuple(people[key] for key in sorted(people))


def is_among(code: str, people: Iterable[str]) -> bool:
    return code.casefold() in (each.casefold() for each in people)


def _as_typed(text: str) -> str:
    """Under an ASCII locale, the other letters of a name or an argument come as escaped bytes."""
    return re.sub(
        "[\udc80-\udcff]+",
        lambda run: run[0].encode(errors="surrogateescape").decode(errors="replace"),
        text,
    )
