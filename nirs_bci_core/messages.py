"""Chunks to and from messages. Messages are taken by their fields, so this serves bags too."""

import array
import math
from typing import Any

import numpy as np

from nirs_bci_core.arrays import Floats
from nirs_bci_core.chunk import Chunk
from nirs_bci_core.errors import NirsBciError
from nirs_bci_core.montage import Channel, Kind, Montage
from nirs_bci_core.origin import Origin
from nirs_bci_core.recording import Event

# Beyond these lies no instrument, and sample times would overflow or lose their last digit.
_RATES = (0.01, 100_000.0)
_LAST_SAMPLE = 2**48
_STAMPS = (-(2.0**31), 2.0**31 - 1)


def stamp_seconds(stamp: Any) -> float:
    return float(stamp.sec + stamp.nanosec * 1e-9)


def set_stamp(stamp: Any, seconds: float) -> None:
    seconds = min(max(seconds, _STAMPS[0]), _STAMPS[1])
    whole = math.floor(seconds)
    stamp.sec, stamp.nanosec = whole, min(round((seconds - whole) * 1e9), 999_999_999)


def stream_fields(chunk: Chunk) -> dict[str, Any]:
    """The fields that `Hemoglobin`, `Eeg` and `Light` share."""
    positions = chunk.montage.positions
    return {
        "origin": int(chunk.origin),
        "stream_id": chunk.stream_id,
        "first_sample": chunk.first_sample,
        "rate": float(chunk.rate),
        "channel_names": list(chunk.montage.names),
        "positions": doubles(positions[:0] if np.isnan(positions).all() else positions),
        "unit": chunk.unit,
        "usable": array.array("B", chunk.usable.astype(np.uint8).tobytes()),
    }


def chunk_fields(chunk: Chunk) -> dict[str, Any]:
    """Every field of a `Hemoglobin` or an `Eeg` message but its header."""
    fields = stream_fields(chunk)
    if chunk.kind is Kind.EEG:
        return fields | {"values": doubles(chunk.values)}
    return fields | {
        "separations": doubles(chunk.montage.separations),
        "hbo": doubles(chunk.values[:, :, 0]),
        "hbr": doubles(chunk.values[:, :, 1]),
    }


def fill_message(
    message: Any, chunk: Chunk, device: str, fields: dict[str, Any] | None = None
) -> Any:
    for name, value in (fields or chunk_fields(chunk)).items():
        setattr(message, name, value)
    set_stamp(message.header.stamp, chunk.stamp)
    message.header.frame_id = device
    return message


def read_marker(message: Any, newest: Chunk) -> Event | None:
    """A `Marker` in seconds from sample 0 of `newest`'s stream; None if it has no place there."""
    if message.stream_id not in (0, newest.stream_id):
        return None
    onset = message.onset
    if message.stream_id == 0:
        stamp = stamp_seconds(message.header.stamp) or newest.stamp_of(newest.next_sample - 1)
        onset = newest.first_sample / newest.rate + stamp - newest.stamp
    if not math.isfinite(onset + message.duration):
        return None
    return Event(onset, message.duration, message.label)


class ChunkReader:
    """Turns `Hemoglobin` and `Eeg` messages into chunks, reusing an unchanged montage."""

    def __init__(self) -> None:
        self._montage: Montage | None = None
        self._montage_key: object = None

    def read(self, message: Any) -> Chunk:
        is_eeg = not hasattr(message, "hbo")
        montage = self._montage_of(message, () if is_eeg else message.separations)
        components = [message.values] if is_eeg else [message.hbo, message.hbr]
        if len(components[0]) != len(components[-1]):
            raise _not_whole_samples(montage)
        kind = Kind.EEG if is_eeg else Kind.HEMOGLOBIN
        values = np.array(components, float).T.copy()
        return read_chunk(message, kind, values, len(components), montage)

    def _montage_of(self, message: Any, separations: Any) -> Montage:
        key = (message.channel_names, bytes(separations), bytes(message.positions))
        if self._montage is None or key != self._montage_key:
            self._montage = montage_from(
                list(message.channel_names), separations, message.positions
            )
            self._montage_key = key
        return self._montage


def read_chunk(
    message: Any, kind: Kind, values: Floats, components: int, montage: Montage
) -> Chunk:
    """`values` go by sample, then by channel, then by component."""
    samples, surplus = divmod(values.size, len(montage) * components)
    if not samples or surplus or len(message.usable) not in (0, samples * len(montage)):
        raise _not_whole_samples(montage)
    if not _RATES[0] <= message.rate <= _RATES[1]:
        raise NirsBciError(f"a message has an impossible rate of {message.rate} Hz")
    if message.first_sample > _LAST_SAMPLE:
        raise NirsBciError(f"a message has an impossible first_sample of {message.first_sample}")
    usable = np.asarray(message.usable) if len(message.usable) else np.ones(samples * len(montage))
    return Chunk(
        kind=kind,
        values=values.reshape(samples, -1, components),
        usable=usable.reshape(samples, -1) != 0,
        rate=float(message.rate),
        montage=montage,
        unit=message.unit,
        first_sample=int(message.first_sample),
        stream_id=int(message.stream_id),
        stamp=stamp_seconds(message.header.stamp),
        origin=Origin(message.origin),
    )


def _not_whole_samples(montage: Montage) -> NirsBciError:
    return NirsBciError(f"a message's arrays do not hold whole samples of {len(montage)} channels")


def montage_from(names: list[str], separations: Any, positions: Any) -> Montage:
    if len(separations) not in (0, len(names)) or len(positions) not in (0, 3 * len(names)):
        raise NirsBciError(f"a message's separations or positions do not fit {len(names)} channels")
    lengths = np.asarray(separations) if len(separations) else np.full(len(names), np.nan)
    points = np.asarray(positions) if len(positions) else np.full(3 * len(names), np.nan)
    return Montage(
        tuple(
            Channel(
                name, None if math.isnan(length) else length, None if math.isnan(x) else (x, y, z)
            )
            for name, length, (x, y, z) in zip(
                names, lengths.tolist(), points.reshape(-1, 3).tolist(), strict=True
            )
        )
    )


def doubles(values: Floats) -> "array.array[float]":
    return array.array("d", np.asarray(values, dtype=np.float64).tobytes())
