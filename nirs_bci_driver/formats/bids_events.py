"""BIDS events.tsv: onset, duration and trial_type, in seconds from the first sample."""

import math
import re
from pathlib import Path

from nirs_bci_core.errors import NirsBciError, warn
from nirs_bci_core.files import from_spreadsheet_text, os_reason
from nirs_bci_core.montage import listed
from nirs_bci_core.recording import Event
from nirs_bci_core.trials.bad_spans import REJECTED
from nirs_bci_driver.formats.common import limits
from nirs_bci_driver.formats.text.header import spelled_label
from nirs_bci_driver.formats.text.lines import (
    DELIMITERS,
    LineDecoder,
    RowJoiner,
    is_blank,
    is_comment,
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
_LARGEST_FILE = 1 << 27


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


def read_lines(path: Path) -> list[str]:
    try:
        with path.open("rb") as file:
            data = file.read(_LARGEST_FILE + 1)
        if len(data) > _LARGEST_FILE:
            raise NirsBciError(f"it is larger than {_LARGEST_FILE >> 20} MiB")
        return LineDecoder().push(data, final=True)
    except OSError as error:
        raise NirsBciError(f"cannot read {path}: {os_reason(error)}") from error
    except NirsBciError as error:
        raise NirsBciError(f"{path}: {error}") from error


def read_events(path: Path, column: str | None = None) -> list[Event]:
    lines = read_lines(path)
    try:
        return _events(lines, path, column)
    except NirsBciError as error:
        raise NirsBciError(f"{path}: {error}") from error


def _events(lines: list[str], path: Path, column: str | None) -> list[Event]:
    limits.check_events(len(lines))
    start, delimiter, keys = _headings(lines)
    rows, joiner = {}, RowJoiner(delimiter)
    for number, line in map(joiner.push, enumerate(lines[start:], start + 1)):
        cells = [cell.strip() for cell in split(line, delimiter)]
        if is_blank(line) or is_comment(line) or _keys(line, delimiter) == keys:
            continue
        if any(cells[len(keys) :]):
            raise NirsBciError(f"line {number} has {len(cells)} cells for {len(keys)} headings")
        rows[number] = dict(zip(keys, cells, strict=False))
    joiner.close()
    numbers = Numbers()
    numbers.learn(row.get(key, "") for row in rows.values() for key in ("onset", "duration"))
    headings = dict(zip(keys, map(str.strip, split(lines[start - 1], delimiter)), strict=True))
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
            name = spelled_label(from_spreadsheet_text(label))
            events.append(Event(onset, known, REJECTED if _is_rejected(row) else name or "task"))
    return events


def _naming_keys(
    headings: dict[str, str], rows: list[dict[str, str]], column: str | None, path: Path
) -> list[str]:
    """The columns that give the labels; a row takes the first that it has."""
    if column:
        if (key := _keys(column, "\t")[0]) not in headings:
            raise NirsBciError(f"it has no column '{column}', only {listed([*headings.values()])}")
        return [key]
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


def _headings(lines: list[str]) -> tuple[int, str, list[str]]:
    for number, line in enumerate(lines[:100], 1):
        for delimiter in DELIMITERS:
            keys = _keys(line, delimiter)
            if "onset" in keys and any(key in keys for key in ("duration", *_LABELS)):
                return number, delimiter, keys
    raise NirsBciError("it lacks the headings onset, duration and trial_type")


def _keys(line: str, delimiter: str) -> list[str]:
    return [re.sub(r"[(\[]s(ec)?[)\]]|[\W_]", "", cell.lower()) for cell in split(line, delimiter)]
