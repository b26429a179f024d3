"""Cells to numbers: decimal points or commas, grouped digits, clock times and missing values."""

import math
import re
import unicodedata
from collections.abc import Iterable, Sequence
from datetime import datetime, timezone
from pathlib import Path

import numpy as np

from nirs_bci_core.arrays import Floats
from nirs_bci_core.errors import NirsBciError
from nirs_bci_driver.formats.common import limits
from nirs_bci_driver.formats.options import ReadOptions
from nirs_bci_driver.formats.text.lines import is_blank, lines_of, split

MISSING = frozenset(("", "-", "--", "na", "n/a", "#n/a", "nan", "-nan", "null", "none", "#num!"))

_NUMBER = re.compile(r"[-+−]?(\d[\d.,' ’\xa0\u202f]*|[.,]\d+)(e[-+]?\d+)?", re.IGNORECASE)
_GROUPED = {mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}(\{mark}\d{{3}})+") for mark in ".,"}
_CLOCK = re.compile(r"(?:(\d+):)?(\d+):(\d\d(?:[.,]\d+)?)")
_DAY_AND_CLOCK = re.compile(
    r"(?P<day>\d+[-./ ]\w+[-./ ]\d+,? +)?(?P<clock>[\d:.,]+)\s?(?P<half>[ap]m)?", re.IGNORECASE
)
_DATE = re.compile(r"(\d{4})[-/](\d\d?)[-/](\d\d?)[T ]+(.+?)(?:Z|([-+])(\d\d):?(\d\d))?")
_HOUR, _DAY = 3600.0, 86_400.0
Row = tuple[int, list[str]]  # A line's number and its cells.


def is_number(cell: str) -> bool:
    return _NUMBER.fullmatch(cell.strip()) is not None


def is_missing(cell: str) -> bool:
    return cell.strip().lower() in MISSING


def number_or_nan(text: str) -> float:
    """For a field that may be blank or junk, and may have a decimal comma."""
    try:
        number = float(text.replace(",", ".").strip(" \0"))
    except ValueError:
        return math.nan
    return number if math.isfinite(number) else math.nan


class Numbers:
    """Reads the numbers of one file, which has one decimal mark."""

    def __init__(self) -> None:
        self.mark = ""
        self._has_both_marks = False
        self._ambiguous = ""  # A cell whose one mark was taken to group thousands.
        self._last_clock = -math.inf

    def learn(self, cells: Iterable[str]) -> None:
        """Take the decimal mark from the first cell that shows it; 1,234 does not."""
        if not self.mark:
            self.mark = next(filter(None, map(_decimal_mark, cells)), "")

    def number(self, cell: str) -> float:
        """NaN for a missing value; ValueError for text."""
        if is_missing(cell):
            return math.nan
        text = _plain(cell)
        shown = _decimal_mark(text)
        mark = shown or self.mark
        grouping = "." if mark == "," else ","
        self._has_both_marks |= bool(self.mark) and mark != self.mark
        if not shown and _GROUPED[grouping].fullmatch(text):
            self._ambiguous = text
        if self._ambiguous and (self._has_both_marks or not mark):
            first, self._ambiguous = self._ambiguous, ""
            raise NirsBciError(
                f"the {'comma' if ',' in first else 'point'} in '{first}' may mark decimals or "
                "thousands; save the file with decimal points only"
            )
        whole, _, fraction = text.partition(mark or ".")
        if grouping in whole and _GROUPED[grouping].fullmatch(whole):
            whole = whole.replace(grouping, "")
        return float(f"{whole}.{fraction}" if fraction else whole)

    def clock(self, cell: str) -> float | None:
        """Seconds, if the cell is a time of day or a date with one."""
        if date := _DATE.fullmatch(cell.strip()):
            day = datetime(int(date[1]), int(date[2]), int(date[3]), tzinfo=timezone.utc)
            zone = 60 * (60 * int(date[6] or 0) + int(date[7] or 0)) * (-1 if date[5] == "-" else 1)
            time = _time_and_cycle(date[4], is_dated=True)
            return None if time is None else day.timestamp() + time[0] - zone
        if (time := _time_and_cycle(cell.strip())) is None:
            return None
        seconds, cycle = time
        if self._last_clock - seconds > cycle / 2:
            seconds += cycle * round((self._last_clock - seconds) / cycle)
        self._last_clock = seconds
        return seconds


def _time_and_cycle(text: str, is_dated: bool = False) -> tuple[float, float] | None:
    """A clock's seconds, and after how many it starts again: a day, or an hour for mm:ss.s.

    A date in front is passed over, since the order of its day and month would be a guess.
    """
    parts = _DAY_AND_CLOCK.fullmatch(text)
    if parts is None:
        return None
    digits, half = parts["clock"], (parts["half"] or "").lower()
    if digits.count(":") == 1 and (is_dated or parts["day"] or half):
        digits += ":00"  # Spreadsheets drop the seconds of a date.
    clock = _CLOCK.fullmatch(digits)
    if clock is None:
        return None
    hours = int(clock[1] or 0)
    if half:
        hours = hours % 12 + 12 * (half == "pm")
    seconds = _HOUR * hours + 60 * int(clock[2]) + float(clock[3].replace(",", "."))
    return seconds, _DAY if clock[1] else _HOUR


def _plain(cell: str) -> str:
    text = unicodedata.normalize("NFKC", cell).strip().lstrip("'").replace("−", "-")
    return re.sub(r"(?<=\d)[ '’](?=\d{3}(?!\d))", "", text)


def _decimal_mark(cell: str) -> str:
    if ("." not in cell and "," not in cell) or not is_number(cell):
        return ""
    text = _plain(cell)
    last = max(".,", key=text.rfind)
    if text.count(last) > 1:
        return ("," if last == "." else ".") if _GROUPED[last].fullmatch(text) else ""
    return "" if _GROUPED[last].fullmatch(text) else last


def rows_of(path: Path, options: ReadOptions) -> list[Row]:
    """For a format without headings. It has tabs, unless a spreadsheet has saved it otherwise."""
    limits.check_memory(20 * path.stat().st_size)
    lines = [line for line in lines_of(path, options) if not is_blank(line[1])]
    last = "".join(text for _, text in lines[-5:])
    delimiter = next((each for each in "\t;," if each in last), " ")
    rows = [(n, [cell.strip() for cell in split(text, delimiter)]) for n, text in lines]
    for _, cells in rows:
        while cells and not cells[-1]:
            cells.pop()
    return [row for row in rows if row[1]]


def numbers_in(rows: Sequence[Row], indices: Sequence[int]) -> Floats:
    """Rows by `indices`."""
    if not rows:
        raise NirsBciError("it has no samples")
    limits.check_size(len(rows), len(indices))
    needed, numbers = max(indices) + 1, Numbers()
    for line, cells in rows:
        if len(cells) < needed:
            raise NirsBciError(f"line {line} is cut short: {len(cells)} of {needed} cells")
    texts = [[cells[index] for index in indices] for _, cells in rows]
    try:
        return np.array(texts, dtype=np.float64)
    except ValueError:
        numbers.learn(cell for _, cells in rows for cell in cells)
    table = []
    for (line, _), cells in zip(rows, texts, strict=True):
        try:
            table.append([_number(cell, numbers) for cell in cells])
        except ValueError:
            raise NirsBciError(f"line {line} has a cell that is not a number") from None
    return np.array(table)


def _number(cell: str, numbers: Numbers) -> float:
    """These programs group no thousands, so a comma that nothing else explains marks decimals."""
    return numbers.number(cell if numbers.mark else cell.replace(",", "."))
