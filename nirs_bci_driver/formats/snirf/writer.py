"""SNIRF 1.1, in the plain form that the validator, MNE and Homer3 agree on."""

import io
import json
import re
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from nirs_bci_core.arrays import Floats
from nirs_bci_core.errors import NirsBciError, warn
from nirs_bci_core.files import atomic_path
from nirs_bci_core.montage import MICROMOLAR, Channel, Kind
from nirs_bci_core.recording import Recording
from nirs_bci_core.study import PARTICIPANT
from nirs_bci_driver.formats.common import even_clock, extras
from nirs_bci_driver.formats.common.layout import HBO, HBR
from nirs_bci_driver.formats.common.units import ARBITRARY_UNIT
from nirs_bci_driver.formats.snirf.channels import AMPLITUDE, PROCESSED
from nirs_bci_driver.formats.snirf.optodes import optode_pairs
from nirs_bci_driver.formats.snirf.reader import TRUE_TIMES, UNIT_TAG

_MOST_DRIFT = 0.05  # Seconds.


def write(recording: Recording, path: Path) -> None:
    if recording.kind is Kind.EEG:
        raise NirsBciError(f"cannot write {path}: SNIRF cannot hold EEG; write CSV or a bag")
    pairs, made_up = optode_pairs(recording.montage)
    if made_up:
        warn(f"{path}: {made_up}")
    even, true_times = even_clock.on_even_clock(recording)
    labels = sorted({event.label for event in even.events})
    for text in (*labels, *recording.identity.values()):
        if not text.isascii():
            warn(f"{path}: '{text}' is kept as UTF-8, which MNE reads and pysnirf2 cannot")
            break
    image = io.BytesIO()  # On a full disk, HDF5 itself may crash as it closes a file.
    with h5py.File(image, "w") as file:
        file["formatVersion"] = "1.1"
        entry = file.create_group("nirs")
        _put(entry.create_group("metaDataTags"), _tags(recording, pairs, made_up))
        _write_data(entry.create_group("data1"), even, pairs)
        if even is not recording:  # MNE takes any samples to be evenly spaced.
            aux = {"name": TRUE_TIMES, "dataTimeSeries": true_times[:, None], "time": _times(even)}
            _put(entry.create_group("aux1"), aux)
        _put(entry.create_group("probe"), _probe(recording, pairs))
        for number, label in enumerate(labels, 1):
            rows = [[e.onset, e.duration, 1.0] for e in even.events if e.label == label]
            _put(entry.create_group(f"stim{number}"), {"name": label, "data": np.array(rows)})
    with atomic_path(path) as partial:
        partial.write_bytes(image.getbuffer())


def _put(group: Any, members: dict[str, Any]) -> None:
    for name, value in members.items():
        if isinstance(value, str):
            group[name] = value.replace("\0", "").encode(errors="replace").decode()
        else:
            group[name] = np.int32(value) if isinstance(value, int) else value


def _tags(recording: Recording, pairs: list[Channel], made_up: str) -> dict[str, str]:
    metadata = recording.metadata
    date, time = metadata.get("date", ""), metadata.get("time", "")
    note = extras.describe(recording, [pair.name for pair in pairs])
    tags = {"SubjectID": metadata.get(PARTICIPANT) or "unknown"}
    for key, text in recording.identity.items():
        # MNE fails on a scalar `sex` or `firstName`, and passes over `Sex` and `FirstName`.
        tags[re.sub(r"[/.\0]", "_", key[:1].upper() + key[1:]) or "_"] = text
    tags |= {
        "MeasurementDate": date if re.fullmatch(r"\d{4}-\d\d-\d\d", date) else "unknown",
        "MeasurementTime": time if re.match(r"\d\d:\d\d:\d\d", time) else "unknown",
        "LengthUnit": "m",
        "TimeUnit": "s",
        "FrequencyUnit": "Hz",
        extras.NOTE_NAME: json.dumps(note | ({"made_up": made_up} if made_up else {})),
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
    block["time"] = _times(recording)
    components = _components(recording)
    for row, pair in enumerate(pairs):
        for column, component in enumerate(components):
            group = block.create_group(f"measurementList{row * len(components) + column + 1}")
            optodes = {"sourceIndex": pair.source, "detectorIndex": pair.detector}
            _put(group, optodes | {"dataTypeIndex": 1} | component)


def _times(recording: Recording) -> Floats:
    """MNE rounds listed times to 0.1 ms, which at 75 Hz shifts the cues by 1.5 s in 10 minutes.

    SNIRF's other form, a start and a step, it reads exactly.
    """
    step = 1 / recording.rate
    drifts = abs(round(step, 4) - step) * len(recording) > _MOST_DRIFT
    return np.array([0.0, step]) if drifts and len(recording) > 2 else recording.times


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
