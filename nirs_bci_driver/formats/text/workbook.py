"""Excel workbooks: a sheet is read as the text that it would be saved as."""

import dataclasses
import itertools
import warnings
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from nirs_bci_core.errors import NirsBciError, warn
from nirs_bci_core.montage import listed
from nirs_bci_core.optional import require
from nirs_bci_core.recording import Recording
from nirs_bci_driver.formats.common import limits
from nirs_bci_driver.formats.common.isolation import isolated
from nirs_bci_driver.formats.options import ReadOptions
from nirs_bci_driver.formats.text import stream


def recognises(path: Path, head: bytes) -> bool:
    if not head.startswith(b"PK\x03\x04") or not zipfile.is_zipfile(path):
        return False
    with zipfile.ZipFile(path) as archive:
        return "xl/workbook.xml" in archive.namelist()


def read(path: Path, options: ReadOptions) -> Recording:
    with zipfile.ZipFile(path) as archive:
        limits.check_unpacked(sum(member.file_size for member in archive.infolist()), path)
    load = require("openpyxl").load_workbook  # It pads out to any row that a sheet names.

    def parse() -> Recording:
        warnings.filterwarnings("ignore", module="openpyxl")  # They concern styles.
        book = load(path.open("rb"), read_only=True, data_only=True)
        return _first_recording(book, path, options)

    return isolated(parse, path, per_mib=20)


def _first_recording(book: Any, path: Path, options: ReadOptions) -> Recording:
    sheets = {sheet.title: sheet for sheet in book.worksheets}
    if options.part and options.part not in sheets:
        raise NirsBciError(f"it has no sheet '{options.part}', only {listed(list(sheets))}")
    options = dataclasses.replace(options, format=None)
    refusals = []
    for title in [options.part] if options.part else sheets:
        try:
            recording = stream.read_rows(_rows(sheets[title]), path, options)
        except stream.NoHeadingsError as error:
            refusals.append(error)
            continue
        if len(sheets) > 1 and not options.part:
            warn(f"{path}: reading the sheet '{title}' of {len(sheets)}; --part chooses another")
        return recording
    raise refusals[0]


def _rows(sheet: Any) -> Iterator[list[str]]:
    sheet.reset_dimensions()  # Programs other than Excel state them wrongly.
    rows = (
        ["" if cell is None else str(cell).strip() for cell in row]
        for row in sheet.iter_rows(values_only=True)
    )
    top = list(itertools.islice(rows, stream.MOST_LINES_ABOVE))
    margin = min((place for row in top for place, cell in enumerate(row) if cell), default=0)
    width = 0
    for row in itertools.chain(top, rows):
        cells = row[margin:]
        width = max(width, len(cells))
        yield cells + [""] * (width - len(cells))
