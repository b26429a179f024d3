"""Hitachi exports each form of hemoglobin as a file of its own. Here two become one table."""

import itertools
import re
from collections.abc import Iterator
from pathlib import Path

from nirs_bci_core.errors import NirsBciError
from nirs_bci_driver.formats.common.layout import HBO, HBR, HBT
from nirs_bci_driver.formats.text.bare_rows import lines_of
from nirs_bci_driver.formats.text.header import spelled_label
from nirs_bci_driver.formats.text.lines import half_width, is_blank, split

FORMS = {"oxy": HBO, "deoxy": HBR, "total": HBT}
FORM_IN_NAME = re.compile(r"(?i)(?:deoxy|oxy|total)(?!.*(?:oxy|total))")

_HEADINGS = re.compile(r'\s*"?probe\d*\s*\((oxy|deoxy|total)\)[" ]*([\t;,])', re.IGNORECASE)
_LONGEST_HEADER = 500


def form_of(path: Path) -> str:
    """A key of FORMS; empty for a file of light."""
    lines = itertools.islice(lines_of(path), _LONGEST_HEADER)
    return next((match[1].lower() for _, line in lines if (match := _as_headings(line))), "")


def joined_lines(path: Path) -> Iterator[str]:
    """The lines of this file, with the channels of its partner after its own columns."""
    own, theirs = lines_of(path), _table(partner := _partner(path))
    delimiter, width = "", 0
    for _, line in own:
        if match := _as_headings(line):
            delimiter, headings = match[2], _named(split(line, match[2]), match[1])
            width = len(headings)
            yield delimiter.join(headings + next(theirs)[1:])
            break
        yield line
    rows = (split(line, delimiter) for _, line in own if not is_blank(line))
    for cells, others in itertools.zip_longest(rows, theirs):
        is_whole = cells and others and len(cells) >= width
        if not is_whole or spelled_label(cells[0]) != spelled_label(others[0]):
            raise NirsBciError(f"its rows differ from those of {partner.name}; is one cut short?")
        yield delimiter.join(f'"{cell}"' for cell in cells[:width] + others[1:])


def _as_headings(line: str) -> re.Match[str] | None:
    return _HEADINGS.match(half_width(line[:80]))


def _partner(path: Path) -> Path:
    own = form_of(path)
    siblings = {file.name.lower(): file for file in path.parent.iterdir()}
    for form in (form for form in FORMS if form != own):
        file = siblings.get(FORM_IN_NAME.sub(form, path.name).lower())
        if file and file.is_file() and form_of(file) == form:
            return file
    wanted = FORM_IN_NAME.sub("Deoxy" if own == "oxy" else "Oxy", path.name)
    raise NirsBciError(
        f"it holds one form of hemoglobin only; put {wanted if wanted != path.name else 'another'} "
        "beside it, or use the MES export of the light"
    )


def _table(path: Path) -> Iterator[list[str]]:
    """The headings and then the rows, with only the sample's number and the channels."""
    places: list[int] = []
    delimiter = ""
    for _, line in lines_of(path):
        if match := _as_headings(line):
            delimiter, headings = match[2], _named(split(line, match[2]), match[1])
            places = [n for n, heading in enumerate(headings) if heading.endswith(")")]
            yield [headings[n] for n in places]
        elif places and not is_blank(line):
            cells = split(line, delimiter)
            yield [cells[n] for n in places] if len(cells) > places[-1] else []


def _named(headings: list[str], form: str) -> list[str]:
    cells = [half_width(heading).strip() for heading in headings]
    while not cells[-1]:
        cells.pop()
    return [f"{cell}({form})" if re.fullmatch(r"(?i)ch\d+", cell) else cell for cell in cells]
