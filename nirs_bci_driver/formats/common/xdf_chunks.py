"""The whole chunks of an XDF file, and its clocks.

pyxdf makes up values for a chunk that is cut short, and 1.16 misplaces all that follows the reset
of a clock.
"""

import gzip
import re
import struct
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from nirs_bci_core.arrays import Floats
from nirs_bci_core.errors import NirsBciError
from nirs_bci_driver.formats.common import limits

MAGIC = b"XDF:"

_HEADER, _SAMPLES, _OFFSET = b"\2\0", b"\3\0", b"\4\0"
_RESET = 5.0  # Seconds by which a clock jumps when its computer restarts, at least.
# The recorder writes it every few seconds, so that a reader can go on after damage.
_BOUNDARY = bytes.fromhex("43A546DCCBF5410FB30ED5467383CBE4")
_CHANNEL_COUNT = re.compile(rb"<channel_count>\s*(\d{1,9})\s*<")
_MOST_SWELLING = 200


@dataclass(frozen=True)
class Chunks:
    data: bytes  # The file without what is damaged or cut short.
    is_whole: bool
    offsets: dict[int, list[tuple[float, float]]]  # By stream: a time, and the recorder's lead.

    def on_recorders_clock(self, stream: int, stamps: Floats) -> Floats:
        measured = np.reshape(self.offsets.get(stream, []), (-1, 2))
        measured = measured[np.isfinite(measured).all(axis=1)]
        if not len(measured) or not len(stamps):
            return stamps
        lives = np.split(measured, np.flatnonzero(np.abs(np.diff(measured[:, 1])) > _RESET) + 1)
        # Each jump back begins the next life of the clock. Failing that, the nearest life counts.
        own = np.cumsum(np.diff(stamps, prepend=stamps[0]) < -_RESET)
        if own[-1] != len(lives) - 1:
            lives = sorted(lives, key=len, reverse=True)[:100]
            distances = [np.abs(stamps - np.clip(stamps, *each[[0, -1], 0])) for each in lives]
            own = np.argmin(distances, axis=0)
        slopes, leads = np.transpose([_line(life) for life in lives])
        shifted: Floats = stamps + leads[own] + slopes[own] * stamps
        return shifted


def _line(measured: Floats) -> tuple[float, float]:
    """The slope and the intercept, by medians, since a busy network spoils some measurements."""
    half = len(measured) // 2
    spans, rises = (measured[len(measured) - half :] - measured[:half]).T
    slope = float(np.median(rises / spans)) if half > 1 and spans.all() else 0.0
    return slope, float(np.median(measured[:, 1] - slope * measured[:, 0]))


def whole_chunks(path: Path) -> Chunks:
    data = _content(path)
    view, kept = memoryview(data), [memoryview(MAGIC)]
    widths: dict[bytes, int] = {}
    offsets: dict[int, list[tuple[float, float]]] = {}
    start, is_whole = len(MAGIC), True
    while start < len(data):
        size, body = _number(view, start)
        chunk = view[body : body + size]
        if 2 <= size == len(chunk) and _is_sound(chunk, widths):
            kept.append(view[start : body + size])
            start = body + size
            if chunk[:2] == _OFFSET and size >= 22:
                stream, time, lead = struct.unpack_from("<Idd", chunk, 2)
                offsets.setdefault(stream, []).append((time, lead))
        else:
            boundary, is_whole = data.find(_BOUNDARY, start), False
            start = len(data) if boundary < 0 else boundary + len(_BOUNDARY)
    return Chunks(data if is_whole else b"".join(kept), is_whole, offsets)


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
