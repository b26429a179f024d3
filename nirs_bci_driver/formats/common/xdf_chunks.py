"""The whole chunks of an XDF file. pyxdf makes up values for one that is cut short."""

import gzip
import re
from pathlib import Path

from nirs_bci_core.errors import NirsBciError
from nirs_bci_driver.formats.common import limits

MAGIC = b"XDF:"

_HEADER, _SAMPLES = b"\2\0", b"\3\0"
# The recorder writes it every few seconds, so that a reader can go on after damage.
_BOUNDARY = bytes.fromhex("43A546DCCBF5410FB30ED5467383CBE4")
_CHANNEL_COUNT = re.compile(rb"<channel_count>\s*(\d{1,9})\s*<")
_MOST_SWELLING = 200


def whole_chunks(path: Path) -> tuple[bytes, bool]:
    """The file without what is damaged or cut short, and whether that is all of it."""
    data = _content(path)
    view, kept = memoryview(data), [memoryview(MAGIC)]
    widths: dict[bytes, int] = {}
    start, is_whole = len(MAGIC), True
    while start < len(data):
        size, body = _number(view, start)
        chunk = view[body : body + size]
        if 2 <= size == len(chunk) and _is_sound(chunk, widths):
            kept.append(view[start : body + size])
            start = body + size
        else:
            boundary, is_whole = data.find(_BOUNDARY, start), False
            start = len(data) if boundary < 0 else boundary + len(_BOUNDARY)
    return data if is_whole else b"".join(kept), is_whole


def _content(path: Path) -> bytes:
    size = path.stat().st_size
    limits.check_memory(3 * size)
    data = path.read_bytes()
    if data.startswith(MAGIC):
        return data
    most = _MOST_SWELLING * size + (1 << 20)
    pieces, length = [], 0
    with gzip.open(path) as file:
        while piece := file.read(1 << 20):
            pieces.append(piece)
            limits.check_memory(3 * (length := length + len(piece)))
            if length > most:
                raise NirsBciError(f"its {size:,} bytes unpack to far more than any recording's do")
    return b"".join(pieces)


def _number(data: memoryview, start: int) -> tuple[int, int]:
    """A byte says how many more hold it. Also gives where it ends; the number is -1 if damaged."""
    width = int.from_bytes(data[start : start + 1], "little")
    end = start + 1 + width
    return int.from_bytes(data[start + 1 : end], "little") if width in (1, 4, 8) else -1, end


def _is_sound(chunk: memoryview, widths: dict[bytes, int]) -> bool:
    """Every value takes a byte at least. `widths` learns each stream's number of channels."""
    tag, stream = bytes(chunk[:2]), bytes(chunk[2:6])
    if tag == _HEADER:
        if match := _CHANNEL_COUNT.search(chunk):
            widths[stream] = int(match[1])
            limits.check_size(0, widths[stream])
        return match is not None
    if tag == _SAMPLES:
        count, _ = _number(chunk, 6)
        return stream in widths and 0 <= count * (1 + widths[stream]) <= len(chunk)
    return True
