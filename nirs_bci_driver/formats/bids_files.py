"""The BIDS tables beside a recording: events.tsv, and the bad channels of channels.tsv."""

import contextlib
import json
import math
import re
from collections.abc import Callable
from pathlib import Path

from nirs_bci_core.errors import NirsBciError, warn
from nirs_bci_core.files import from_spreadsheet_text, read_text
from nirs_bci_core.montage import listed
from nirs_bci_core.recording import Event, Recording
from nirs_bci_core.trials.bad_spans import REJECTED
from nirs_bci_driver.formats.common import limits
from nirs_bci_driver.formats.common.triggers import place_of
from nirs_bci_driver.formats.options import ReadOptions
from nirs_bci_driver.formats.text.header import spelled_label
from nirs_bci_driver.formats.text.lines import (
    DELIMITERS,
    RowJoiner,
    is_blank,
    is_comment,
    numbered,
    split,
)
from nirs_bci_driver.formats.text.numbers import Numbers, is_missing, is_number

_LABELS = ("trialtype", "label", "event", "condition", "eventtype", "type", "marker", "value")
_NO_LABELS = ("onset", "duration", "sample", "responsetime", "stimfile", "hed", "amplitude")
# Columns by which labs reject a trial, and the cells that do so.
_VERDICTS = dict.fromkeys(
    ("bad", "reject", "rejected", "exclude", "excluded"), ("1", "true", "yes")
)
_VERDICTS["status"] = ("bad", "rejected", "excluded")
_MOST_CONDITIONS = 20
# In events.json, this says that `Levels` has the exact label of each trial_type.
EXACT_LABELS = "The cue. Each level is described by its label in nirs_bci."
_Rows = dict[int, dict[str, str]]  # By the line's number, and then by the heading's key.


def beside(recording: Path, kind: str = "events") -> Path | None:
    """The events of NAME_nirs.snirf or NAME.csv are in NAME_events.tsv, or in one it inherits."""
    if not recording.is_file():
        return None
    for stem in (recording.stem, re.sub(r"_(f?nirs|eeg|raw)$", "", recording.stem)):
        if (events := recording.with_name(f"{stem}_{kind}.tsv")).is_file():
            return events
    return _inherited(recording, kind) if recording.name.startswith("sub-") else None


def _inherited(recording: Path, kind: str) -> Path | None:
    """In BIDS, task-x_events.tsv serves every run of that task in the folders below it."""
    entities, folders = set(recording.stem.split("_")), recording.absolute().parents[:4]
    roots = [n for n, each in enumerate(folders) if (each / "dataset_description.json").is_file()]
    for folder in folders[: roots[0] + 1 if roots else 1]:
        files = sorted(folder.glob(f"*_{kind}.tsv"), key=lambda each: -len(each.name))
        if fitting := [each for each in files if set(each.stem.split("_")[:-1]) <= entities]:
            return fitting[0]
    return None


def _table(
    path: Path, options: ReadOptions, fits: Callable[[list[str]], bool]
) -> tuple[dict[str, str], _Rows]:
    """The first headings whose keys fit, by their keys, and the rows below; empty if none do."""
    lines = numbered(read_text(path, options.encoding))
    limits.check_events(len(lines))
    tried = ((line, each) for line in lines[:100] for each in DELIMITERS)
    found = next((each for each in tried if fits(_keys(each[0][1], each[1]))), None)
    if found is None:
        return {}, {}
    (start, headings), delimiter = found
    rows, keys, joiner = {}, _keys(headings, delimiter), RowJoiner(delimiter)
    try:
        for number, line in map(joiner.push, lines[start:]):
            cells = [cell.strip() for cell in split(line, delimiter)]
            if is_blank(line) or is_comment(line) or _keys(line, delimiter) == keys:
                continue
            if any(cells[len(keys) :]):
                raise NirsBciError(f"line {number} has {len(cells)} cells for {len(keys)} headings")
            rows[number] = dict(zip(keys, cells, strict=False))
        joiner.close()
    except NirsBciError as error:
        raise NirsBciError(f"{path}: {error}") from error
    return dict(zip(keys, map(str.strip, split(headings, delimiter)), strict=True)), rows


def with_status(recording: Recording, path: Path, options: ReadOptions) -> Recording:
    """A pair is bad if any of its wavelengths is."""
    sidecar = beside(path, "channels")
    if sidecar is None:
        return recording
    names = {_pair_key(name): name for name in recording.montage.names}
    bad, unknown = set(), []
    _, rows = _table(sidecar, options, lambda keys: "status" in keys or "name" in keys)
    if not rows:
        warn(f"{sidecar}: it lists no channels, so none is taken as bad")
    for row in (each for each in rows.values() if each.get("status", "").lower() == "bad"):
        name, optodes = row.get("name", ""), row.get("source", "") + row.get("detector", "")
        keys = map(_pair_key, (name, name.rpartition(" ")[0], optodes))
        if found := next((names[key] for key in keys if key in names), None):
            bad.add(found)
        else:
            unknown.append(name)
    if unknown:
        warn(f"{sidecar}: its bad channels {listed(unknown)} are not in the recording")
    if bad:
        warn(f"{path}: {sidecar.name} marks {listed(sorted(bad))} as bad, so not to be used")
    return recording.with_bad_channels(bad)


def _pair_key(name: str) -> str:
    """S1_D2, S01-D02 and Tx1 Rx2 are one pair."""
    name = name.lower().replace("tx", "s").replace("rx", "d")
    name = re.sub(r"[\W_]|(?<=[a-z])0+(?=\d)", "", name)
    return re.sub(r"^(d\d+)(s\d+)$", r"\2\1", name)


def read_events(path: Path, options: ReadOptions) -> tuple[Event, ...]:
    """Their times are seconds from the first sample."""
    headings, rows = _table(
        path, options, lambda keys: "onset" in keys and bool({"duration", *_LABELS} & {*keys})
    )
    try:
        if not headings:
            raise NirsBciError("it lacks the headings onset, duration and trial_type")
        return tuple(sorted(_events(headings, rows, path, options.events_column)))
    except NirsBciError as error:
        raise NirsBciError(f"{path}: {error}") from error


def _exact_labels(path: Path) -> dict[str, str]:
    """Our own export keeps 1.0 apart from 1, and has labels that a cell cannot hold."""
    with contextlib.suppress(NirsBciError, ValueError, LookupError, TypeError, AttributeError):
        about = json.loads(read_text(path.with_suffix(".json")))["trial_type"]
        if about["Description"] == EXACT_LABELS:
            return {cell: str(label) for cell, label in about["Levels"].items()}
    return {}


def _events(headings: dict[str, str], rows: _Rows, path: Path, column: str | None) -> list[Event]:
    numbers, exact = Numbers(), _exact_labels(path)
    numbers.learn(row.get(key, "") for row in rows.values() for key in ("onset", "duration"))
    naming = _naming_keys(headings, list(rows.values()), column, path)
    events = []
    for number, row in rows.items():
        onset, duration = (_seconds(row, key, number, numbers) for key in ("onset", "duration"))
        label = next((row[key] for key in naming if not is_missing(row.get(key, ""))), "")
        if not math.isfinite(onset):
            warn(f"{path}: left out line {number}, which has no onset")
        elif not label and naming:
            warn(f"{path}: left out line {number}, which has no {headings[naming[0]]}")
        else:
            known = duration if 0 < duration < math.inf else 0.0
            name = exact.get(label) or spelled_label(from_spreadsheet_text(label))
            events.append(Event(onset, known, REJECTED if _is_rejected(row) else name or "task"))
    return events


def _naming_keys(
    headings: dict[str, str], rows: list[dict[str, str]], column: str | None, path: Path
) -> list[str]:
    """The columns that give the labels; a row takes the first that it has."""
    if column:
        return [[*headings][place_of(column, [*headings.values()])]]
    values = {
        key: {row[key] for row in rows if not is_missing(row.get(key, ""))} for key in headings
    }
    usual = [key for key in _LABELS if values.get(key)]
    others = [
        key
        for key, own in values.items()
        if key not in (*_NO_LABELS, *_VERDICTS, *usual[:1])
        and 1 < len(own) <= min(_MOST_CONDITIONS, len(rows) / 2)
        and not any(re.fullmatch(r"-?\d*[.,]\d*[1-9]\d*", each) for each in own)
    ]
    others.sort(key=lambda key: all(map(is_number, values[key])))  # Words before numbers.
    if others and not (usual and len(values[usual[0]]) > 1):
        names = listed([headings[key] for key in others])
        if not usual:
            taken = headings[others[0]]
            warn(f"{path}: its labels come from {taken}; --events-column chooses among {names}")
            return others[:1]
        warn(f"{path}: its events share one label, but differ in {names}; --events-column chooses")
    return usual or [key for key in _LABELS if key in headings]


def _is_rejected(row: dict[str, str]) -> bool:
    return any(row.get(key, "").lower() in words for key, words in _VERDICTS.items())


def _seconds(row: dict[str, str], key: str, line: int, numbers: Numbers) -> float:
    try:
        return numbers.number(row.get(key, ""))
    except ValueError:
        raise NirsBciError(f"line {line}: the {key} '{row[key][:40]}' is not a number") from None


def _keys(line: str, delimiter: str) -> list[str]:
    return [re.sub(r"[(\[]s(ec)?[)\]]|[\W_]", "", cell.lower()) for cell in split(line, delimiter)]
