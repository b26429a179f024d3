"""Text as lines and cells, whatever the line ending and separator."""

import codecs
import csv
import re
from collections.abc import Sequence
from pathlib import Path

from nirs_bci_core.errors import NirsBciError
from nirs_bci_core.files import Decoded, decode
from nirs_bci_driver.formats.common import limits
from nirs_bci_driver.formats.options import ReadOptions

# What vendors' programs write where it is not Unicode. Any byte passes for Latin-1, so that a name
# in another script spoils only itself.
WESTERN = ("cp1252", "iso8859-1")
JAPANESE = ("cp932", *WESTERN)
# A decimal comma can stand beside the first two, so they are tried before the comma.
DELIMITERS = ("\t", ";", ",", "|", " ")

Line = tuple[int, str]  # With its number in the file.

_LONGEST_LINE = 1 << 23
_MOST_LINES_IN_A_CELL = 50
_SPREADSHEET_ERROR = re.compile(r"#(N/A|[A-Z/0]+[!?])", re.IGNORECASE)
_FULL_WIDTH = {code + 0xFEE0: code for code in range(ord("!"), ord("~") + 1)}
_CONTROL = re.compile("[\x00-\x08\x0e-\x19\x1c-\x1f]")


def decode_file(path: Path, options: ReadOptions, legacy: Sequence[str] = WESTERN) -> Decoded:
    limits.check_memory(4 * path.stat().st_size)
    return decode(path.read_bytes(), options.encoding, legacy)


def lines_of(path: Path, options: ReadOptions, legacy: Sequence[str] = WESTERN) -> list[Line]:
    return numbered(decode_file(path, options, legacy).text)


def numbered(text: str, first: int = 1) -> list[Line]:
    """A line's number counts from `first`. `splitlines` would also break at a form feed."""
    lines = text.replace("\0", "").replace("\r\n", "\n").replace("\r", "\n").split("\n")
    if max(map(len, lines)) > _LONGEST_LINE:
        raise NirsBciError(f"it has a line of more than {_LONGEST_LINE >> 20} MiB")
    whole = lines if lines[-1] else lines[:-1]
    return [(number, line.strip("\ufeff\x1a")) for number, line in enumerate(whole, first)]


def opening(head: bytes, size: int = 600) -> str:
    """The ASCII at the start of a file, in lower case, whatever its encoding."""
    return head[:size].replace(b"\0", b"").decode("ascii", "replace").lower()


class RowJoiner:
    """Joins the lines of a row that has a line break within quotes."""

    def __init__(self, delimiter: str) -> None:
        self._delimiter = delimiter
        self._open: list[Line] = []

    def push(self, line: Line) -> Line:
        """The row, which is blank until it is whole."""
        if not self._open and '"' not in line[1]:
            return line
        self._open.append(line)
        number, text = self._open[0][0], "\n".join(part for _, part in self._open)
        is_quoted = f'{self._delimiter}"' in text or text.startswith('"')
        is_odd = is_quoted and text.count('"') % 2
        if is_odd and split(text + "\n", self._delimiter)[-1].endswith("\n"):
            if len(self._open) > _MOST_LINES_IN_A_CELL:
                self.close()
            return number, ""
        self._open = []
        return number, text

    def close(self) -> None:
        unfinished, self._open = self._open, []
        if unfinished:
            raise NirsBciError(f"line {unfinished[0][0]} opens a quote that never closes")


def is_text(head: bytes) -> bool:
    is_utf16 = head.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    text = opening(head, 4096)
    return is_utf16 or (bool(head) and len(_CONTROL.findall(text)) <= len(text) // 100)


def split(line: str, delimiter: str) -> list[str]:
    """The cells, with their padding."""
    if '"' not in line:
        return line.split() if delimiter == " " else line.split(delimiter)
    try:
        return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    except csv.Error:
        return line.split(delimiter)


def half_width(text: str) -> str:
    """ASCII for the full-width letters and brackets that a Japanese keyboard types."""
    return text.translate(_FULL_WIDTH)


def is_blank(line: str) -> bool:
    """Spreadsheets save an empty row as a row of separators."""
    return not line.strip('\t;,| "\xa0\u3000')


def is_comment(line: str) -> bool:
    return line.startswith("#") and not _SPREADSHEET_ERROR.match(line)
