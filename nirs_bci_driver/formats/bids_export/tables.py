"""The two kinds of text file in BIDS, and its labels."""

import json
import math
import re
import unicodedata
from collections.abc import Mapping, Sequence
from pathlib import Path

from nirs_bci_core.files import without_formula
from nirs_bci_driver.formats.text.numbers import is_missing

Row = Mapping[str, object]


def write_json(path: Path, content: Mapping[str, object]) -> None:
    path.write_text(json.dumps(content, indent=2) + "\n", encoding="utf-8")


def write_tsv(path: Path, rows: Sequence[Row]) -> None:
    """The first row's keys are the headings."""
    lines = [list(rows[0]), *([_cell(row[key]) for key in rows[0]] for row in rows)]
    text = "".join("\t".join(cells) + "\n" for cells in lines)
    path.write_text(text, encoding="utf-8", errors="replace")


def label_cell(label: str) -> str:
    """A cell that every reader takes for text, and no other label gets. events.json has the label.

    Readers disagree on quotes, so an apostrophe goes before one, as it does before `n/a`.
    """
    is_plain = label.isprintable() and label == " ".join(label.split()) and label[:1] not in "'\""
    if is_plain and not is_missing(label):
        return without_formula(label)
    return "'" + "".join(
        c if c.isprintable() and c not in " \\" else f"\\u{ord(c):04x}" for c in label
    )


def _cell(value: object) -> str:
    if isinstance(value, str):
        text = " ".join(value.split()) or "n/a"
        return text if text.startswith("'") else without_formula(text)
    if isinstance(value, float):
        return repr(float(value)) if math.isfinite(value) else "n/a"
    return "n/a" if value is None else str(value)


class Labels:
    """BIDS labels hold only ASCII letters and digits. Texts that differ never share one."""

    def __init__(self, texts: Sequence[str], fallback: str) -> None:
        self._labels: dict[str, str] = {}
        # A text that is a label already keeps it.
        for text in sorted(dict.fromkeys(texts), key=lambda each: _plain(each) != each):
            wanted = label = _plain(text) or fallback
            taken = {each.casefold() for each in self._labels.values()}
            number = 1
            while label.casefold() in taken:
                number += 1
                label = f"{wanted}x{number}"
            self._labels.setdefault(text.casefold(), label)

    def __getitem__(self, text: str) -> str:
        return self._labels[text.casefold()]


def _plain(text: str) -> str:
    return re.sub(r"[^A-Za-z0-9]", "", unicodedata.normalize("NFKD", text))
