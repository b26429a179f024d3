"""Bytes to lines and cells, whatever the encoding, line ending and separator."""

import codecs
import csv
import re

from nirs_bci_core.errors import NirsBciError

# A decimal comma can stand beside the first two, so they are tried before the comma.
DELIMITERS = ("\t", ";", ",", "|", " ")

Line = tuple[int, str]  # With its number in the file.

_LONGEST_LINE = 1 << 23
_MOST_LINES_IN_A_CELL = 50
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# A frequent Japanese character in Shift-JIS, or a word in half-width katakana. After a Latin
# letter, only those first bytes count that are no Western quote, dash or letter.
_JAPANESE = re.compile(
    rb"((?<![A-Za-z\xc0-\xff])[\x81-\x9f]|[\x81-\x83\x86-\x89\x8b\x8d\x8f\x90\x95\x98\x9b\x9d])"
    rb"[\x40-\x7e\x80-\xfc]|[\xa6-\xdf]{3}"
)
_SPREADSHEET_ERROR = re.compile(r"#(N/A|[A-Z/0]+[!?])", re.IGNORECASE)
_FULL_WIDTH = {code + 0xFEE0: code for code in range(ord("!"), ord("~") + 1)}
_CONTROL = re.compile("[\x00-\x08\x0e-\x19\x1c-\x1f]")


class LineDecoder:
    """Takes a file's bytes in pieces of any size, and gives each line once it is complete."""

    def __init__(self) -> None:
        self._start: bytes | None = b""  # Kept until there is enough to tell the encoding.
        self._wide: codecs.IncrementalDecoder | None = None
        self._rest = b""
        self._ended_in_return = False

    def push(self, data: bytes, final: bool = False) -> list[str]:
        if self._start is not None:
            self._start += data
            if len(self._start) < 4 and not final:
                return []
            data, self._start = self._start, None
            if encoding := _wide_encoding(data):
                self._wide = codecs.getincrementaldecoder(encoding)("replace")
        if self._wide:
            data = self._wide.decode(data, final).encode()
        if data:
            skipped = self._ended_in_return and data.startswith(b"\n")
            self._ended_in_return, data = data.endswith(b"\r"), data[skipped:]
        pending = self._rest + data
        lines = (
            pending.splitlines() if b"\n" in data or b"\r" in data else [pending] * bool(pending)
        )
        is_complete = final or not lines or pending.endswith((b"\n", b"\r"))
        self._rest = b"" if is_complete else lines.pop()
        if len(self._rest) > _LONGEST_LINE:
            raise NirsBciError(f"it has a line of more than {_LONGEST_LINE >> 20} MiB")
        return [decode_text(line).replace("\0", "").strip("\ufeff\x1a") for line in lines]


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
    text = "".join(LineDecoder().push(head[:4096], final=True))
    return bool(head) and len(_CONTROL.findall(text)) <= len(text) // 100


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


def _wide_encoding(start: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return encoding
    if len(start) >= 2 and (start[0] == 0) != (start[1] == 0):
        return "utf-16-be" if start[0] == 0 else "utf-16-le"
    return None


def decode_text(line: bytes) -> str:
    """UTF-8, or else Shift-JIS or Windows-1252, whichever the bytes look like."""
    try:
        return line.decode()
    except UnicodeDecodeError:
        pass
    try:
        return line.decode("cp932" if _JAPANESE.search(line) else "cp1252")
    except UnicodeDecodeError:
        return line.decode("cp1252", "replace")
