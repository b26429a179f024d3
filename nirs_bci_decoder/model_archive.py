"""The zip that holds a model, read without trusting any size that it declares."""

import io
import json
import math
import tokenize
import zipfile
from typing import Any

import numpy as np

from nirs_bci_core.arrays import Floats
from nirs_bci_core.errors import NirsBciError

DESCRIPTION = "model.json"
LARGEST_DESCRIPTION = 4 << 20
_LARGEST_CONTENT = 1 << 30
# Learned numbers hardly compress, so much content in a small file is no model.
_ALWAYS_PLAUSIBLE = 64 << 20
_MOST_COMPRESSION = 100
_NPY: Any = np.lib.format  # It has types only in numpy 2.
_HEADER_READERS = {(1, 0): _NPY.read_array_header_1_0, (2, 0): _NPY.read_array_header_2_0}


class ModelArchive:
    def __init__(self, archive: zipfile.ZipFile) -> None:
        self._archive = archive
        self._arrays: dict[str, Floats] = {}
        content = sum(member.file_size for member in archive.infolist())
        packed = sum(member.compress_size for member in archive.infolist())
        if content > min(_LARGEST_CONTENT, max(_ALWAYS_PLAUSIBLE, _MOST_COMPRESSION * packed)):
            raise NirsBciError(f"it is too large to be a model: it unpacks to {content >> 20} MB")

    def description(self) -> Any:
        """Empty if there is none."""
        if DESCRIPTION not in self._archive.namelist():
            return {}
        size = self._archive.getinfo(DESCRIPTION).file_size
        if size > LARGEST_DESCRIPTION:
            raise NirsBciError(f"it is too large to be a model: {DESCRIPTION} has {size >> 20} MB")
        return json.loads(self._content(DESCRIPTION))

    def array(self, name: str) -> Floats:
        """One that is named many times takes its memory once."""
        if name not in self._arrays:
            content = io.BytesIO(self._content(name))
            try:
                shape, _, dtype = _HEADER_READERS[_NPY.read_magic(content)](content)
            except (SyntaxError, tokenize.TokenError) as error:
                raise NirsBciError("it is damaged: an array's header cannot be read") from error
            held = (len(content.getbuffer()) - content.tell()) // max(1, dtype.itemsize)
            # An axis of length 0 must not hide a huge one.
            if math.prod(shape) > held or math.prod(filter(None, shape)) > _LARGEST_CONTENT:
                raise NirsBciError(
                    f"it is damaged: an array declares the shape {shape}, but holds {held} values"
                )
            content.seek(0)
            self._arrays[name] = np.load(content, allow_pickle=False)
        return self._arrays[name]

    def _content(self, name: str) -> bytes:
        member = self._archive.getinfo(name)
        # Only these two are unpacked no further than is asked for.
        if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise NirsBciError("it was packed again with a compression other than deflate")
        with self._archive.open(member) as stream:
            return stream.read(member.file_size + 1)
