"""MNE-Python's `Raw`, and the FIF files in which it is saved."""

import dataclasses
import re
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from nirs_bci_core.errors import NirsBciError, warn
from nirs_bci_core.montage import Channel, Kind, listed
from nirs_bci_core.optional import require
from nirs_bci_core.recording import Event, Recording
from nirs_bci_driver.formats.common import limits
from nirs_bci_driver.formats.common.isolation import isolated
from nirs_bci_driver.formats.common.layout import HBO, HBR, Column, lay_out, pair_channel
from nirs_bci_driver.formats.common.time_axis import TimeAxis
from nirs_bci_driver.formats.common.triggers import TRIGGER_NAME, Signal, with_triggers
from nirs_bci_driver.formats.options import ReadOptions
from nirs_bci_driver.formats.text.header import spelled_label

_FILE_ID = b"\0\0\0\x64\0\0\0\x1f"  # The kind and the type of every FIF file's first tag.
_FORMS = {"hbo": HBO, "hbr": HBR}
_OPTICAL = {"fnirs_cw_amplitude": Kind.LIGHT, "fnirs_od": Kind.OPTICAL_DENSITY}
_PERSON = {"his_id": "SubjectID", "birthday": "DateOfBirth"}


def recognises(path: Path, head: bytes) -> bool:
    is_packed = head.startswith(b"\x1f\x8b") and path.name.lower().endswith(".fif.gz")
    return is_packed or head.startswith(_FILE_ID)


def read(path: Path, options: ReadOptions) -> Recording:
    load = require("mne.io").read_raw_fif  # It follows a tag that points backwards for ever.
    return isolated(lambda: _read(load, path, options), path)


def _read(load: Any, path: Path, options: ReadOptions) -> Recording:
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", RuntimeWarning)
        try:
            raw = load(path, verbose="warning")
        except ValueError as error:
            if "No raw data" in str(error) and "Invalid tag" not in _said(caught):
                raise NirsBciError(
                    "it is FIF without continuous data, such as epochs or averages, which are not "
                    "supported; save the Raw"
                ) from error
            raise
    if "Invalid tag" in _said(caught):
        warn(f"{path}: it is cut short; its first {raw.n_times} samples are read")
    return from_raw(raw, path, options)


def _said(caught: list[warnings.WarningMessage]) -> str:
    return " ".join(str(each.message) for each in caught)


def from_raw(raw: Any, path: Path, options: ReadOptions, notes: Any = None) -> Recording:
    """`path` is for messages. `notes` stand in for the Raw's annotations."""
    limits.check_size(raw.n_times, len(raw.ch_names))
    types = raw.get_channel_types()
    described = map(_column, range(len(types)), raw.info["chs"], types)
    columns = [column for column in described if column]
    layout = lay_out(columns, path, options)
    table = raw.get_data(verbose="error").T
    axis = TimeAxis.even(len(table), round(float(raw.info["sfreq"]), 9))
    names = {raw.ch_names[column.index]: column.channel.name for column in columns}
    recording = axis.recording(layout, layout.values(table), path, (), *_about(raw.info))
    events, usable = [], recording.usable.copy()
    for note in raw.annotations if notes is None else notes:
        onset, duration = float(note["onset"] - raw.first_time), float(note["duration"])
        event = Event(onset, max(0.0, duration), spelled_label(str(note["description"])))
        if event.is_bad_span and (own := note.get("ch_names")):  # As for saturation.
            rows = slice(*np.searchsorted(axis.times + 1e-6, [event.onset, event.end]))
            usable[rows, np.isin(layout.montage.names, [names.get(n, "") for n in own])] = False
        elif np.isfinite(event.end):
            events.append(event)
    read = set(layout.indices.ravel().tolist())
    signals = []
    for index, name in enumerate(raw.ch_names):
        if index not in read:
            suffix = " (stim)" if types[index] == "stim" and not TRIGGER_NAME.search(name) else ""
            signals.append(Signal(name + suffix, table[:, index], axis.edges))
    events = with_triggers(events, signals, path, options)
    bad = sorted({names.get(name, "") for name in raw.info["bads"]} & set(layout.montage.names))
    if bad:
        warn(f"{path}: {listed(bad)} are marked as bad, so are not to be used")
    _warn_of_filters(raw.info, path)
    recording = dataclasses.replace(recording, events=tuple(events), usable=usable)
    return recording.with_bad_channels(bad)


def _column(index: int, channel: dict[str, Any], kind: str) -> Column | None:
    """MNE names a channel 'S1_D2 760', and keeps its optodes and wavelength in `loc`."""
    name, place = channel["ch_name"], np.asarray(channel["loc"]).tolist()
    if kind in ("eeg", "eog"):
        return Column(index, Channel(name.removeprefix("EEG ").strip()), Kind.EEG, unit="V")
    if kind not in _FORMS and kind not in _OPTICAL:
        return None
    stem, _, ending = name.rpartition(" ")
    if match := re.fullmatch(r"S(\d+)_D(\d+)", stem):
        pair = pair_channel(int(match[1]), int(match[2]), place[3:6], place[6:9])
    else:
        pair = Channel(re.sub(r"(?i)[ _-]*hb[or]$", "", name) if kind in _FORMS else stem)
    if kind in _FORMS:
        return Column(index, pair, Kind.HEMOGLOBIN, _FORMS[kind], "mol/L")
    wavelength = place[9] if place[9] > 0 else float(ending) if ending.isdecimal() else None
    if wavelength is None:
        raise NirsBciError(f"the channel '{name}' has no wavelength")
    return Column(index, pair, _OPTICAL[kind], wavelength, "V")


def _warn_of_filters(info: Any, path: Path) -> None:
    if "eeg" not in info.get_channel_types() and (
        info["highpass"] > 0 or info["lowpass"] < 0.45 * info["sfreq"]
    ):
        warn(
            f"{path}: it was filtered ({info['highpass']:.3g} to {info['lowpass']:.3g} Hz), which "
            "live data is not. MNE's filters see the future, so scores on it are too high"
        )


def _about(info: Any) -> tuple[dict[str, str], dict[str, str]]:
    """The metadata and the identity."""
    date, person = info["meas_date"], info["subject_info"] or {}
    metadata = {"date": f"{date:%Y-%m-%d}", "time": f"{date:%H:%M:%S}"} if date else {}
    name = " ".join(filter(None, (person.get(f"{n}_name") for n in ("first", "middle", "last"))))
    identity = {tag: str(person[key]) for key, tag in _PERSON.items() if person.get(key)}
    return metadata, identity | ({"SubjectName": name} if name else {})
