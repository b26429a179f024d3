"""For the text formats whose rows are not simply samples below headings."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from nirs_bci_core.arrays import Floats
from nirs_bci_core.errors import NirsBciError
from nirs_bci_driver.formats.common import limits
from nirs_bci_driver.formats.options import ReadOptions
from nirs_bci_driver.formats.text.lines import is_blank, lines_of, split
from nirs_bci_driver.formats.text.numbers import Numbers

Row = tuple[int, list[str]]  # A line's number and its cells.


def rows_of(path: Path, options: ReadOptions) -> list[Row]:
    """Of a file that is separated by tabs, unless a spreadsheet has saved it otherwise."""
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
