"""What a text format is shown of a file's top, and what it makes of it."""

import itertools
import math
import re
import unicodedata
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

from nirs_bci_core.errors import warn
from nirs_bci_core.montage import Channel
from nirs_bci_core.recording import Event
from nirs_bci_driver.formats.common.layout import Column
from nirs_bci_driver.formats.common.triggers import place_of
from nirs_bci_driver.formats.options import ReadOptions
from nirs_bci_driver.formats.text.lines import Line, half_width, split
from nirs_bci_driver.formats.text.numbers import is_missing, number_or_nan

Labels = Callable[[list[str]], str]
# As numpy and MATLAB save numbers. The exponent's sign tells it from a hexadecimal code like 00E1.
_SCIENTIFIC = re.compile(r"[-+]?\d([.,]\d*)?e[-+]\d\d?", re.IGNORECASE)


@dataclass(frozen=True)
class Top:
    """A row of headings, and the first row of numbers below it. Cells have no padding."""

    path: Path
    options: ReadOptions
    delimiter: str
    above: Sequence[str]  # The lines before the headings.
    headings: list[str]
    between: list[str]  # A row between headings and numbers, such as one of units.
    first_row: list[str]
    later: Sequence[Line] = ()  # Some lines from all over the file, as far as it is written.

    @cached_property
    def keys(self) -> list[str]:
        """The headings in lower case and without spaces."""
        return ["".join(half_width(heading).lower().split()) for heading in self.headings]

    @cached_property
    def rows_above(self) -> list[list[str]]:
        return [[cell.strip() for cell in split(line, self.delimiter)] for line in self.above]

    @cached_property
    def some_rows(self) -> list[list[str]]:
        return [self.first_row, *(split(line, self.delimiter) for _, line in self.later)]

    @cached_property
    def first_values(self) -> list[str]:
        """The first row, with a later cell for each column that starts late."""
        columns = itertools.zip_longest(*self.some_rows, fillvalue="")
        return [next((cell for cell in own if not is_missing(cell)), "").strip() for own in columns]

    def index(self, key: str) -> int | None:
        keys = [_bare(each) for each in self.keys]
        return keys.index(_bare(key)) if _bare(key) in keys else None

    def entry(self, key: str) -> list[str]:
        """The cells that follow `key` in the lines above. Versions differ in spaces and colons."""
        rows = (row for row in self.rows_above if row and _bare(row[0]) == _bare(key))
        return next(rows, [])[1:]

    def numbers(self, key: str) -> list[float]:
        numbers = (number_or_nan(cell.removesuffix("Hz")) for cell in self.entry(key))
        return [number for number in numbers if math.isfinite(number)]

    def entries(self, keys: Mapping[str, str]) -> dict[str, str]:
        """The first cell after each key that has one, under the name that `keys` gives it."""
        found = {name: self.entry(key)[:1] for key, name in keys.items()}
        return {name: cells[0] for name, cells in found.items() if cells and cells[0]}

    def events_column(self, names: Sequence[str] = ()) -> int | None:
        """The column that --events-column names, among `names` or else the headings."""
        wanted = self.options.events_column
        return place_of(wanted, names or self.headings) if wanted else None

    def labels_from(self, usual: int | None, names: Sequence[str] = ()) -> Labels:
        """Reads the event of a row from that column, or else from the `usual` one."""
        column = usual if (chosen := self.events_column(names)) is None else chosen
        return lambda cells: "" if column is None else code_label(cells[column])

    def assumed_unit(self, unit: str) -> str:
        if not self.options.unit:
            warn(f"{self.path}: it names no unit, so {unit} is assumed; --unit gives another")
        return unit


@dataclass(frozen=True)
class Header:
    """How to read the rows. The integers are the places of columns."""

    columns: list[Column]
    time: int | None = None
    tick: float = 1.0  # Seconds in one unit of the time column.
    rate: float | None = None  # For a file without times.
    milliseconds: int | None = None  # Added to `time`, which then holds whole seconds.
    counter: int | None = None  # The device's count of its samples.
    signals: Mapping[str, int] = field(default_factory=dict)  # Lines that may carry triggers.
    label: Labels = lambda _: ""  # The event in a row, if there is one.
    listed: Sequence[Event] = ()  # Events that stand above the samples, on the file's clock.
    has_unread_events: bool = False  # They seem to stand there, in a form that is not known.
    event_columns: tuple[int, int, int | None] | None = None  # Label, duration and exact onset.
    trials: Callable[[list[Event]], list[Event]] = list  # The format's conventions for marks.
    invalid: int | None = None  # A row is unusable unless this is 0.
    note: int | None = None  # Holds the pieces of our own note.
    width: int = 0  # The fewest cells in a whole row, if more than the columns above need.
    has_remarks: bool = False  # A row may have more cells than there are headings.
    own_rows: int | None = None  # The column of events that get rows of their own, between samples.
    samples: int | None = None  # As many as the file claims to hold.
    metadata: Mapping[str, str] = field(default_factory=dict)
    identity: Mapping[str, str] = field(default_factory=dict)


def _bare(key: str) -> str:
    return re.sub(r"[\W_]", "", key.lower())


def numbered_channel(number: int) -> Channel:
    """A channel whose optodes are unknown, named alike in every format."""
    return Channel(f"CH{number}")


def spelled_label(cell: str) -> str:
    """An event's name or number in one spelling: 02, 2.0 and 2.0e+00 are all 2."""
    text = unicodedata.normalize("NFKC", cell).strip()
    if _SCIENTIFIC.fullmatch(text):
        text = f"{float(text.replace(',', '.')):.15g}"
    if whole := re.fullmatch(r"(-?)0*(\d+)([.,]0*)?", text):
        text = whole[1] + whole[2]
    return text


def code_label(cell: str) -> str:
    """The event in a column that has a cell for every sample; empty for 0, false and nothing."""
    text = spelled_label(cell)
    return "" if text.lower() in ("0", "-0", "false") or is_missing(text) else text


def date_and_time(text: str) -> dict[str, str]:
    """Metadata from a date that has its year first; any other order would be a guess."""
    match = re.match(r"(\d{4})\D(\d\d?)\D(\d\d?)(?:\D+(\d\d?):?(\d\d):?(\d\d)?)?", text)
    if match is None:
        return {}
    year, month, day, hour, minute, second = (int(part or 0) for part in match.groups())
    time = {"time": f"{hour:02}:{minute:02}:{second:02}"} if match[4] else {}
    return {"date": f"{year}-{month:02}-{day:02}"} | time
