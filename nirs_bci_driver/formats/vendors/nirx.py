"""NIRx NIRStar and Aurora folders, through MNE. Any file in such a folder stands for it."""

import warnings
from pathlib import Path
from typing import Any

import numpy as np

from nirs_bci_core.errors import NirsBciError, warn
from nirs_bci_core.montage import Kind
from nirs_bci_core.optional import require
from nirs_bci_core.recording import Event, Recording
from nirs_bci_driver.formats.common import limits
from nirs_bci_driver.formats.common.layout import Column, lay_out, pair_channel
from nirs_bci_driver.formats.common.time_axis import TimeAxis
from nirs_bci_driver.formats.options import ReadOptions

_PARTS = (".hdr", ".wl1", ".wl2", ".evt", ".tri", ".inf", ".set", ".tpl", ".avg", ".dat")


def recognises(path: Path, head: bytes) -> bool:
    if path.is_dir():
        return any(path.glob("*.wl[12]"))
    return path.suffix.lower() in _PARTS and any(path.parent.glob("*.wl[12]"))


def read(path: Path, options: ReadOptions) -> Recording:
    folder = path if path.is_dir() else path.parent
    _check_light_files(folder)
    mne = require("mne")
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", RuntimeWarning)
        # NaN marks saturation, and the conversion to hemoglobin flags it.
        raw = mne.io.read_raw_nirx(folder, saturated="nan", verbose="warning")
        limits.check_size(raw.n_times, len(raw.ch_names))
        table = raw.get_data().T
    for each in caught:
        if each.category is RuntimeWarning:
            warn(f"{path}: {each.message}")
    columns = [_column(index, channel) for index, channel in enumerate(raw.info["chs"])]
    layout = lay_out(columns, path, options)
    notes = raw.annotations
    events = [
        # MNE gives every trigger 1 s, but NIRx records only its onset.
        Event(float(onset), 0.0, str(label).removesuffix(".0"))
        for onset, label in zip(notes.onset, notes.description, strict=True)
        if not label.startswith("BAD")
    ]
    axis = TimeAxis.even(len(table), float(raw.info["sfreq"]))
    return axis.recording(layout, layout.values(table), path, events, *_about(raw.info))


def _check_light_files(folder: Path) -> None:
    rows = []
    for suffix in ("wl1", "wl2"):
        files = sorted(folder.glob(f"*.{suffix}"))
        if len(files) != 1:
            raise NirsBciError(f"a NIRx folder needs one .{suffix} file, and it has {len(files)}")
        limits.check_file(files[0])
        with files[0].open("rb") as file:
            widths = [len(line.split()) for line in file if line.strip()]
        if len(set(widths)) != 1:
            raise NirsBciError(f"{files[0].name} is cut short or damaged")
        rows.append(len(widths))
    if rows[0] != rows[1]:
        raise NirsBciError(f"it is cut short: its .wl1 has {rows[0]} samples, its .wl2 {rows[1]}")


def _column(index: int, channel: dict[str, Any]) -> Column:
    """MNE names a channel 'S1_D2 760', and keeps its optodes and wavelength in `loc`."""
    source, detector = (int(part[1:]) for part in channel["ch_name"].split()[0].split("_"))
    place = np.asarray(channel["loc"]).tolist()
    pair = pair_channel(source, detector, place[3:6], place[6:9])
    return Column(index, pair, Kind.LIGHT, float(place[9]), "V")


def _about(info: Any) -> tuple[dict[str, str], dict[str, str]]:
    """The metadata and the identity."""
    metadata = {"manufacturer": "NIRx"}
    if date := info["meas_date"]:
        metadata |= {"date": f"{date:%Y-%m-%d}", "time": f"{date:%H:%M:%S}"}
    person = info["subject_info"] or {}
    name = " ".join(filter(None, (person.get(f"{n}_name") for n in ("first", "middle", "last"))))
    return metadata, {"SubjectName": name} if name else {}
