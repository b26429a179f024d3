"""CSV and TSV for spreadsheets, which `table` reads back without loss."""

import csv
import json
import math
from pathlib import Path

import numpy as np

from nirs_bci_core.errors import NirsBciError
from nirs_bci_core.files import atomic_path, spreadsheet_text
from nirs_bci_core.montage import Kind
from nirs_bci_core.recording import Recording
from nirs_bci_driver.formats.common import extras
from nirs_bci_driver.formats.common.layout import HBO, HBR
from nirs_bci_driver.formats.text.table import role_of
from nirs_bci_driver.formats.text.table_headings import data_column

_LONGEST_CELL = 30_000  # Excel holds 32,767 characters.


def write(recording: Recording, path: Path) -> None:
    headings, stored_names = _headings(recording)
    events = _event_cells(recording, path)
    note = _note_cells(extras.describe(recording, stored_names), len(recording))
    delimiter = "\t" if path.suffix.lower() == ".tsv" else ","
    # Excel takes a file for UTF-8 only if it starts with a byte order mark.
    is_plain = "".join([*headings, *(event.label for event in recording.events)]).isascii()
    with (
        atomic_path(path) as partial,
        partial.open("w", newline="", encoding="utf-8" if is_plain else "utf-8-sig") as file,
    ):
        table = csv.writer(file, delimiter=delimiter)
        table.writerow(
            ["time", *headings, "event", "event_onset", "event_duration", extras.NOTE_NAME]
        )
        for row, (time, sample) in enumerate(zip(recording.times, recording.values, strict=True)):
            numbers = sample.ravel().tolist()
            if not np.isfinite(sample).all():
                numbers = [value if math.isfinite(value) else "" for value in numbers]
            table.writerow(
                [float(time), *numbers, *events.get(row, ("", "", "")), note.get(row, "")]
            )


def _headings(recording: Recording) -> tuple[list[str], list[str]]:
    """The headings, and the names that a reader will take from them.

    Numbers stand in if any name would be misread; the note holds the true names.
    """
    names = recording.montage.names
    numbered = [f"CH{number}" for number in range(1, len(names) + 1)]
    endings = _endings(recording)
    stored = [_read_name(name, endings, recording.kind) for name in names]
    if "" in stored or len(set(stored)) < len(names):
        names, stored = tuple(numbered), numbered
    return [spreadsheet_text(f"{name}{ending}") for name in names for ending in endings], stored


def _endings(recording: Recording) -> list[str]:
    unit = f" [{recording.unit}]"
    if recording.kind is Kind.EEG:
        return [unit]
    if recording.kind is Kind.HEMOGLOBIN:
        return [f" {form}{unit}" for form in (HBO, HBR)]
    suffix = " OD" if recording.kind is Kind.OPTICAL_DENSITY else unit
    return [f" {each:g}nm{suffix}" for each in recording.montage.wavelengths]


def _read_name(name: str, endings: list[str], kind: Kind) -> str:
    columns = [data_column(0, f"{name}{ending}", None) for ending in endings]
    read = {column.channel.name if column and column.kind is kind else "" for column in columns}
    is_plain = name.isprintable() and role_of(f"{name}{endings[0]}") is None
    return min(read) if is_plain and len(read) == 1 and min(read).lower() == name.lower() else ""


def _event_cells(recording: Recording, path: Path) -> dict[int, tuple[str, float, float]]:
    """Each event stands in the first free row from its onset on."""
    events = recording.events
    if len(events) > len(recording):
        raise NirsBciError(f"cannot write {path}: there are more events than rows")
    cells, row = {}, -1
    for index, event in enumerate(events):
        wanted = int(np.searchsorted(recording.times, event.onset - 1e-9))
        row = min(max(wanted, row + 1), len(recording) - len(events) + index)
        cells[row] = (spreadsheet_text(event.label), float(event.onset), float(event.duration))
    return cells


def _note_cells(note: dict[str, object], rows: int) -> dict[int, str]:
    """The note in pieces. Each starts with a mark, so that none can pass for a formula."""
    text = json.dumps(note, separators=(",", ":")).replace(" ", "\\u0020")
    size = max(_LONGEST_CELL, math.ceil(len(text) / rows))
    starts = range(0, len(text), size)
    return {row: f"#{text[start : start + size]}" for row, start in enumerate(starts)}
