"""A check of a classic MATLAB file's elements, since SciPy crashes on one of a wrong type."""

import struct
import zlib
from collections.abc import Iterator, Sequence
from typing import BinaryIO

from nirs_bci_driver.formats.common import limits

_MATRIX, _COMPRESSED = 14, 15
_NUMBERS_AND_TEXT = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16, 17, 18}
_CONTAINERS = {1, 2, 3, 16, 17}  # The classes cell, struct, object, function and opaque.
_SPARSE, _COMPLEX = 5, 0x800
_HEADER_BYTES = 128


def check_variables(file: BinaryIO, wanted: Sequence[bool]) -> None:
    """Raises ValueError. `wanted` says for each variable, in the file's order, if it is read."""
    file.seek(0)
    header = file.read(_HEADER_BYTES)
    order = "<" if header.endswith(b"IM") else ">"
    if 0 in header[:4]:  # Version 4 has no elements.
        return
    for is_wanted in wanted:
        kind, size = struct.unpack(f"{order}II", file.read(8))
        if not is_wanted:
            file.seek(size, 1)
            continue
        limits.check_memory(size)
        data = memoryview(file.read(size))
        if kind == _COMPRESSED:
            _, size = struct.unpack(f"{order}II", zlib.decompressobj().decompress(data, 8))
            limits.check_memory(size)
            data = memoryview(zlib.decompressobj().decompress(data, 8 + size))[8:]
        _check_matrix(data, order)


def _check_matrix(data: memoryview, order: str) -> None:
    """It has flags, dimensions and a name, and then its values or its members."""
    if not data:
        return
    [flags] = struct.unpack_from(f"{order}I", data, 8)
    is_container, count = (flags & 0xFF) in _CONTAINERS, 1
    for kind, content in _elements(data[16:], order):
        count += 1
        if kind == _MATRIX and is_container:
            _check_matrix(content, order)
        elif kind not in _NUMBERS_AND_TEXT:
            raise ValueError(f"an element has the unknown type {kind}")
    if not is_container and count < 4 + 2 * (flags & 0xFF == _SPARSE) + bool(flags & _COMPLEX):
        raise ValueError("an array lacks its values")


def _elements(data: memoryview, order: str) -> Iterator[tuple[int, memoryview]]:
    start = 0
    while start + 8 <= len(data):
        kind, size = struct.unpack_from(f"{order}II", data, start)
        if kind >> 16:  # A small element lies within its tag.
            kind, size = kind & 0xFFFF, 0
        yield kind, data[start + 8 : start + 8 + size]
        start += 8 + size + -size % 8
