"""What pyxdf gets wrong: the chunks of a damaged file, and the clocks.

pyxdf makes up values for a chunk that is cut short, and 1.16 misplaces all that follows the reset
of a clock.
"""

import re
from pathlib import Path

import numpy as np

from nirs_bci_core.arrays import Floats
from nirs_bci_core.optional import require
from nirs_bci_driver.formats.common import limits

MAGIC = b"XDF:"

_HEADER, _SAMPLES = b"\2\0", b"\3\0"
_RESET = 5.0  # Seconds by which a clock jumps when its computer restarts, at least.
# The recorder writes it every few seconds, so that a reader can go on after damage.
_BOUNDARY = bytes.fromhex("43A546DCCBF5410FB30ED5467383CBE4")
_CHANNEL_COUNT = re.compile(rb"<channel_count>\s*(\d{1,9})\s*<")


def on_recorders_clock(stamps: Floats, times: list[float], leads: list[float]) -> Floats:
    """At `times` on the stream's clock, the recorder's was ahead by `leads`."""
    measured = np.column_stack([times, leads])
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
    slopes, intercepts = np.transpose([_line(life) for life in lives])
    shifted: Floats = stamps + intercepts[own] + slopes[own] * stamps
    return shifted


def _line(measured: Floats) -> tuple[float, float]:
    """The slope and the intercept, by medians, since a busy network spoils some measurements."""
    half = len(measured) // 2
    spans, rises = (measured[len(measured) - half :] - measured[:half]).T
    slope = float(np.median(rises / spans)) if half > 1 and spans.all() else 0.0
    return slope, float(np.median(measured[:, 1] - slope * measured[:, 0]))


def whole_chunks(path: Path) -> tuple[bytes, bool]:
    """The file without what is damaged or cut short, and whether that is all of it."""
    data = bytearray()
    with require("pyxdf.pyxdf").open_xdf(path) as file:
        while piece := file.read(1 << 20):
            data += piece
            limits.check_unpacked(len(data), path)
    view, kept = memoryview(data), [memoryview(MAGIC)]
    widths: dict[bytes, int] = {}
    start, is_whole = 0, True
    while start < len(data):
        size, body = _number(view, start)
        chunk = view[body : body + size]
        if 2 <= size == len(chunk) and _is_sound(chunk, widths):
            kept.append(view[start : (start := body + size)])
        else:
            boundary, is_whole = data.find(_BOUNDARY, start), False
            start = len(data) if boundary < 0 else boundary + len(_BOUNDARY)
    return b"".join(kept), is_whole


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
