"""SNIRF 1.1, in the plain form that the validator, MNE and Homer3 agree on."""

import json
import re
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from nirs_bci_core.arrays import Floats
from nirs_bci_core.errors import NirsBciError, warn
from nirs_bci_core.files import atomic_path
from nirs_bci_core.montage import MICROMOLAR, Channel, Kind, Montage
from nirs_bci_core.recording import Recording
from nirs_bci_driver.formats.common import extras
from nirs_bci_driver.formats.common.layout import HBO, HBR, pair_channel
from nirs_bci_driver.formats.common.units import ARBITRARY_UNIT
from nirs_bci_driver.formats.snirf.channels import AMPLITUDE, PROCESSED
from nirs_bci_driver.formats.snirf.reader import UNIT_TAG

_MOST_OPTODES = 100_000


def write(recording: Recording, path: Path) -> None:
    if recording.kind is Kind.EEG:
        raise NirsBciError(f"cannot write {path}: SNIRF cannot hold EEG; write CSV or a bag")
    pairs = _pairs(recording.montage)
    labels = sorted({event.label for event in recording.events})
    for text in (*labels, *recording.identity.values()):
        if not text.isascii():
            warn(f"{path}: '{text}' is kept as UTF-8, which MNE reads and pysnirf2 cannot")
            break
    with atomic_path(path) as partial, h5py.File(partial, "w") as file:
        file["formatVersion"] = "1.1"
        entry = file.create_group("nirs")
        _put(entry.create_group("metaDataTags"), _tags(recording, pairs))
        _write_data(entry.create_group("data1"), recording, pairs)
        _put(entry.create_group("probe"), _probe(recording, pairs))
        for number, label in enumerate(labels, 1):
            rows = [[e.onset, e.duration, 1.0] for e in recording.events if e.label == label]
            _put(entry.create_group(f"stim{number}"), {"name": label, "data": np.array(rows)})


def _put(group: Any, members: dict[str, Any]) -> None:
    for name, value in members.items():
        if isinstance(value, str):
            group[name] = value.replace("\0", "").encode(errors="replace").decode()
        else:
            group[name] = np.int32(value) if isinstance(value, int) else value


def _pairs(montage: Montage) -> list[Channel]:
    """The channels as SNIRF can hold them: as pairs of numbered optodes."""
    own = [
        pair_channel(each.source, each.detector, each.source_position, each.detector_position)
        for each in montage.channels
        if each.source and each.detector and max(each.source, each.detector) <= _MOST_OPTODES
    ]
    if len({each.name for each in own}) == len(montage) and all(
        bool(pair.separation) == bool(channel.separation)
        for pair, channel in zip(own, montage.channels, strict=True)
    ):
        return own
    return [_lone_pair(number, each) for number, each in enumerate(montage.channels, 1)]


def _lone_pair(number: int, channel: Channel) -> Channel:
    """Two optodes of its own, at the right distance, for a channel whose optodes are unknown."""
    if channel.separation is None:
        return pair_channel(number, number)
    x, y, z = channel.position or (0.0, 0.01 * number, 0.0)
    half = channel.separation / 2
    return pair_channel(number, number, (x - half, y, z), (x + half, y, z))


def _tags(recording: Recording, pairs: list[Channel]) -> dict[str, str]:
    metadata = recording.metadata
    date, time = metadata.get("date", ""), metadata.get("time", "")
    tags = {"SubjectID": "unknown"}
    for key, text in recording.identity.items():
        # MNE fails on a scalar `sex` or `firstName`, and passes over `Sex` and `FirstName`.
        tags[re.sub(r"[/.\0]", "_", key[:1].upper() + key[1:]) or "_"] = text
    tags |= {
        "MeasurementDate": date if re.fullmatch(r"\d{4}-\d\d-\d\d", date) else "unknown",
        "MeasurementTime": time if re.match(r"\d\d:\d\d:\d\d", time) else "unknown",
        "LengthUnit": "m",
        "TimeUnit": "s",
        "FrequencyUnit": "Hz",
        extras.NOTE_NAME: json.dumps(extras.describe(recording, [pair.name for pair in pairs])),
    }
    for tag, key in (("ManufacturerName", "manufacturer"), ("Model", "model")):
        if key in metadata:
            tags[tag] = metadata[key]
    if recording.kind is Kind.HEMOGLOBIN and recording.unit != MICROMOLAR:
        tags[UNIT_TAG] = recording.unit
    return tags


def _write_data(block: Any, recording: Recording, pairs: list[Channel]) -> None:
    table = np.asarray(recording.values, np.float64).reshape(len(recording), -1)
    # Older MNE and Homer3 take all hemoglobin for mol/L, whatever dataUnit says.
    block["dataTimeSeries"] = table / 1e6 if recording.unit == MICROMOLAR else table
    block["time"] = np.asarray(recording.times, np.float64)
    components = _components(recording)
    for row, pair in enumerate(pairs):
        for column, component in enumerate(components):
            group = block.create_group(f"measurementList{row * len(components) + column + 1}")
            optodes = {"sourceIndex": pair.source, "detectorIndex": pair.detector}
            _put(group, optodes | {"dataTypeIndex": 1} | component)


def _components(recording: Recording) -> list[dict[str, Any]]:
    if recording.kind is Kind.HEMOGLOBIN:
        # MNE refuses any unit but a molar one, so the others stand only among the tags.
        unit = {"dataUnit": "M"} if recording.unit == MICROMOLAR else {}
        return [
            {"wavelengthIndex": 1, "dataType": PROCESSED, "dataTypeLabel": form} | unit
            for form in (HBO, HBR)
        ]
    common: dict[str, Any] = {"dataType": AMPLITUDE}
    if recording.kind is Kind.OPTICAL_DENSITY:
        common = {"dataType": PROCESSED, "dataTypeLabel": "dOD"}
    elif recording.unit not in ("", ARBITRARY_UNIT):
        common["dataUnit"] = recording.unit
    count = len(recording.montage.wavelengths)
    return [{"wavelengthIndex": number} | common for number in range(1, count + 1)]


def _probe(recording: Recording, pairs: list[Channel]) -> dict[str, Floats]:
    wavelengths = recording.montage.wavelengths
    if recording.kind is Kind.HEMOGLOBIN and len(wavelengths) != 2:
        wavelengths = (0.0, 0.0)  # Unknown. The list may be empty, but MNE insists on two.
    return {
        "wavelengths": np.array(wavelengths, dtype=np.float64),
        "sourcePos3D": _positions({pair.source: pair.source_position for pair in pairs}),
        "detectorPos3D": _positions({pair.detector: pair.detector_position for pair in pairs}),
    }


def _positions(optodes: dict[Any, Any]) -> Floats:
    positions = np.full((max(optodes), 3), np.nan)
    for number, position in optodes.items():
        positions[number - 1] = position or np.nan
    return positions
