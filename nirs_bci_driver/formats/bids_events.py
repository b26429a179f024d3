"""BIDS events.tsv: onset, duration and trial_type, in seconds from the first sample."""

import math
import re
from pathlib import Path

from nirs_bci_core.errors import NirsBciError, warn
from nirs_bci_core.files import from_spreadsheet_text, os_reason
from nirs_bci_core.recording import Event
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
from nirs_bci_driver.formats.text.numbers import Numbers, is_missing

_LABELS = ("trialtype", "label", "event", "condition", "value")
_LARGEST_FILE = 1 << 27


def beside(recording: Path) -> Path | None:
    """The events of NAME_nirs.snirf or NAME.csv are in NAME_events.tsv."""
    if not recording.is_file():
        return None
    for stem in (recording.stem, re.sub(r"_(f?nirs|eeg)$", "", recording.stem)):
        if (events := recording.with_name(f"{stem}_events.tsv")).is_file():
            return events
    return None


def read_events(path: Path) -> list[Event]:
    try:
        with path.open("rb") as file:
            data = file.read(_LARGEST_FILE + 1)
        if len(data) > _LARGEST_FILE:
            raise NirsBciError(f"it is larger than {_LARGEST_FILE >> 20} MiB")
        return _events(LineDecoder().push(data, final=True), path)
    except OSError as error:
        raise NirsBciError(f"cannot read {path}: {os_reason(error)}") from error
    except NirsBciError as error:
        raise NirsBciError(f"{path}: {error}") from error


def _events(lines: list[str], path: Path) -> list[Event]:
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
    events = []
    for number, row in rows.items():
        onset, duration = (_seconds(row, key, number, numbers) for key in ("onset", "duration"))
        label = next((row[key] for key in _LABELS if not is_missing(row.get(key, ""))), "")
        if not math.isfinite(onset):
            warn(f"{path}: left out line {number}, which has no onset")
        elif not label and any(key in keys for key in _LABELS):
            warn(f"{path}: left out line {number}, which has no trial_type")
        else:
            known = duration if 0 < duration < math.inf else 0.0
            name = spelled_label(from_spreadsheet_text(label))
            events.append(Event(onset, known, name or "task"))
    return events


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
