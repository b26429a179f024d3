"""An export file, followed while the vendor's program writes it."""

import codecs
import dataclasses
import glob
import os
import threading
import time
from collections.abc import Mapping
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from nirs_bci_core.errors import NirsBciError
from nirs_bci_core.files import decode
from nirs_bci_core.origin import Origin
from nirs_bci_core.settings import build
from nirs_bci_driver.driver_settings import DriverSettings
from nirs_bci_driver.formats import format_module
from nirs_bci_driver.formats.common import extras
from nirs_bci_driver.formats.options import ReadOptions
from nirs_bci_driver.formats.text import stream
from nirs_bci_driver.formats.text.lines import JAPANESE, Line, numbered
from nirs_bci_driver.formats.text.rows import RowParser, Rows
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


class ExportDecoder:
    """Reads as `nirs-bci train` would, so that a model made from earlier exports fits."""

    def __init__(self, path: Path, options: ReadOptions) -> None:
        self.corrupt = 0
        self._path, self._options = path, options
        self._start = b""  # All bytes so far, until they hold the headings and a row.
        self._parser: RowParser | None = None
        self._unfinished = ""
        self._note = ""
        self._losses = 0

    def push(self, data: bytes, are_old: bool = False) -> Reading | None:
        """Line by line, so that a bad row costs only itself. Old rows go all at once."""
        lines = self._lines(data)
        parser, parts, losses = self._parser, [], []
        if parser is None:
            return None
        first = parser.count
        for batch in (lines[:1], lines[1:]) if are_old else ([line] for line in lines):
            try:
                rows, is_spoilt = parser.parse(batch), False
            except NirsBciError:
                rows, is_spoilt = None, True
            if is_spoilt or parser.footer:
                parser.footer = None  # Text among the rows must not end a whole session.
                self.corrupt += 1
                self._losses += 1
            if rows:
                parts.append(rows)
                losses.append(self._losses)
                self._losses = 0
        if are_old or not parts:
            return None
        if parser.note != self._note and parser.note.endswith("}"):
            self._note = parser.note
            self._describe(parser, extras.parse(parser.note, self._path))
        rows = Rows.joined(parts)
        return Reading(
            self._layout,
            rows.values,
            nominal_rate=self._options.rate or (parser.header.rate if rows.times is None else None),
            raw_counts=rows.counts,
            times=rows.times,
            losses=np.array(losses),
            markers=[(mark.row - first, mark.label, mark.duration) for mark in rows.marks],
            usable=rows.usable,
            origin=self._origin,
        )

    def _lines(self, data: bytes) -> list[Line]:
        """The lines of rows that these bytes complete."""
        skipped = 0
        if self._parser is None:
            data = self._start = self._start + data
            if (skipped := self._begin()) < 0:
                return []
        text = self._unfinished + self._text.decode(data)
        end = 1 + max(map(text.rfind, "\r\n"))
        self._unfinished = text[end:][:_PIECE]
        return numbered(text[:end])[skipped:]

    def _begin(self) -> int:
        """The number of lines above the first row; -1 until that has come."""
        whole = self._start[: 1 + max(map(self._start.rfind, b"\r\n"))]
        whole += bytes(len(whole) % 2)  # The other half of a line end in UTF-16.
        path, options = self._path, self._options
        lines = numbered(decode(whole, options.encoding, JAPANESE).text)
        try:
            name = stream.find_top(lines, path, options)[0]
        except stream.NoHeadingsError:
            if len(lines) > stream.MOST_LINES_ABOVE:
                raise
            return -1
        text, encoding = decode(whole, options.encoding, stream.encodings_of(name))
        name, top, place = stream.find_top(numbered(text), path, options)
        self._text = codecs.getincrementaldecoder(encoding)("replace")
        self._parser, self._start = RowParser(top, format_module(name).header(top)), b""
        self._describe(self._parser, {})
        return place

    def _describe(self, parser: RowParser, note: dict[str, Any]) -> None:
        """Our own note tells of the channels, and that a run is simulated."""
        montage = extras.restore_montage(parser.layout.montage, note)
        montage = montage.with_separation(self._options.separation_in_metres)
        self._layout = dataclasses.replace(parser.layout, montage=montage)
        is_simulated = note.get("origin") == Origin.SIMULATED.word
        self._origin = Origin.SIMULATED if is_simulated else Origin.LIVE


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

    def _new_decoder(self) -> ByteDecoder | ExportDecoder:
        if self._instrument.lines or self._instrument.frames:
            return ByteDecoder(self._instrument)
        return ExportDecoder(self._path, self._options)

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
            if isinstance(self._decoder, ExportDecoder):
                return self._decoder.push(data, are_old)
            return self._decoder.push(data)
        except NirsBciError:
            self._position = 0
            raise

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
