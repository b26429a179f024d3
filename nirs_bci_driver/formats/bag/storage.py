"""The messages in one MCAP or sqlite3 file of a bag, in the order in which they are stored.

Indexes and metadata are not used, since a recorder that was killed has written none.
"""

import contextlib
import importlib
import io
import os
import shutil
import sqlite3
import struct
import tempfile
import zlib
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

from nirs_bci_core.errors import NirsBciError
from nirs_bci_core.optional import require
from nirs_bci_driver.formats.common import limits
from nirs_bci_driver.formats.common.isolation import isolated

MCAP_MAGIC = b"\x89MCAP0\r\n"
SQLITE_MAGIC = b"SQLite format 3\0"
ZSTD_MAGIC = b"\x28\xb5\x2f\xfd"

_FOOTER, _SCHEMA, _CHANNEL, _MESSAGE, _CHUNK, _DATA_END = 0x02, 0x03, 0x04, 0x05, 0x06, 0x0F
_RECORD = struct.Struct("<BQ")
_CHUNK_HEAD = struct.Struct("<16xQI")
_MESSAGE_HEAD = struct.Struct("<H4xQ8x")
_LARGEST_RECORD = 1 << 30
_SPARE_BYTES = 32 << 20


class CutShortError(Exception):
    """The rest of the file is missing or damaged."""


@dataclass(frozen=True)
class Topic:
    name: str
    type: str
    type_hash: str = ""


class Message(NamedTuple):
    topic: Topic
    data: bytes
    time: int  # When it was recorded, in nanoseconds.


Messages = Iterator[Message]


def read_messages(path: Path, types: Collection[str]) -> Messages:
    """The messages of these types. Raises CutShortError after the last whole one, if need be."""
    limits.check_file(path)
    messages, is_cut = isolated(lambda: _all_messages(path, types), path)
    yield from messages
    if is_cut:
        raise CutShortError


def _all_messages(path: Path, types: Collection[str]) -> tuple[list[Message], bool]:
    """A few kB may unpack to gigabytes, so neither a record nor all messages may exceed `most`."""
    most = _SPARE_BYTES + limits.MOST_SWELLING * path.stat().st_size
    messages, size = [], 0
    try:
        for topic, stored, time in _messages(path, types, most):
            # `--compression-mode message` packs each one, in either kind of storage.
            data = _decompressed(stored, "zstd", most) if stored.startswith(ZSTD_MAGIC) else stored
            messages.append(Message(topic, data, time))
            _check_size(size := size + len(data) + _MESSAGE_HEAD.size, most)
    except CutShortError:
        return messages, True
    return messages, False


def _check_size(size: int, most: int) -> None:
    if size > most:
        raise NirsBciError("its bytes unpack to far more than any recording's do")
    limits.check_memory(size)


def _messages(path: Path, types: Collection[str], most: int) -> Messages:
    with path.open("rb") as file:
        head = file.read(len(SQLITE_MAGIC) + 2)
        if head.startswith(MCAP_MAGIC):
            file.seek(len(MCAP_MAGIC))
            yield from _Mcap(types, most).messages(file)
        elif head.startswith(SQLITE_MAGIC):
            page = struct.unpack(">H", head[-2:])[0]
            with _whole_pages(path, page if page > 1 else 1 << 16) as whole:
                yield from _sqlite_messages(whole, types)
            if whole != path:
                raise CutShortError
        elif head.startswith(ZSTD_MAGIC) and path.suffix == ".zstd":
            file.seek(0)
            with tempfile.NamedTemporaryFile() as unpacked:
                for piece in _zstd_pieces(file, limits.LARGEST_FILE):
                    unpacked.write(piece)
                    if unpacked.tell() > 10 * most:  # Blank images pack well.
                        _check_size(unpacked.tell(), most)
                unpacked.flush()
                yield from _messages(Path(unpacked.name), types, most)
        elif MCAP_MAGIC.startswith(head) or SQLITE_MAGIC.startswith(head):
            raise CutShortError
        else:
            raise NirsBciError(f"{path.name} is neither an MCAP nor an sqlite3 file")


class _Mcap:
    """Walks the records itself, since the library gives up a whole chunk that is cut short."""

    def __init__(self, types: Collection[str], most: int) -> None:
        self._types, self._most = types, most
        self._schemas: dict[int, str] = {}
        self._topics: dict[int, Topic] = {}

    def messages(self, file: BinaryIO, in_chunk: bool = False) -> Messages:
        while len(head := file.read(_RECORD.size)) == _RECORD.size:
            opcode, size = _RECORD.unpack(head)
            if opcode in (_DATA_END, _FOOTER) and not in_chunk:
                return
            if opcode == 0 or size > _LARGEST_RECORD:
                raise CutShortError
            record = io.BytesIO(file.read(min(size, self._most)))
            is_whole = len(record.getbuffer()) == size
            try:
                if opcode == _CHUNK and not in_chunk:
                    content = _chunk_content(record, is_whole, self._most)
                    yield from self.messages(content, in_chunk=True)
                elif is_whole:
                    yield from self._record(opcode, record)
            except (struct.error, UnicodeDecodeError) as error:
                raise CutShortError from error
            if not is_whole:
                raise CutShortError
        if head or not in_chunk:
            raise CutShortError

    def _record(self, opcode: int, record: BinaryIO) -> Messages:
        if opcode == _MESSAGE:
            channel, time = _MESSAGE_HEAD.unpack(record.read(_MESSAGE_HEAD.size))
            if channel in self._topics:
                yield Message(self._topics[channel], record.read(), time)
        elif opcode == _SCHEMA:
            [number] = _take("<H", record)
            self._schemas[number] = _string(record)
        elif opcode == _CHANNEL:
            number, schema = _take("<HH", record)
            name, encoding = _string(record), _string(record)
            pairs, about = io.BytesIO(record.read(_take("<I", record)[0])), {}
            while pairs.tell() < len(pairs.getbuffer()):
                key = _string(pairs)
                about[key] = _string(pairs)
            if self._schemas.get(schema) in self._types and encoding == "cdr":
                digest = about.get("topic_type_hash", "")
                self._topics[number] = Topic(name, self._schemas[schema], digest)


def _take(layout: str, record: BinaryIO) -> tuple[Any, ...]:
    return struct.unpack(layout, record.read(struct.calcsize(layout)))


def _string(record: BinaryIO) -> str:
    return record.read(_take("<I", record)[0]).decode()


def _chunk_content(record: BinaryIO, is_whole: bool, most: int) -> BinaryIO:
    size, checksum = _CHUNK_HEAD.unpack(record.read(_CHUNK_HEAD.size))
    compression = _string(record)
    content = record.read(min(_take("<Q", record)[0], _LARGEST_RECORD))
    if size > _LARGEST_RECORD or compression not in ("", "zstd", "lz4"):
        raise CutShortError
    if compression:
        _check_size(size, most)
        content = _decompressed(content, compression, size)
    if is_whole and checksum and zlib.crc32(content) != checksum:
        raise CutShortError
    return io.BytesIO(content)


def _codec(name: str) -> Any:
    require("mcap")  # It brings both codecs with it.
    return importlib.import_module(name)


def _decompressed(data: bytes, compression: str, most: int) -> bytes:
    """As much as there is, even of a frame that is cut short."""
    if compression == "lz4":
        try:
            return bytes(_codec("lz4.frame").LZ4FrameDecompressor().decompress(data, most))
        except RuntimeError as error:
            raise CutShortError from error
    return b"".join(_zstd_pieces(io.BytesIO(data), most))


def _zstd_pieces(file: BinaryIO, most: int) -> Iterator[bytes]:
    zstandard = _codec("zstandard")
    try:
        for piece in zstandard.ZstdDecompressor().read_to_iter(file):
            most -= len(piece)
            if most < 0:
                raise CutShortError
            yield piece
    except zstandard.ZstdError as error:
        raise CutShortError from error


@contextlib.contextmanager
def _whole_pages(path: Path, page: int) -> Iterator[Path]:
    """sqlite fills up a page that is cut short with zeros, which would pass for samples."""
    size = path.stat().st_size
    if size % page == 0:
        yield path
        return
    with tempfile.TemporaryDirectory() as folder:
        copy = shutil.copyfile(path, Path(folder, path.name))
        os.truncate(copy, size - size % page)
        yield copy


def _sqlite_messages(path: Path, types: Collection[str]) -> Messages:
    # A killed recorder leaves its newest messages in a log, which `immutable` would pass over.
    has_log = path.with_name(f"{path.name}-wal").exists()
    address = f"{path.resolve().as_uri()}?mode=ro{'' if has_log else '&immutable=1'}"
    try:
        with contextlib.closing(sqlite3.connect(address, uri=True)) as database:
            database.row_factory = sqlite3.Row
            database.execute("PRAGMA writable_schema = ON")  # Also opens a file that is cut short.
            tables = database.execute("SELECT name FROM sqlite_master WHERE type = 'table'")
            if path.stat().st_size and not {"topics", "messages"} <= {
                row["name"] for row in tables
            }:
                raise NirsBciError(f"{path.name} is an sqlite3 database, but not a bag")
            topics = {
                row["id"]: Topic(row["name"], row["type"], row.get("type_description_hash", ""))
                for row in map(dict, database.execute("SELECT * FROM topics"))
                if row["type"] in types
            }
            # In the order of the rows, since the index of times may be damaged or missing.
            query = "SELECT topic_id, data, timestamp FROM messages WHERE topic_id IN"
            marks = ", ".join("?" * len(topics))
            rows = database.execute(f"{query} ({marks}) ORDER BY id", list(topics))
            yield from (Message(topics[number], data, time) for number, data, time in rows)
    except sqlite3.DatabaseError as error:
        raise CutShortError from error
