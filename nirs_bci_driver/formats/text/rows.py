"""The lines below a text file's headings, as samples and marks."""

import itertools
import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from nirs_bci_core.arrays import Bools, Floats
from nirs_bci_core.errors import NirsBciError
from nirs_bci_core.files import from_spreadsheet_text
from nirs_bci_core.labels import REST
from nirs_bci_driver.formats.common.layout import lay_out
from nirs_bci_driver.formats.common.units import seconds_per
from nirs_bci_driver.formats.text.header import Header, Top, code_label
from nirs_bci_driver.formats.text.lines import Line, RowJoiner, is_blank, is_comment, split
from nirs_bci_driver.formats.text.numbers import Numbers, Row, is_missing, is_number, number_or_nan

_SUMMARIES = ("total", "totals", "sum", "mean", "average", "合計", "平均")


@dataclass(frozen=True)
class Mark:
    """An event that starts at a row. As with markers, `rest` ends one of unknown duration."""

    row: int  # Counted from the file's first row of numbers.
    label: str
    duration: float = 0.0
    onset: float | None = None  # In seconds on the file's clock, where that is more exact.


@dataclass(frozen=True, eq=False)
class Rows:
    times: Floats | None  # Seconds on the file's clock; None if it has no times.
    counts: Floats | None  # The device's own counter.
    signals: Floats  # Samples by the header's signals.
    values: Floats  # Samples by channels by components.
    usable: Bools
    marks: list[Mark]

    @classmethod
    def joined(cls, parts: "list[Rows]") -> "Rows":
        def whole(name: str) -> Any:
            pieces = [getattr(part, name) for part in parts]
            return None if pieces[0] is None else np.concatenate(pieces)

        arrays = {name: whole(name) for name in vars(parts[0]) if name != "marks"}
        return cls(**arrays, marks=[mark for part in parts for mark in part.marks])


class RowParser:
    def __init__(self, top: Top, header: Header) -> None:
        self.header = header
        self.layout = lay_out(
            header.columns, top.path, top.options, is_ours=header.note is not None
        )
        self.count = 0
        self.note = ""
        self.footer: Line | None = None  # The first line of text below the last row of numbers.
        self._top = top
        self._used: list[int] = np.unique(self.layout.indices).tolist()
        self._needed = max(self._used[-1] + 1, (header.time or 0) + 1, header.width)
        is_bounded = top.headings and not header.has_remarks
        self._width = max(len(top.headings), self._needed) if is_bounded else math.inf
        self._waiting: list[Mark] = []  # Events from rows of their own, for the next sample.
        # Until a first whole row, one that is shorter lacks only the columns that start late.
        self._is_starting = len(top.first_values) >= self._needed
        self._seconds = seconds_per(top.options.time_unit or "") or header.tick
        self._numbers = Numbers()
        self._joiner = RowJoiner(top.delimiter)
        self._label, self._label_rows = "", 0
        self._told: object = None

    def parse(self, lines: list[Line]) -> Rows | None:
        rows: list[Row] = []
        marks = []
        for row in filter(None, map(self._cells, lines)):
            if self._is_only_an_event(row[1]):
                if label := self.header.label(row[1]):
                    self._waiting.append(Mark(self.count + len(rows), label))
            else:
                marks += self._waiting
                self._waiting = []
                rows.append(row)
        if not rows:
            return None
        time = self.header.time
        numeric = self._used if time is None else [time, *self._used]
        self._numbers.learn(cells[index] for _, cells in rows for index in numeric)
        table = np.empty((len(rows), self._used[-1] + 1))
        table[:, self._used] = self._table(rows, self._used)
        values = self.layout.values(table)
        usable = np.isfinite(values).all(axis=2)
        if self.header.invalid is not None:
            usable[[bool(code_label(cells[self.header.invalid])) for _, cells in rows]] = False
        if self.header.note is not None:
            self.note += "".join(cells[self.header.note].strip()[1:] for _, cells in rows)
        times = None if time is None else self._times(rows, time)
        if times is not None and self.header.milliseconds is not None:
            times += self._table(rows, [self.header.milliseconds])[:, 0] / 1000
        counter = self.header.counter
        counts = None if counter is None else _leniently(rows, [counter])[:, 0]
        signals = _leniently(rows, [*self.header.signals.values()])
        marks = sorted(marks + self._marks(rows), key=lambda mark: mark.row)
        self.count += len(rows)
        return Rows(times, counts, signals, values, usable, marks)

    def close(self) -> list[Mark]:
        """The end of an event that lasts to the last row, and the events after that row."""
        self._joiner.close()
        return self._change_label("", self.count) + self._waiting

    def _is_only_an_event(self, cells: list[str]) -> bool:
        column = self.header.own_rows
        if column is None or not cells[column].strip():
            return False
        return not any(cells[index].strip() for index in self._used)

    def _cells(self, line: Line) -> Row | None:
        number, text = self._joiner.push(line)
        if is_blank(text) or is_comment(text):
            return None
        cells = split(text, self._top.delimiter)
        if not self._is_data(cells):
            if [cell.strip() for cell in cells] != self._top.headings:
                self.footer = self.footer or (number, text)
            return None
        if self.footer:
            raise NirsBciError(
                f"line {self.footer[0]} is not a row of numbers: {self.footer[1][:40]}"
            )
        self._is_starting &= not "".join(cells[self._used[-1] :][:1]).strip()
        if len(cells) < self._needed and not self._is_starting:
            raise NirsBciError(f"line {number} is cut short: {len(cells)} of {self._needed} cells")
        if len(cells) > self._width and any(map(str.strip, cells[int(self._width) :])):
            raise NirsBciError(
                f"line {number} has {len(cells)} cells, but there are {self._width} headings"
            )
        return number, cells + [""] * (max(len(self._top.headings), self._needed) - len(cells))

    def _is_data(self, cells: list[str]) -> bool:
        if cells[0].strip(" :").lower() in _SUMMARIES and is_number(self._top.first_row[0]):
            return False
        time = self.header.time
        if time is not None and time < len(cells) and not is_missing(cells[time]):
            return cells[time].strip().lstrip("-+.,'")[:1].isdigit()
        present = [cells[index] for index in self._used[:8] if index < len(cells)]
        if not present:
            return is_number(cells[0])
        return any(map(is_number, present)) or all(map(is_missing, present))

    def _table(self, rows: list[Row], indices: list[int]) -> Floats:
        texts = [[cells[index] for index in indices] for _, cells in rows]
        try:
            if self._numbers.mark != ",":
                return np.array(texts, dtype=np.float64)
            if not any("." in cell for cell in itertools.chain(*texts)):
                return np.array([[c.replace(",", ".") for c in row] for row in texts], np.float64)
        except ValueError:
            pass
        return np.array([[self._number(row, index) for index in indices] for row in rows])

    def _number(self, row: Row, index: int) -> float:
        number, cells = row
        try:
            return self._numbers.number(cells[index])
        except NirsBciError as error:
            raise NirsBciError(f"line {number}: {error}") from error
        except ValueError:
            headings = self._top.headings
            column = f"'{headings[index]}'" if index < len(headings) else index + 1
            raise NirsBciError(
                f"line {number}, column {column}: '{cells[index].strip()[:40]}' is not a number"
            ) from None

    def _times(self, rows: list[Row], index: int) -> Floats:
        if ":" in rows[0][1][index]:
            times = np.array([self._numbers.clock(cells[index]) for _, cells in rows], np.float64)
        else:
            with np.errstate(over="ignore"):
                times = self._table(rows, [index])[:, 0] * self._seconds
        if not np.isfinite(times).all():
            number, cells = rows[int(np.argmin(np.isfinite(times)))]
            raise NirsBciError(
                f"line {number} has the time '{cells[index].strip()[:40]}'; "
                "use seconds, hh:mm:ss or an ISO date"
            )
        return times

    def _marks(self, rows: list[Row]) -> list[Mark]:
        marks = []
        for place, row in enumerate(rows, self.count):
            explicit = self._explicit_mark(place, row)
            marks += self._change_label("" if explicit else self.header.label(row[1]), place)
            told = explicit and (explicit.label, explicit.duration, explicit.onset)
            if explicit and (told != self._told or explicit.onset is not None):
                marks.append(explicit)  # Once, though it may be repeated in each of its rows.
            self._told = told
        return marks

    def _explicit_mark(self, place: int, row: Row) -> Mark | None:
        if self.header.event_columns is None:
            return None
        label, duration, onset = self.header.event_columns
        cells = row[1]
        if not cells[label].strip() or is_missing(cells[duration]):
            return None
        exact = math.nan if onset is None else self._number(row, onset) * self._seconds
        length = self._number(row, duration)
        as_written = from_spreadsheet_text(cells[label].strip())
        # Only our own tables have exact onsets, and their labels are exact too.
        name = self.header.label(cells) if onset is None else as_written
        if not name and not length:
            return None  # Zeros fill the rows between events.
        return Mark(
            place,
            name or as_written,
            length if 0 < length < math.inf else 0.0,
            exact if math.isfinite(exact) else None,
        )

    def _change_label(self, label: str, row: int) -> list[Mark]:
        """A label that fills several rows lasts as long; one in a single row marks an onset."""
        if label == self._label:
            self._label_rows += 1
            return []
        ended = [Mark(row, REST)] if self._label and self._label_rows > 1 else []
        self._label, self._label_rows = label, 1
        return ended + ([Mark(row, label)] if label and label != REST else [])


def _leniently(rows: list[Row], indices: list[int]) -> Floats:
    """Text in a column that only helps costs no sample."""
    return np.array([[number_or_nan(cells[index]) for index in indices] for _, cells in rows])
