"""From a stream of bytes to rows of numbers, however the bytes are split or spoiled."""

import contextlib
import csv
import math
import re
import struct
from collections.abc import Sequence

import numpy as np

from nirs_bci_core.errors import NirsBciError
from nirs_bci_driver.instrument import Instrument
from nirs_bci_driver.sources.columns import ColumnMap
from nirs_bci_driver.sources.connection import Reading
from nirs_bci_driver.transports import CHECKSUMS, Frames, Lines

# None stands for a sample that was spoiled.
Row = Sequence[float] | None

_LONGEST_LINE = 1 << 20
_SEPARATORS = ("\t", ";", "|", ",")


class LineSplitter:
    """What comes before the first line end is dropped, since its start may have been missed."""

    def __init__(self, lines: Lines, needed: Sequence[int]) -> None:
        self._lines, self._needed = lines, needed
        self._rest = b""
        self._is_in_step = False

    def push(self, data: bytes) -> list[Row]:
        *whole, self._rest = re.split(rb"[\r\n]", self._rest + data)
        if whole and not self._is_in_step:
            whole, self._is_in_step = whole[1:], True
        if len(self._rest) > _LONGEST_LINE:
            self._rest, self._is_in_step = b"", False
        rows: list[Row] = []
        for line in (each.decode(errors="replace").strip(" ") for each in whole):
            if line.startswith(self._lines.prefix):
                fields = self._fields(line.removeprefix(self._lines.prefix))
                if any(field is not None for field in fields):  # Otherwise it is only a message.
                    rows.append(self._row(fields))
        return rows

    def _fields(self, line: str) -> list[float | None]:
        separator = self._lines.separator or next((s for s in _SEPARATORS if s in line), " ")
        texts = line.split(None if separator == " " else separator)
        if '"' in line and len(separator) == 1:  # A separator within quotes must not shift columns.
            with contextlib.suppress(csv.Error):
                texts = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
        return [self._number(text) for text in texts]

    def _number(self, field: str) -> float | None:
        text = field.strip().replace(",", ".")
        try:
            return float(text if self._lines.base == 10 else int(text, 16))
        except (ValueError, OverflowError):
            return None

    def _row(self, fields: list[float | None]) -> Row:
        if len(fields) <= self._needed[-1] or not self._lines.admits(len(fields)):
            return None
        if any(fields[index] is None for index in self._needed):
            return None
        return [math.nan if field is None else field for field in fields]


class FrameSplitter:
    """After a bad frame it seeks a sync word from the next byte on, and so skips no good one."""

    def __init__(self, frames: Frames, width: int) -> None:
        self._sync = frames.sync_bytes
        self._columns = struct.Struct(frames.format)
        self._checksum = CHECKSUMS[frames.checksum]
        self._covered_from = 0 if frames.checksum_covers_sync else len(self._sync)
        self._is_little_endian = frames.format.startswith("<")
        self._size = len(self._sync) + self._columns.size + self._checksum.size
        self._buffer = b""
        self._skipped: int | None = None  # Bytes since the last good frame.
        given = len(self._columns.unpack(bytes(self._columns.size)))
        if given < width:
            raise NirsBciError(f"the profile uses {width} columns, but its frames hold {given}")

    def push(self, data: bytes) -> list[Row]:
        buffer, start, used = self._buffer + data, 0, 0
        rows: list[Row] = []
        while (start := buffer.find(self._sync, start)) >= 0:
            # Without a checksum, only the next sync word shows that no byte was lost.
            proof = b"" if self._checksum.size else self._sync
            end = start + self._size
            if end + len(proof) > len(buffer):
                break
            if not (buffer.startswith(proof, end) and self._is_intact(buffer[start:end])):
                start += 1
                continue
            if self._skipped is not None:
                rows += [None] * int((self._skipped + start - used) / self._size + 0.5)
            rows.append(self._columns.unpack_from(buffer, start + len(self._sync)))
            self._skipped, start, used = 0, end, end
        kept = start if start >= 0 else max(used, len(buffer) - len(self._sync) + 1)
        if self._skipped is not None:
            self._skipped += kept - used
        self._buffer = buffer[kept:]
        return rows

    def _is_intact(self, frame: bytes) -> bool:
        end = len(frame) - self._checksum.size
        stated = int.from_bytes(frame[end:], "little" if self._is_little_endian else "big")
        return self._checksum.of(frame[self._covered_from : end]) == stated


class ByteDecoder:
    """Turns one connection's bytes into readings."""

    def __init__(self, instrument: Instrument) -> None:
        self._splitter: FrameSplitter | LineSplitter
        if not (instrument.frames or instrument.lines):
            raise NirsBciError(
                "the profile has neither 'lines' nor 'frames', so the instrument's protocol is "
                "unknown; fill it in from the manual, as in the profile example-serial"
            )
        self._map = ColumnMap(instrument)
        if instrument.frames:
            self._splitter = FrameSplitter(instrument.frames, self._map.width)
        else:
            self._splitter = LineSplitter(instrument.lines or Lines(), self._map.columns)
        self.corrupt = 0
        self.bytes_since_sample = 0
        self._losses = 0

    def push(self, data: bytes) -> Reading | None:
        self.bytes_since_sample += len(data)
        table, losses = [], []
        for row in self._splitter.push(data):
            if row is None:
                self.corrupt += 1
                self._losses += 1
            else:
                table.append(row[: self._map.width])
                losses.append(self._losses)
                self._losses = self.bytes_since_sample = 0
        return self._map.read(np.array(table, float), np.array(losses)) if table else None
