"""Variables from MATLAB files, both the classic kind and version 7.3, which is HDF5."""

import math
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from scipy.io import matlab

from nirs_bci_driver.formats.common import limits
from nirs_bci_driver.formats.common.hdf5 import Group
from nirs_bci_driver.formats.common.isolation import isolated

_DEEPEST = 1  # Of structs within structs.


def load_variables(path: Path, names: Sequence[str]) -> dict[str, Any]:
    """Those of `names` that exist: structs as dicts, text as str, and arrays squeezed."""
    with path.open("rb") as file:
        is_hdf5 = file.read(10) == b"MATLAB 7.3"
    load = _load_hdf5 if is_hdf5 else _load_classic
    return isolated(lambda: load(path, names), path)


def _check_shape(shape: Sequence[int]) -> None:
    longest = max(1, *shape, 1)
    limits.check_size(longest, math.prod(shape) // longest)


def _load_classic(path: Path, names: Sequence[str]) -> dict[str, Any]:
    with path.open("rb") as file, warnings.catch_warnings():
        warnings.simplefilter("ignore")  # They concern variables that are not read.
        for name, shape, _ in matlab.whosmat(file):
            if name in names:
                _check_shape(shape)
        variables = matlab.loadmat(file, variable_names=names, simplify_cells=True)
    return {
        name: value.toarray() if hasattr(value, "toarray") else value
        for name, value in variables.items()
        if name in names
    }


def _load_hdf5(path: Path, names: Sequence[str]) -> dict[str, Any]:
    def value(dataset: Any, depth: int) -> Any:
        _check_shape(dataset.shape or ())
        array = np.asarray(dataset[()]).T
        if dataset.attrs.get("MATLAB_empty"):
            return np.empty(0)
        if dataset.attrs.get("MATLAB_class") == b"char":
            return array.astype("<u2").tobytes().decode("utf-16-le", "replace")
        if h5py.check_ref_dtype(dataset.dtype):
            cells = [dataset.file[cell] for cell in array.ravel()] if depth < _DEEPEST else []
            plain = [value(cell, depth + 1) for cell in cells if isinstance(cell, h5py.Dataset)]
            return np.fromiter(plain, dtype=object)
        return array.squeeze()

    def member(group: Group, name: str, depth: int) -> Any:
        if group.is_dataset(name):
            return value(group.dataset(name), depth)
        struct = group.group(name)
        return {key: member(struct, key, depth + 1) for key in struct.names if depth < _DEEPEST}

    with h5py.File(path, "r", locking=False) as file:
        root = Group(file.id)
        return {name: member(root, name, 0) for name in names if name in root.names}
