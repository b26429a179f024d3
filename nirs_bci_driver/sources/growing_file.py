"""An export file, followed while the vendor's program writes it."""

import glob
import os
import threading
import time
from collections.abc import Mapping
from itertools import accumulate
from pathlib import Path
from typing import BinaryIO

import numpy as np

from nirs_bci_core.arrays import Ints
from nirs_bci_core.errors import NirsBciError
from nirs_bci_core.origin import Origin
from nirs_bci_core.settings import build
from nirs_bci_driver.driver_settings import DriverSettings
from nirs_bci_driver.formats.options import ReadOptions
from nirs_bci_driver.formats.text.stream import Rows, TextStream
from nirs_bci_driver.instrument import Instrument, load_instrument
from nirs_bci_driver.sources.base import Source
from nirs_bci_driver.sources.connection import READ_TIMEOUT, Connection, Reading
from nirs_bci_driver.sources.framing import ByteDecoder
from nirs_bci_driver.sources.live import LiveSource

# Polled, since a file on another computer's share gives no notice of a change.
_POLL_PERIOD = 0.005
_PIECE = 1 << 18


def create(settings: DriverSettings) -> Source:
    if not settings.file:
        raise NirsBciError("set 'file' to the export to follow")
    instrument = load_instrument(settings.instrument) if settings.instrument else Instrument()
    given = {"rate": instrument.rate, "unit": instrument.unit} | settings.read_options
    options = build(ReadOptions, given, "read_options")
    return LiveSource(GrowingFile(settings.file, instrument, options), instrument, settings)


class _ExportDecoder:
    """Reads as `nirs-bci train` would, so that a model made from earlier exports fits."""

    def __init__(self, path: Path, options: ReadOptions) -> None:
        self.corrupt = 0
        self._stream = TextStream(path, options)
        self._rate = options.rate
        self._losses = 0

    def push(self, data: bytes) -> Reading | None:
        """Line by line, so that a bad row costs only itself."""
        parts, losses = [], []
        for line in data.splitlines(keepends=True):
            if rows := self._rows(line):
                parts.append(rows)
                losses += [self._losses] + [0] * (len(rows.values) - 1)
                self._losses = 0
        return self._reading(parts, np.array(losses)) if parts else None

    def pass_over(self, data: bytes) -> None:
        """Old rows may be many, and only the first, which describe the file, matter."""
        lines = iter(data.splitlines(keepends=True))
        while self._stream.layout is None and (line := next(lines, b"")):
            self._rows(line)
        self._rows(b"".join(lines))

    def _rows(self, data: bytes) -> Rows | None:
        is_spoilt, rows = False, None
        try:
            rows = self._stream.push(data)
        except NirsBciError:
            if self._stream.layout is None:
                raise
            is_spoilt = True
        parser = self._stream.parser
        if parser and (is_spoilt or parser.footer):
            parser.footer = None  # Text among the rows must not end a whole session.
            self.corrupt += 1
            self._losses += 1
        return rows

    def _reading(self, parts: list[Rows], losses: Ints) -> Reading:
        stream = self._stream
        assert stream.layout is not None
        times = [rows.times for rows in parts if rows.times is not None]
        starts = accumulate((len(rows.values) for rows in parts), initial=0)
        return Reading(
            stream.layout,
            np.concatenate([rows.values for rows in parts]),
            nominal_rate=stream.rate or self._rate,
            times=np.concatenate(times) if times else None,
            losses=losses,
            markers=[
                (start + mark.row - rows.first, mark.label, mark.duration)
                for start, rows in zip(starts, parts, strict=False)
                for mark in rows.marks
            ],
            usable=np.concatenate([rows.usable for rows in parts]),
            origin=Origin.SIMULATED if stream.origin is Origin.SIMULATED else Origin.LIVE,
        )


class GrowingFile(Connection):
    """Rows that are already there when it connects are old, and are passed over."""

    def __init__(self, pattern: str, instrument: Instrument, options: ReadOptions) -> None:
        self.description = f"the file {pattern}"
        self._pattern = os.path.expanduser(pattern)
        self._instrument, self._options = instrument, options
        self._path = Path(self._pattern)
        self._decoder = self._new_decoder()
        self._file: BinaryIO | None = None
        # Kept between connections, so that a finished file is not read again and again.
        self._position = 0
        self._last_bytes = b""

    def _new_decoder(self) -> ByteDecoder | _ExportDecoder:
        if self._instrument.lines or self._instrument.frames:
            return ByteDecoder(self._instrument)
        return _ExportDecoder(self._path, self._options)

    def open(self, stopping: threading.Event) -> None:
        path = self._newest()
        self._file = path.open("rb", buffering=0)
        if path != self._path or not self._position or not self._is_unchanged():
            self._path, self._position, self._last_bytes = path, 0, b""
            self._decoder = self._new_decoder()
        while not stopping.is_set() and (data := self._take()):
            self._decode(data, are_old=True)

    def _newest(self) -> Path:
        names = [self._pattern] if os.path.exists(self._pattern) else glob.glob(self._pattern)
        files = [Path(name) for name in names if os.path.isfile(name)]
        if not files:
            raise NirsBciError("there is no such file yet")
        return max(files, key=lambda file: file.stat().st_mtime_ns)

    def _is_unchanged(self) -> bool:
        """Whether the bytes that were read last still stand where they stood."""
        assert self._file is not None
        size = len(self._last_bytes)
        return os.pread(self._file.fileno(), size, self._position - size) == self._last_bytes

    def _take(self) -> bytes:
        assert self._file is not None
        data = os.pread(self._file.fileno(), _PIECE, self._position)
        self._position += len(data)
        self._last_bytes = (self._last_bytes + data[-256:])[-256:]
        return data

    def _decode(self, data: bytes, are_old: bool = False) -> Reading | None:
        try:
            if not (are_old and isinstance(self._decoder, _ExportDecoder)):
                return self._decoder.push(data)
            self._decoder.pass_over(data)
        except NirsBciError:
            self._position = 0
            raise
        return None

    def read(self) -> Reading | None:
        assert self._file is not None
        deadline = time.monotonic() + READ_TIMEOUT
        while time.monotonic() < deadline:
            if not self._is_unchanged():
                raise NirsBciError("it was written anew")
            if data := self._take():
                return self._decode(data)
            time.sleep(_POLL_PERIOD)
        if not os.path.samestat(os.fstat(self._file.fileno()), self._path.stat()):
            raise NirsBciError("it was replaced")
        return None

    def details(self) -> Mapping[str, object]:
        return {"file": self._path, "corrupt rows": self._decoder.corrupt}

    def silence_hint(self) -> str:
        return "is it being written? If that happens only now and then, raise 'stall_timeout'"

    def close(self) -> None:
        if self._file is not None:
            self._file.close()
