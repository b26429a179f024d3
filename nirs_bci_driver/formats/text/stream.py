"""Text recordings: the header once, then rows as they come. It serves whole and growing files."""

import dataclasses
import itertools
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from nirs_bci_core.errors import NirsBciError, warn
from nirs_bci_core.labels import REST
from nirs_bci_core.origin import Origin
from nirs_bci_core.recording import Event, Recording
from nirs_bci_driver.formats import TEXT_FORMATS, format_module
from nirs_bci_driver.formats.common import extras, limits
from nirs_bci_driver.formats.common.layout import Layout
from nirs_bci_driver.formats.common.time_axis import TimeAxis
from nirs_bci_driver.formats.options import ReadOptions
from nirs_bci_driver.formats.text.header import Top
from nirs_bci_driver.formats.text.lines import (
    DELIMITERS,
    Line,
    LineDecoder,
    is_blank,
    is_comment,
    split,
)
from nirs_bci_driver.formats.text.numbers import is_number
from nirs_bci_driver.formats.text.rows import Mark, RowParser, Rows

__all__ = ["Mark", "NoHeadingsError", "Rows", "TextStream", "detect", "read", "read_lines"]

_MOST_LINES_ABOVE = 1000
_PIECE = 1 << 20
_NO_HEADINGS = (
    "it is not a recording, or is cut short: no row of numbers stands below headings such as "
    "'time', 'S1_D1 760nm', 'CH1 HbO [uM]' or 'Cz [uV]'"
)


class NoHeadingsError(NirsBciError):
    """No text format claims it."""


class TextStream:
    """Takes the bytes of a file in any of the text formats, from its start, in any pieces."""

    def __init__(self, path: Path, options: ReadOptions | None = None) -> None:
        self.layout: Layout | None = None  # Known from the first rows on, as are the next two.
        self.rate: float | None = None  # Only for a file without times.
        self.origin = Origin.UNKNOWN  # SIMULATED for a simulated run that `convert` wrote.
        self.parser: RowParser | None = None
        self._path, self._options = path, options or ReadOptions()
        self._finder = _HeadingFinder(path, self._options)

    def push(self, data: bytes, final: bool = False) -> Rows | None:
        """The rows that these bytes complete. `final` also takes a last line without an ending."""
        lines = self._finder.push(data, final)
        if self.parser is None:
            if self._finder.found is None:
                return None
            name, top = self._finder.found
            self.parser = RowParser(top, format_module(name).header(top))
        note = self.parser.note  # A long one fills several rows.
        rows = self.parser.parse(lines, final)
        if rows is not None and (self.layout is None or self.parser.note != note):
            self._describe(self.parser)
        return rows

    def _describe(self, parser: RowParser) -> None:
        note = extras.parse(parser.note, self._path) if parser.note.endswith("}") else {}
        montage = extras.restore_montage(parser.layout.montage, note)
        montage = montage.with_separation(self._options.separation_in_metres)
        self.layout = dataclasses.replace(parser.layout, montage=montage)
        if note.get("origin") == Origin.SIMULATED.word:
            self.origin = Origin.SIMULATED
        if parser.header.time is None:
            self.rate = self._options.rate or parser.header.rate


class _HeadingFinder:
    """Swallows the lines above the first row of numbers that some format claims."""

    def __init__(self, path: Path, options: ReadOptions) -> None:
        self.found: tuple[str, Top] | None = None
        self._path, self._options = path, options
        self._names = [options.format] if options.format in TEXT_FORMATS else list(TEXT_FORMATS)
        self._decoder = LineDecoder()
        self._count = 0
        self._above: list[str] = []

    def push(self, data: bytes, final: bool) -> list[Line]:
        lines = list(enumerate(self._decoder.push(data, final), self._count + 1))
        self._count += len(lines)
        if self.found:
            return lines
        for index, (_, text) in enumerate(lines):
            if is_blank(text):
                continue
            self.found = next(self._claims(text), None)
            if self.found:
                return lines[index:]
            self._above.append(text)
            if len(self._above) > _MOST_LINES_ABOVE:
                raise NoHeadingsError(_NO_HEADINGS)
        if final:
            raise NoHeadingsError(_NO_HEADINGS)
        return []

    def _claims(self, text: str) -> Iterator[tuple[str, Top]]:
        above = self._above
        for delimiter in DELIMITERS:
            cells = _cells(text, delimiter)
            if len(cells) < 2 or not any(map(is_number, cells[:64])) or is_comment(text):
                continue
            limits.check_size(0, len(cells))
            rows = [_cells(line.lstrip("#%"), delimiter) for line in above[-2:]] or [[]]
            tops: list[tuple[list[str], list[str], list[str]]] = [(above[:-1], rows[-1], [])]
            if len(rows) == 2 and is_comment(above[-1]):
                tops.append((above[:-2], rows[0], []))
            elif len(rows) == 2 and not any(map(is_number, rows[1][:64])):
                tops.append((above[:-2], rows[0], rows[1]))
            for parts in tops:
                top = Top(self._path, self._options, delimiter, *parts, cells)
                yield from ((name, top) for name in self._names if format_module(name).claims(top))


def _cells(line: str, delimiter: str) -> list[str]:
    return [cell.strip() for cell in split(line, delimiter)]


def _pieces(path: Path, size: int) -> Iterator[tuple[bytes, bool]]:
    with path.open("rb") as file:
        while data := file.read(size):
            yield data, False
    yield b"", True


def detect(path: Path, options: ReadOptions) -> str:
    """The key in TEXT_FORMATS."""
    finder, pieces = _HeadingFinder(path, options), _pieces(path, _PIECE >> 4)
    while finder.found is None:
        finder.push(*next(pieces))
    return finder.found[0]


def read(path: Path, options: ReadOptions) -> Recording:
    return _read(_pieces(path, _PIECE), path, options)


def read_lines(lines: Iterator[str], path: Path, options: ReadOptions) -> Recording:
    """For text that is made from the file, such as a workbook's."""
    batches = iter(lambda: "".join(f"{line}\n" for line in itertools.islice(lines, 1000)), "")
    pieces = ((batch.encode(errors="replace"), False) for batch in batches)
    return _read(itertools.chain(pieces, [(b"", True)]), path, options)


def _read(pieces: Iterator[tuple[bytes, bool]], path: Path, options: ReadOptions) -> Recording:
    stream, parts = TextStream(path, options), []
    for data, final in pieces:
        if rows := stream.push(data, final):
            parts.append(rows)
        if stream.parser:
            limits.check_size(stream.parser.count, stream.parser.layout.indices.size)
    parser = stream.parser
    if parser is None or not parts:
        raise NirsBciError("it has no samples")
    header = parser.header
    if parser.footer:
        warn(f"{path}: left out the text from line {parser.footer[0]} on: {parser.footer[1][:40]}")
    if header.samples is not None and parser.count < header.samples:
        warn(f"{path}: it is cut short, with {parser.count} of its {header.samples} samples")
    axis = _axis(parts, stream, path, options)
    marks = [mark for rows in parts for mark in rows.marks] + parser.closing_marks()
    limits.check_events(len(marks))
    events = header.trials(_events(marks, axis)) or _all_rest(marks, axis)
    values = np.concatenate([rows.values for rows in parts])
    recording = axis.recording(
        parser.layout, values, path, events, header.metadata, header.identity
    )
    recording = dataclasses.replace(recording, usable=np.concatenate([r.usable for r in parts]))
    return extras.restore(recording, extras.parse(parser.note, path)) if parser.note else recording


def _axis(parts: list[Rows], stream: TextStream, path: Path, options: ReadOptions) -> TimeAxis:
    if times := [rows.times for rows in parts if rows.times is not None]:
        return TimeAxis.of(np.concatenate(times), path, options)
    if stream.rate is None:
        raise NirsBciError("it has no time column; name one 'time', or give --rate")
    return TimeAxis.even(sum(len(rows.values) for rows in parts), stream.rate)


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


def _all_rest(marks: list[Mark], axis: TimeAxis) -> list[Event]:
    """A file that is labelled as rest throughout differs from one without labels."""
    return [Event(0.0, float(axis.edges[-1]), REST)] if marks else []
