"""What SNIRF and CSV have no place for, as one piece of JSON that travels in our own files.

Other programs may cut or edit such a file, so whatever no longer fits the data is passed over.
"""

import dataclasses
import json
from pathlib import Path
from typing import Any

import numpy as np

from nirs_bci_core.arrays import Bools, Ints
from nirs_bci_core.errors import NirsBciError, warn
from nirs_bci_core.montage import Channel, Montage
from nirs_bci_core.origin import Origin
from nirs_bci_core.recording import Recording
from nirs_bci_core.settings import build
from nirs_bci_core.study import STORED_KEYS

NOTE_NAME = "nirs_bci"
VERSION = 1

_RATE_AGREEMENT = 0.005
_KEPT = (*STORED_KEYS, "bad_channels")


def describe(recording: Recording, stored_names: list[str]) -> dict[str, Any]:
    """`stored_names` are the names that the file itself will give to the channels."""
    numbers = recording.sample_numbers
    gaps = np.flatnonzero(np.diff(numbers) != 1) + 1
    refused = ~recording.usable & np.isfinite(recording.values).all(axis=2)
    kept = {key: recording.metadata[key] for key in _KEPT if key in recording.metadata}
    return ({"metadata": kept} if kept else {}) | {
        "version": VERSION,
        "origin": recording.origin.word,
        "rate": recording.rate,
        "first_sample": int(numbers[0]),
        "gaps": [[int(row), int(numbers[row] - numbers[row - 1])] for row in gaps],
        "channels": {
            name: channel_fields(channel)
            for name, channel in zip(stored_names, recording.montage.channels, strict=True)
        },
        "unusable": {
            name: _edges(column)
            for name, column in zip(stored_names, refused.T, strict=True)
            if column.any()
        },
    }


def channel_fields(channel: Channel) -> dict[str, Any]:
    return {key: value for key, value in dataclasses.asdict(channel).items() if value is not None}


def parse(text: str, path: Path) -> dict[str, Any]:
    try:
        extras = json.loads(text)
        version = extras["version"]
    except (ValueError, LookupError, TypeError):
        warn(f"{path}: its nirs_bci note is damaged, so its origin and quality marks are lost")
        return {}
    if version != VERSION:
        raise NirsBciError(f"a newer nirs_bci wrote it (note version {version}); please upgrade")
    return dict(extras)


def restore(recording: Recording, extras: dict[str, Any]) -> Recording:
    if not extras:
        return recording
    usable = recording.usable.copy()
    for index, name in enumerate(recording.montage.names):
        edges = extras.get("unusable", {}).get(name, [])
        for start, stop in zip(edges[::2], edges[1::2], strict=True):
            usable[start:stop, index] = False
    rate = float(extras.get("rate", recording.rate))
    return dataclasses.replace(
        recording,
        montage=restore_montage(recording.montage, extras),
        usable=usable,
        metadata={**recording.metadata, **stored_metadata(extras)},
        rate=rate if abs(rate / recording.rate - 1) < _RATE_AGREEMENT else recording.rate,
        sample_numbers=_sample_numbers(recording, extras),
        origin=Origin.SIMULATED if extras.get("origin") == "simulated" else Origin.REPLAYED,
    )


def stored_metadata(extras: dict[str, Any]) -> dict[str, str]:
    stored = extras.get("metadata", {})
    return {key: stored[key] for key in _KEPT if isinstance(stored.get(key), str)}


def restore_montage(montage: Montage, extras: dict[str, Any]) -> Montage:
    stored = extras.get("channels", {})
    channels = tuple(
        build(Channel, stored[channel.name]) if channel.name in stored else channel
        for channel in montage.channels
    )
    return Montage(channels, montage.wavelengths)


def _sample_numbers(recording: Recording, extras: dict[str, Any]) -> Ints:
    advances = np.diff(recording.sample_numbers, prepend=0)
    advances[0] = extras.get("first_sample", 0)
    for row, advance in extras.get("gaps", []):
        if 0 < row < len(advances):
            advances[row] = advance
    return np.cumsum(advances)


def _edges(flags: Bools) -> list[int]:
    """The rows at which runs of True start and stop, in turn."""
    return [int(row) for row in np.flatnonzero(np.diff(flags, prepend=False, append=False))]
