"""Chunks of raw light to and from `Light` messages, with their true optodes."""

import array
import dataclasses
import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from nirs_bci_core.chunk import Chunk
from nirs_bci_core.errors import NirsBciError
from nirs_bci_core.messages import doubles, fill_message, montage_from, read_chunk, stream_fields
from nirs_bci_core.montage import Kind, Montage, Position

# The unit of light that was worked out from a source's optical density.
RELATIVE = "relative"
_MONTAGE_ARRAYS = (
    "wavelengths",
    "separations",
    "positions",
    "source_positions",
    "detector_positions",
)


def fill_light(message: Any, chunk: Chunk, device: str, factors: Sequence[float]) -> Any:
    """`chunk` holds light or optical density; `factors` are one DPF, or one for each wavelength."""
    montage, channels = chunk.montage, chunk.montage.channels
    is_light = chunk.kind is Kind.LIGHT
    with np.errstate(over="ignore"):
        intensities = chunk.values if is_light else np.exp(-chunk.values)
    fields = stream_fields(chunk) | {
        "unit": chunk.unit if is_light else RELATIVE,
        "wavelengths": doubles(np.array(montage.wavelengths)),
        "sources": [f"S{each.source}" if each.source else "" for each in channels],
        "detectors": [f"D{each.detector}" if each.detector else "" for each in channels],
        "source_positions": _flat([each.source_position for each in channels]),
        "detector_positions": _flat([each.detector_position for each in channels]),
        "separations": doubles(montage.separations),
        "pathlength_factors": doubles(np.resize(factors, len(montage.wavelengths))),
        "intensities": doubles(intensities),
    }
    return fill_message(message, chunk, device, fields)


class LightReader:
    """Turns `Light` messages into chunks, reusing an unchanged montage."""

    def __init__(self) -> None:
        self._montage: Montage | None = None
        self._montage_key: object = None

    def read(self, message: Any) -> Chunk:
        names = (message.channel_names, message.sources, message.detectors)
        key = (*map(tuple, names), *(bytes(getattr(message, each)) for each in _MONTAGE_ARRAYS))
        if self._montage is None or key != self._montage_key:
            self._montage, self._montage_key = _montage_of(message), key
        values, montage = np.array(message.intensities, float), self._montage
        return read_chunk(message, Kind.LIGHT, values, len(montage.wavelengths), montage)


def _montage_of(message: Any) -> Montage:
    plain = montage_from(list(message.channel_names), message.separations, message.positions)
    if not len(message.wavelengths):
        raise NirsBciError("a message of light has no wavelengths")
    count = len(plain)
    optodes = {
        "source": _numbers(message.sources, count),
        "detector": _numbers(message.detectors, count),
        "source_position": _points(message.source_positions, count),
        "detector_position": _points(message.detector_positions, count),
    }
    channels = tuple(
        dataclasses.replace(channel, **{name: column[row] for name, column in optodes.items()})
        for row, channel in enumerate(plain.channels)
    )
    return Montage(channels, tuple(map(float, message.wavelengths)))


def _numbers(names: Sequence[str], count: int) -> list[Any]:
    """S3 is 3. Optodes that have other names are numbered as they first appear."""
    if len(names) not in (0, count):
        raise NirsBciError(f"a message's sources or detectors do not fit {count} channels")
    digits = {name: name.lstrip("SD") for name in names if name}
    numbers = {name: int(n) for name, n in digits.items() if n.isdecimal() and 0 < len(n) < 6}
    if len(set(numbers.values()) - {0}) < len(digits):
        numbers = {name: number for number, name in enumerate(digits, 1)}
    return [numbers.get(name) for name in names or [""] * count]


def _points(flat: Any, count: int) -> list[Any]:
    if len(flat) not in (0, 3 * count):
        raise NirsBciError(f"a message's optode positions do not fit {count} channels")
    rows = np.reshape(flat, (-1, 3)).tolist() or [[math.nan]] * count
    return [tuple(row) if all(map(math.isfinite, row)) else None for row in rows]


def _flat(points: Sequence[Position | None]) -> "array.array[float]":
    unknown = (math.nan,) * 3
    return doubles(np.array([point or unknown for point in points] if any(points) else []))
