"""A drive record: a folder with `record.jsonl`, and copies of the model and the robot file.

The first line names the format. Each further one is an entry: a JSON object with its number `n`,
its `time` in seconds from the start, its `kind`, and that kind's fields.
"""

import contextlib
import hashlib
import itertools
import json
import math
import os
from collections.abc import Mapping
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Any

from nirs_bci_core import __version__
from nirs_bci_core.errors import NirsBciError
from nirs_bci_core.files import atomic_path, os_reason

FORMAT = "nirs_bci drive record"
VERSION = 1
DRIVES = "drives"  # Within the data folder.
FILE_NAME = "record.jsonl"
# An empty file, which even a full disk takes. It exists while entries wait to be written.
WRITE_FAILED = "write-failed"

_LARGEST_BACKLOG = 1 << 24
_LARGEST_RECORD = 1 << 30
_LONGEST_TIME = 1e9


@dataclass(frozen=True)
class Entry:
    time: float
    kind: str
    fields: Mapping[str, Any]

    def text(self, key: str) -> str:
        value = self.fields.get(key)
        return "" if value is None else str(value)


@dataclass(frozen=True)
class Record:
    folder: Path
    started: datetime
    header: Entry
    entries: tuple[Entry, ...]  # In the order of time.
    missing: int  # Entries before the last that are damaged or gone.
    write_failed: bool


def sha256(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


class RecordWriter:
    """Each entry is written at once. What the disk refuses waits in memory, and is tried again."""

    def __init__(self, data_folder: Path, started: datetime, namespace: str) -> None:
        self.problem = ""
        self.folder = data_folder / DRIVES / started.strftime("%Y-%m-%d-%H%M%S")
        self._file: int | None = None
        self._has_folder = False
        self._numbers = itertools.count(1)
        self._copies: dict[str, bytes] = {}
        self._syncer = ThreadPoolExecutor(1, "drive record")
        self._sync: Future[None] | None = None
        header = {"format": FORMAT, "version": VERSION, "started": started.isoformat()}
        self._backlog = _line(header | {"nirs_bci": __version__, "namespace": namespace})
        self._write()

    def add(self, entry: Entry) -> None:
        line = {"n": next(self._numbers), "time": round(entry.time, 4), "kind": entry.kind}
        if len(self._backlog) < _LARGEST_BACKLOG:
            self._backlog += _line({**line, **entry.fields})
        if not self.problem:
            self._write()

    def keep_copy(self, stem: str, suffix: str, content: bytes) -> str:
        """Return the copy's name."""
        name = f"{stem}-{sha256(content)[:12]}{suffix}"
        self._copies[name] = content
        return name

    def flush(self) -> None:
        """Call this about once a second."""
        self._write()
        if self._file is not None and (self._sync is None or self._sync.done()):
            self._sync = self._syncer.submit(os.fsync, self._file)

    def close(self) -> None:
        self.flush()
        self._syncer.shutdown()
        if self._file is not None:
            os.close(self._file)
            self._file = None

    def _write(self) -> None:
        try:
            file = self._open() if self._file is None else self._file
            while self._backlog:
                del self._backlog[: os.write(file, self._backlog)]
            for name in list(self._copies):
                with atomic_path(self.folder / name) as partial:
                    partial.write_bytes(self._copies[name])
                del self._copies[name]
            if not os.fstat(file).st_nlink:
                raise NirsBciError(f"{self.folder / FILE_NAME} was deleted")
            if self.problem:
                (self.folder / WRITE_FAILED).unlink(missing_ok=True)
            self.problem = ""
        except OSError as error:
            self._fail(f"cannot write in {self.folder}: {os_reason(error)}")
        except NirsBciError as error:
            self._fail(str(error))

    def _fail(self, problem: str) -> None:
        self.problem = problem
        if self._has_folder:
            with contextlib.suppress(OSError):
                (self.folder / WRITE_FAILED).touch()

    def _open(self) -> int:
        wanted, numbers = self.folder, itertools.count(2)
        wanted.parent.mkdir(parents=True, exist_ok=True)
        while not self._has_folder:
            try:
                self.folder.mkdir()
                self._has_folder = True
            except FileExistsError:  # Another namespace's, begun in the same second.
                self.folder = wanted.with_name(f"{wanted.name}-{next(numbers)}")
        self._file = os.open(self.folder / FILE_NAME, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o666)
        return self._file


def _line(content: Mapping[str, Any]) -> bytearray:
    return bytearray(json.dumps(content).encode() + b"\n")


def find_records(path: Path) -> list[Path]:
    """The folders of the records in a data folder, oldest first; or of the one that is named."""
    if not path.exists():
        raise NirsBciError(f"there is no {path}; name the data folder, or a record in its drives/")
    if path.is_file():
        return [path]
    if (path / FILE_NAME).exists() or (path / WRITE_FAILED).exists():
        return [path / FILE_NAME]
    found = [*path.glob(f"{DRIVES}/*/{FILE_NAME}"), *path.glob(f"*/{FILE_NAME}")]
    if not found:
        raise NirsBciError(
            f"{path} holds no drive record; every launch with a commander keeps one in the "
            f"{DRIVES}/ of its data folder"
        )
    return sorted(found, key=lambda file: file.parent.name)


def read_record(path: Path) -> Record:
    """All that is whole. `path` is the record's file."""
    write_failed = path.with_name(WRITE_FAILED).exists()
    try:
        with path.open("rb") as file:
            lines = file.read(_LARGEST_RECORD).decode("utf-8-sig", "replace").split("\n")
    except OSError as error:
        if not write_failed:
            raise NirsBciError(f"cannot read {path}: {os_reason(error)}") from error
        lines = []
    header, *others = [_parse(line) for line in lines if line.strip()] or [{}]
    if header.get("format") != FORMAT:
        if write_failed:
            raise NirsBciError(f"{path} is empty: the disk was full, or failed, all along")
        raise NirsBciError(f"{path} is not a drive record, or its first line is damaged")
    try:
        if header["version"] > VERSION:
            raise NirsBciError(
                f"{path} has record format {header['version']}, but this nirs_bci reads up to "
                f"{VERSION}; upgrade nirs_bci"
            )
        started = datetime.fromisoformat(header["started"])
    except (LookupError, TypeError, ValueError):
        raise NirsBciError(f"the first line of {path} is damaged") from None
    entries = {
        line.pop("n"): Entry(line.pop("time"), line.pop("kind"), line)
        for line in others
        if _is_entry(line)
    }
    ordered = tuple(sorted(entries.values(), key=lambda entry: entry.time))
    missing = max(entries, default=0) - len(entries)
    return Record(path.parent, started, Entry(0, "", header), ordered, missing, write_failed)


def _parse(line: str) -> dict[str, Any]:
    try:
        content = json.loads(line)
    except (ValueError, RecursionError):
        return {}
    return content if isinstance(content, dict) else {}


def _is_entry(line: Mapping[str, Any]) -> bool:
    number, time = line.get("n"), line.get("time", math.nan)
    is_timed = isinstance(time, (int, float)) and abs(time) < _LONGEST_TIME
    return is_timed and isinstance(number, int) and number > 0 and isinstance(line.get("kind"), str)
