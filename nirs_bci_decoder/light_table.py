"""A table of the lights that a person was shown: `onset`, `question` and `item`, between tabs."""

import csv
import math
from pathlib import Path

from nirs_bci_core.errors import NirsBciError
from nirs_bci_core.files import read_text
from nirs_bci_core.lights import Light


def read_lights(path: Path, encoding: str | None = None) -> list[Light]:
    """In the order of their onsets, which are seconds from the first sample."""
    rows = csv.reader(read_text(path, encoding).splitlines(), delimiter="\t")
    headings = [cell.strip().lower() for cell in next(rows, [])]
    if not set(Light._fields) <= set(headings):
        raise NirsBciError(f"{path} needs the columns onset, question and item, between tabs")
    lights = []
    for row in (row for row in rows if "".join(row).strip()):
        try:
            onset, question, item = (row[headings.index(name)].strip() for name in Light._fields)
            light = Light(float(onset), int(question), item)
            is_valid = item and math.isfinite(light.onset)
        except (IndexError, ValueError):
            is_valid = False
        if not is_valid:
            raise NirsBciError(
                f"{path}, line {rows.line_num}: needs seconds, a whole number and an item"
            )
        lights.append(light)
    return sorted(lights)
