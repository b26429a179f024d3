"""A run that is written down as it comes, so that a crash or a kill loses none of it.

The file is MAGIC and then records: the sizes of two parts and their CRC-32, a JSON description,
and for samples their little-endian doubles followed by their usable flags.
"""

import dataclasses
import fcntl
import itertools
import json
import os
import struct
import time
import zlib
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from nirs_bci_core.chunk import Chunk
from nirs_bci_core.errors import NirsBciError
from nirs_bci_core.files import os_reason
from nirs_bci_core.montage import Channel, Kind, Montage
from nirs_bci_core.origin import Origin
from nirs_bci_core.recording import Event, Recording
from nirs_bci_core.settings import build
from nirs_bci_driver.formats import write_recording
from nirs_bci_driver.formats.common.collector import Collector, Cue, difference
from nirs_bci_driver.formats.common.extras import channel_fields
from nirs_bci_driver.formats.options import ReadOptions

__all__ = ["SUFFIX", "Cue", "Journal", "read", "recognises", "recover"]

MAGIC = b"nirs_bci journal 1\n"
SUFFIX = ".journal"

_FRAME = struct.Struct("<III")
_SYNC_PERIOD = 1.0
_ROUNDING = 1e-6


class Journal:
    """Writes `<output>.journal`, which `finish` turns into `output`."""

    def __init__(
        self,
        output: Path,
        identity: Mapping[str, str] | None = None,
        metadata: Mapping[str, str] | None = None,
    ) -> None:
        """`identity`, such as {"SubjectID": "p01"}, and `metadata` go into the finished file."""
        self.samples = 0
        self._first: Chunk | None = None
        self._synced = time.monotonic()
        for candidate in _names(output):
            self.path = candidate.with_name(candidate.name + SUFFIX)
            try:
                if not candidate.exists():
                    self._file = self.path.open("xb", buffering=0)
                    break
            except FileExistsError:
                continue
            except OSError as error:
                raise NirsBciError(f"cannot write {self.path}: {os_reason(error)}") from error
        fcntl.flock(self._file, fcntl.LOCK_EX)  # Ends with the process, however that ends.
        start = {"date": time.strftime("%Y-%m-%d"), "time": time.strftime("%H:%M:%S")}
        run = {"metadata": start | dict(metadata or {}), "identity": dict(identity or {})}
        try:
            self._write(MAGIC)
            self._append({"type": "run", **run})
        except NirsBciError:
            self.path.unlink()
            self.close()
            raise

    def add_chunk(self, chunk: Chunk) -> None:
        """Refuses a chunk whose channels, unit or rate differ from the first one's."""
        if self._first is None:
            self._first = chunk
            self._append(
                {
                    "type": "montage",
                    "kind": chunk.kind.value,
                    "unit": chunk.unit,
                    "channels": [channel_fields(each) for each in chunk.montage.channels],
                    "wavelengths": chunk.montage.wavelengths,
                }
            )
        elif problem := difference(chunk, self._first):
            raise NirsBciError(f"{problem} during the recording")
        description = {
            "type": "samples",
            "count": len(chunk),
            "rate": float(chunk.rate),
            "first_sample": int(chunk.first_sample),
            "stream_id": int(chunk.stream_id),
            "stamp": float(chunk.stamp),
            "origin": int(chunk.origin),
        }
        data = chunk.values.astype("<f8").tobytes() + chunk.usable.astype(np.uint8).tobytes()
        self._append(description, data)
        self.samples += len(chunk)

    def add_cue(self, cue: Cue) -> None:
        """`Cue.of(marker)` makes one from a message."""
        self._append({"type": "cue", **dataclasses.asdict(cue)})

    def add_marker(self, marker: Cue) -> None:
        """Another program's marker. Unlike a cue it is kept as it is, and ends no other."""
        self._append({"type": "marker", **dataclasses.asdict(marker)})

    def finish(self) -> Path | None:
        """Write the recording, and remove the journal. Gives its path; None without samples.

        A name that is taken gets a number. EEG becomes CSV, since SNIRF cannot hold it.
        """
        with self._file:
            return _convert(self.path)

    def close(self) -> None:
        """Stop writing, and leave the journal to `recover`."""
        self._file.close()

    def _append(self, description: dict[str, Any], data: bytes = b"") -> None:
        text = json.dumps(description).encode()
        self._write(_FRAME.pack(len(text), len(data), zlib.crc32(text + data)) + text + data)

    def _write(self, data: bytes) -> None:
        start = self._file.tell()
        try:
            while data:
                data = data[self._file.write(data) :]
            if time.monotonic() - self._synced > _SYNC_PERIOD:  # Against a loss of power.
                os.fdatasync(self._file)
                self._synced = time.monotonic()
        except OSError as error:
            self._file.truncate(self._file.seek(start))  # Half a record would hide all later ones.
            raise NirsBciError(f"cannot write {self.path}: {os_reason(error)}") from error


def recover(journal: Path) -> Path | None:
    """Finish a journal that was left behind. None if it is in use, or holds no samples."""
    with journal.open("rb") as file:
        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            return None
        # An empty one is about to be locked by its writer; a removed one has just been finished.
        status = os.fstat(file.fileno())
        return _convert(journal) if status.st_size and status.st_nlink else None


def recognises(path: Path, head: bytes) -> bool:
    return head.startswith(MAGIC[:-2])


def read(path: Path, options: ReadOptions) -> Recording:
    recording = _load(path)
    if recording is None:
        raise NirsBciError("it has no samples")
    return recording


def _convert(journal: Path) -> Path | None:
    recording, output = _load(journal), None
    if recording is not None:
        wanted = journal.with_suffix("")
        if recording.kind is Kind.EEG and wanted.suffix == ".snirf":
            wanted = wanted.with_suffix(".csv")
        output = next(name for name in _names(wanted) if not name.exists())
        write_recording(recording, output, keep_identity=True)
    journal.unlink()
    return output


def _names(path: Path) -> Iterator[Path]:
    yield path
    for number in itertools.count(2):
        yield path.with_stem(f"{path.stem}-{number}")


def _load(path: Path) -> Recording | None:
    collector, run = Collector(), {}
    with path.open("rb") as file:
        if file.read(len(MAGIC)) != MAGIC:
            raise NirsBciError(f"{path} is not a journal of this version of nirs_bci")
        for record, data in _records(file, path):
            record_type = record.pop("type")
            if record_type == "run":
                run = record
            elif record_type == "montage":
                kind, unit = Kind(record["kind"]), record["unit"]
                channels = tuple(build(Channel, each) for each in record["channels"])
                montage = Montage(channels, tuple(record["wavelengths"]))
            elif record_type in ("cue", "marker"):
                collector.add_cue(Cue(**record), is_kept=record_type == "marker")
            else:
                collector.add_chunk(_chunk(record, data, kind, montage, unit))
    if not collector.samples:
        return None
    recording = collector.recording(str(path))
    end = recording.duration
    events = (  # After a crash, nothing has closed the cue that was on show.
        Event(e.onset, end - e.onset, e.label) if e.duration and e.end > end + _ROUNDING else e
        for e in recording.events
    )
    return dataclasses.replace(recording, events=tuple(events), **run)


def _chunk(record: dict[str, Any], data: bytes, kind: Kind, montage: Montage, unit: str) -> Chunk:
    shape = (record.pop("count"), len(montage))
    flags = shape[0] * shape[1]
    values = np.frombuffer(data[: len(data) - flags], "<f8").reshape(*shape, -1)
    usable = np.frombuffer(data[len(data) - flags :], np.uint8).reshape(shape) != 0
    origin = Origin(record.pop("origin"))
    return Chunk(kind, values, usable, montage=montage, unit=unit, origin=origin, **record)


def _records(file: BinaryIO, path: Path) -> Iterator[tuple[dict[str, Any], bytes]]:
    """The records up to the first that is incomplete, as the last may be after a crash."""
    size = os.fstat(file.fileno()).st_size
    while len(frame := file.read(_FRAME.size)) == _FRAME.size:
        text_size, data_size, checksum = _FRAME.unpack(frame)
        if text_size == 0 or text_size + data_size > size - file.tell():
            return
        content = file.read(text_size + data_size)
        if zlib.crc32(content) != checksum:
            if file.read(size).strip(b"\0"):
                raise NirsBciError(f"{path} is damaged in its middle")
            return
        yield json.loads(content[:text_size]), content[text_size:]
