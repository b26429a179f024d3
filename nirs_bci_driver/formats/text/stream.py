"""Text recordings: the headings once, then rows as they come. It serves whole and growing files."""

import dataclasses
import re
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

from nirs_bci_core.errors import NirsBciError, warn
from nirs_bci_core.files import WINDOWS, text_of
from nirs_bci_core.labels import REST
from nirs_bci_core.recording import Event, Recording
from nirs_bci_driver.formats import TEXT_FORMATS, format_module
from nirs_bci_driver.formats.common import extras, limits
from nirs_bci_driver.formats.common.time_axis import TimeAxis
from nirs_bci_driver.formats.common.triggers import Signal, with_triggers
from nirs_bci_driver.formats.options import ReadOptions
from nirs_bci_driver.formats.text.header import Top
from nirs_bci_driver.formats.text.lines import (
    DELIMITERS,
    JAPANESE,
    Line,
    decode_file,
    is_blank,
    is_comment,
    lines_of,
    numbered,
    split,
)
from nirs_bci_driver.formats.text.numbers import is_number
from nirs_bci_driver.formats.text.rows import Mark, RowParser, Rows

MOST_LINES_ABOVE = 5000
_LINES_LOOKED_AT = 50  # For columns that start late.
_BATCH = 1 << 18  # Cells.
_CLOCK = re.compile(r"\d:\d\d")


class NoHeadingsError(NirsBciError):
    def __init__(self) -> None:
        super().__init__(
            "it is not a recording, or is cut short: no row of numbers stands below headings such "
            "as 'time', 'S1_D1 760nm', 'CH1 HbO [uM]' or 'Cz [uV]'"
        )


def find_top(lines: Sequence[Line], path: Path, options: ReadOptions) -> tuple[str, Top, int]:
    """The format that claims the earliest row of numbers, what it saw, and that row's place."""
    names = [options.format] if options.format in TEXT_FORMATS else list(TEXT_FORMATS)
    above: list[str] = []
    for place, (_, text) in enumerate(lines[:MOST_LINES_ABOVE]):
        if is_blank(text):
            continue
        later = lines[: place : -max(1, (len(lines) - place) // _LINES_LOOKED_AT)][::-1]
        for delimiter, headed, cells in _candidates(text, above):
            top = Top(path, options, delimiter, *headed, cells, later)
            if name := next((each for each in names if format_module(each).claims(top)), None):
                return name, top, place
        above.append(text)
    raise NoHeadingsError


def _candidates(
    text: str, above: list[str]
) -> Iterator[tuple[str, tuple[list[str], list[str], list[str]], list[str]]]:
    """The ways in which a line may be a first row: below its headings, a comment or its units."""
    for delimiter in () if is_comment(text) else DELIMITERS:
        cells = _cells(text, delimiter)
        if len(cells) < 2 or not (any(map(is_number, cells[:64])) or _CLOCK.search(cells[0])):
            continue
        limits.check_size(0, len(cells))
        rows = [_cells(line.lstrip("#%"), delimiter) for line in above[-2:]] or [[]]
        yield delimiter, (above[:-1], rows[-1], []), cells
        if len(rows) == 2 and is_comment(above[-1]):
            yield delimiter, (above[:-2], rows[0], []), cells
        elif len(rows) == 2 and not any(map(is_number, rows[1][:64])):
            yield delimiter, (above[:-2], rows[0], rows[1]), cells


def _cells(line: str, delimiter: str) -> list[str]:
    return [cell.strip() for cell in split(line, delimiter)]


def detect(path: Path, options: ReadOptions) -> str:
    """The key in TEXT_FORMATS. Only Japanese vendors' own headings need more than ASCII."""
    try:
        return find_top(lines_of(path, options, JAPANESE), path, options)[0]
    except NoHeadingsError:
        return "table"


def encodings_of(name: str | None) -> Sequence[str]:
    legacy: Sequence[str] = getattr(format_module(name or "table"), "ENCODINGS", WINDOWS)
    return legacy


def read(path: Path, options: ReadOptions) -> Recording:
    decoded = decode_file(path, options, legacy := encodings_of(options.format))
    text = text_of(decoded, path, options.encoding) if legacy == WINDOWS else decoded.text
    return _read(numbered(text), path, options)


def read_rows(rows: Iterable[Sequence[str]], path: Path, options: ReadOptions) -> Recording:
    """For cells that are made from the file, such as a workbook's."""
    lines = ("\t".join(" ".join(cell.split()) for cell in row).replace('"', "'") for row in rows)
    return _read(list(enumerate(lines, 1)), path, options)


def _read(lines: list[Line], path: Path, options: ReadOptions) -> Recording:
    name, top, first = find_top(lines, path, options)
    header = format_module(name).header(top)
    parser = RowParser(top, header)
    limits.check_size(len(lines) - first, parser.layout.indices.size)
    size = max(1000, _BATCH // len(top.first_row))
    batches = (lines[start : start + size] for start in range(first, len(lines), size))
    parts = [rows for rows in map(parser.parse, batches) if rows]
    marks = [mark for rows in parts for mark in rows.marks] + parser.close()
    if not parts:
        raise NirsBciError("it has no samples")
    if parser.footer:
        warn(f"{path}: left out the text from line {parser.footer[0]} on: {parser.footer[1][:40]}")
    if header.samples is not None and parser.count < header.samples:
        warn(f"{path}: it is cut short, with {parser.count} of its {header.samples} samples")
    rows = Rows.joined(parts)
    if rows.times is not None:
        axis = TimeAxis.of(rows.times, path, options, rows.counts)
    elif rate := options.rate or header.rate:
        axis = TimeAxis.even(parser.count, rate, counts=rows.counts)
        if options.time_unit:
            warn(f"{path}: --time-unit is ignored, since it has no times")
    else:
        raise NirsBciError("it has no time column; name one 'time', or give --rate")
    limits.check_events(len(marks))
    events = header.trials(_events(marks, axis))
    if not events:
        events = [Event(e.onset - axis.start, e.duration, e.label) for e in header.listed]
    elif len(header.listed) > len(events):
        warn(f"{path}: a column's markers replace those above the samples; --events-column chooses")
    if header.signals:
        named = zip(header.signals, rows.signals.T, strict=True)
        events = with_triggers(events, [Signal(*each, axis.edges) for each in named], path, options)
    if header.has_unread_events and not (events or options.events):
        warn(f"{path}: the lines above its samples seem to list markers; give them with --events")
    if marks and not events:  # Labelled as rest throughout, it differs from a file without labels.
        events = [Event(0.0, float(axis.edges[-1]), REST)]
    recording = axis.recording(
        parser.layout, rows.values, path, events, header.metadata, header.identity
    )
    recording = dataclasses.replace(recording, usable=rows.usable)
    return extras.restore(recording, extras.parse(parser.note, path)) if parser.note else recording


def _events(marks: list[Mark], axis: TimeAxis) -> list[Event]:
    times = axis.edges
    events: list[Event] = []
    for mark in marks:
        onset = float(times[mark.row]) if mark.onset is None else mark.onset - axis.start
        if mark.label != REST or mark.duration or mark.onset is not None:
            events.append(Event(onset, mark.duration, mark.label))
        elif events and not events[-1].duration:
            events[-1] = dataclasses.replace(events[-1], duration=onset - events[-1].onset)
    return events
