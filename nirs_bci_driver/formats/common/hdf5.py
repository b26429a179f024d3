"""HDF5 as programs really write it: scalars in arrays, strings of every kind, names in any case."""

import math
import os
import re
from typing import Any

import h5py
import numpy as np
from h5py._objects import phil

from nirs_bci_core.arrays import Floats
from nirs_bci_core.errors import NirsBciError
from nirs_bci_core.files import decode
from nirs_bci_driver.formats.text.lines import WESTERN

_LARGEST_DESCRIPTION = 10_000_000  # Elements of any dataset but the samples and their times.

# Files are read in a forked child, which must not inherit h5py's lock from a thread that writes.
os.register_at_fork(before=phil.acquire, after_in_parent=phil.release, after_in_child=phil.release)


class Group:
    """Uses h5py's low level, which is thrice as quick on the many scalars of a measurement list."""

    def __init__(self, handle: Any, path: str = "", encoding: str | None = None) -> None:
        """`handle` is the `id` of an h5py file or group."""
        self.path = path
        self._handle, self._encoding = handle, encoding
        stored: list[bytes] = []
        handle.links.iterate(stored.append)
        self._stored = {self._decoded(name): name for name in stored}
        self._folded = {name.lower(): own for name, own in self._stored.items()}
        self.names = list(self._stored)

    def __contains__(self, name: str) -> bool:
        return name.lower() in self._folded

    def group(self, name: str) -> "Group":
        return Group(self._open(name, h5py.h5g.GroupID), f"{self.path}/{name}", self._encoding)

    def indexed(self, stem: str) -> list[str]:
        """The members `stem`, `stem1`, `stem2` and so on, in the order of their numbers."""
        matches = (re.fullmatch(rf"{stem}(\d*)", name, re.IGNORECASE) for name in self.names)
        return [match[0] for match in sorted(filter(None, matches), key=lambda m: int(m[1] or 1))]

    def dataset(self, name: str) -> Any:
        """A dataset that has not been read, so that its size can be checked."""
        return h5py.Dataset(self._open(name, h5py.h5d.DatasetID), readonly=True)

    def array(self, name: str) -> Any:
        """A small dataset; empty if there is none."""
        if name not in self:
            return np.empty(0)
        handle = self._open(name, h5py.h5d.DatasetID)
        shape, dtype = handle.shape, handle.dtype
        if shape is None or 0 in shape:
            return np.empty(0)
        if math.prod(shape) * max(1, dtype.itemsize // 8) > _LARGEST_DESCRIPTION:
            raise NirsBciError(f"{self.path}/{name} is far too large, with the shape {shape}")
        array = np.zeros(shape, dtype)
        handle.read(h5py.h5s.ALL, h5py.h5s.ALL, array)
        return array

    def numbers(self, name: str) -> Floats:
        array = self.array(name)
        if array.dtype.kind in "SO" and not any(self.texts(name)):  # A field that was left blank.
            return np.empty(0)
        try:
            return np.asarray(array, dtype=np.float64)
        except (TypeError, ValueError):
            raise NirsBciError(f"{self.path}/{name} does not hold numbers") from None

    def texts(self, name: str) -> list[str]:
        """One string for each element, or for each row of a matrix of characters."""
        array = self.array(name)
        if array.dtype in ("S1", np.uint8, np.int8, np.uint16) and array.ndim == 2:
            return [self._joined(row) for row in array]
        return [self._decoded(item) for item in array.ravel().tolist()]

    def text(self, name: str) -> str:
        """One string, though it may be stored in an array or as separate characters."""
        return self._joined(self.array(name).ravel())

    def is_dataset(self, name: str) -> bool:
        return isinstance(self._open(name), h5py.h5d.DatasetID)

    def _open(self, name: str, cls: type = object) -> Any:
        """A file may not point at other files, which would be read in its name."""
        place = f"{self.path}/{name}"
        stored = self._stored.get(name) or self._folded.get(name.lower())
        if stored is None:
            raise NirsBciError(f"{place} is missing")
        if self._handle.links.get_info(stored).type == h5py.h5l.TYPE_EXTERNAL:
            raise NirsBciError(f"{place} is a link to another file")
        handle = h5py.h5o.open(self._handle, stored)
        if not isinstance(handle, cls):
            raise NirsBciError(f"{place} is not a {cls.__name__.removesuffix('ID').lower()}")
        if isinstance(handle, h5py.h5d.DatasetID):
            storage = handle.get_create_plist()
            if storage.get_external_count() or storage.get_layout() == h5py.h5d.VIRTUAL:
                raise NirsBciError(f"{place} keeps its data in another file")
        return handle

    def _joined(self, array: Any) -> str:
        if array.dtype in (np.uint8, np.int8):
            return self._decoded(array.tobytes())
        if array.dtype == np.uint16:
            return self._decoded(array.astype("<u2").tobytes().decode("utf-16-le", "replace"))
        items = array.tolist()
        are_letters = all(isinstance(item, bytes) and len(item) <= 1 for item in items)
        return self._decoded(b"".join(items) if are_letters else items[0])

    def _decoded(self, item: object) -> str:
        if isinstance(item, bytes):
            data = item.partition(b"\0")[0]
            # Nearly all is ASCII, which spares each child the import of the decoder.
            item = data.decode() if data.isascii() else decode(data, self._encoding, WESTERN).text
        return (f"{item:g}" if isinstance(item, float) else str(item)).partition("\0")[0].strip()
