"""A table of the lights that a person was shown: `onset`, `question` and `item`."""

import csv
import io
import math
import re
import unicodedata
from pathlib import Path

from nirs_bci_core.errors import NirsBciError
from nirs_bci_core.files import read_text
from nirs_bci_core.lights import Light

_DELIMITERS = "\t;,"
_AMBIGUOUS = re.compile(r"[1-9]\d{0,2},\d{3}")


def read_lights(path: Path, encoding: str | None = None) -> list[Light]:
    """In the order of their onsets, which are seconds from the first sample."""
    text = unicodedata.normalize("NFC", read_text(path, encoding).replace("\0", ""))
    for delimiter in _DELIMITERS:
        table = csv.reader(io.StringIO(text, newline=None), delimiter=delimiter)
        try:
            rows = [(table.line_num, [cell.strip() for cell in row]) for row in table]
        except csv.Error as error:
            raise NirsBciError(f"{path}, line {table.line_num}: {error}") from error
        for start, (_, cells) in enumerate(rows, 1):
            keys = [re.sub(r"\s*[(\[]s[)\]]", "", cell.lower()) for cell in cells]
            if set(Light._fields) <= set(keys):
                places = [keys.index(name) for name in Light._fields]
                return sorted(
                    _light(row, places, f"{path}, line {line}")
                    for line, row in rows[start:]
                    if any(row) and row != cells
                )
    raise NirsBciError(f"{path} needs the columns onset, question and item")


def _light(row: list[str], places: list[int], where: str) -> Light:
    onset, question, item = ("".join(row[place : place + 1]) for place in places)
    if _AMBIGUOUS.fullmatch(onset):
        raise NirsBciError(f"{where}: '{onset}' may mark decimals or thousands; write a point")
    try:
        seconds, number = (float(cell.replace(",", ".")) for cell in (onset, question))
    except ValueError:
        seconds = number = math.nan
    if not (item and math.isfinite(seconds) and number.is_integer()):
        raise NirsBciError(f"{where}: needs seconds, a whole number and an item")
    return Light(seconds, int(number), item)
