"""SNIRF 1.0 to 1.2, by the specification and as vendors depart from it."""

import dataclasses
import re
from dataclasses import dataclass
from pathlib import Path

import h5py
import numpy as np

from nirs_bci_core.arrays import Bools, Floats
from nirs_bci_core.errors import NirsBciError, warn
from nirs_bci_core.montage import MICROMOLAR, Kind, listed
from nirs_bci_core.recording import Event, Recording
from nirs_bci_core.trials.bad_spans import REJECTED
from nirs_bci_driver.beer_lambert import PATH_SCALED
from nirs_bci_driver.formats.common import even_clock, extras, limits, units
from nirs_bci_driver.formats.common.hdf5 import Group
from nirs_bci_driver.formats.common.isolation import isolated
from nirs_bci_driver.formats.common.layout import Column, distinct, lay_out
from nirs_bci_driver.formats.common.time_axis import TimeAxis
from nirs_bci_driver.formats.common.triggers import Signal, with_triggers
from nirs_bci_driver.formats.options import ReadOptions
from nirs_bci_driver.formats.snirf.channels import Measurements, Probe

UNIT_TAG = "HemoglobinUnit"
# Our aux channel with the true time of each sample, and NaN for those that only fill a gap.
TRUE_TIMES = "nirs_bci_true_time"

_SIGNATURE = b"\x89HDF\r\n\x1a\n"
# Any tag but these may name a person, and counts as identity.
_METADATA = {"measurementdate": "date", "measurementtime": "time"}
_METADATA |= {"manufacturername": "manufacturer", "model": "model"}
_USED_TAGS = {"lengthunit", "timeunit", "frequencyunit", "mne_coordframe"}
_SATURATION = "saturationflags"  # Gowerlabs' name for a tag, and for an aux channel.
_USED_TAGS |= {extras.NOTE_NAME, UNIT_TAG.lower(), _SATURATION}
_LARGEST_MOLAR = 1e-3  # Blood itself holds about 2e-3 mol/L.
_LARGEST_CHANGE = 1e-5  # In mol/L, within 100 samples. In M*mm, values are 180 times larger.


def recognises(path: Path, head: bytes) -> bool:
    is_hdf5 = any(head.startswith(_SIGNATURE, offset) for offset in (0, 512, 1024, 2048))
    return is_hdf5 and not head.startswith(b"MATLAB")


def read(path: Path, options: ReadOptions) -> Recording:
    return isolated(lambda: _read(path, options), path)


def read_note(path: Path) -> str:
    """Only our own note. Empty if there is none, or if the file is damaged."""

    def note() -> str:
        with h5py.File(path, "r", locking=False) as file:
            return Group(file.id).group("nirs").group("metaDataTags").text(extras.NOTE_NAME)

    try:
        return isolated(note, path)
    except Exception:  # HDF5 reports damage by errors of every kind.
        return ""


def _read(path: Path, options: ReadOptions) -> Recording:
    with h5py.File(path, "r", locking=False) as file:
        entry, blocks = _chosen_part(Group(file.id, encoding=options.encoding), path, options)
        return _read_entry(entry, blocks, path, options)


@dataclass(frozen=True, eq=False)
class _Block:
    name: str
    columns: list[Column]
    table: Floats
    stamps: Floats


def _chosen_part(root: Group, path: Path, options: ReadOptions) -> tuple[Group, list[str]]:
    entries = root.indexed("nirs")
    if not entries:
        raise NirsBciError("it is an HDF5 file, but not SNIRF: it has no /nirs group")
    wanted = re.findall(r"[^/]+", options.part or "")
    entry = root.group(wanted.pop(0) if wanted and wanted[0] in entries else entries[0])
    if len(entries) > 1 and not options.part:
        warn(f"{path}: reading {entries[0]} of {', '.join(entries)}; --part chooses another")
    blocks = entry.indexed("data")
    if not blocks:
        raise NirsBciError(f"{entry.path} has no data block")
    if wanted and (len(wanted) > 1 or wanted[0] not in blocks):
        raise NirsBciError(f"it has no part '{options.part}', only {', '.join(entries + blocks)}")
    return entry, wanted or blocks


def _read_entry(entry: Group, names: list[str], path: Path, options: ReadOptions) -> Recording:
    tags = _tags(entry)
    known = {name.lower(): text for name, text in tags.items()}
    probe = Probe(entry.group("probe"), known.get("lengthunit", ""), path)
    seconds = _seconds_per_tick(known.get("timeunit", ""), path, options)
    block = _joined(_blocks(entry, names, probe, path), path)
    unit = known.get(UNIT_TAG.lower(), "")
    columns = [dataclasses.replace(each, unit=each.unit or unit) for each in block.columns]
    layout = lay_out(columns, path, options)
    axis = TimeAxis.of(block.stamps * seconds, path, options)
    signals = _auxiliary(entry, block.stamps, seconds)
    events = with_triggers(
        _on_axis(_events(entry, path), axis, seconds, path), signals, path, options
    )
    true = next((each.values for each in signals if each.name == TRUE_TIMES), None)
    if true is not None and len(true) == len(block.table):
        rows = np.flatnonzero(np.isfinite(true))
        events = even_clock.moved_back(events, axis.times[rows], true[rows])
        axis = TimeAxis.of(true[rows], path, options)
        block = dataclasses.replace(block, table=block.table[rows])
    recording = axis.recording(
        layout,
        layout.values(block.table),
        path,
        events,
        metadata={
            key: known[tag]
            for tag, key in _METADATA.items()
            if known.get(tag, "unknown") != "unknown"
        },
        identity={
            name: text
            for name, text in tags.items()
            if name.lower() not in (*_METADATA, *_USED_TAGS) and text != "unknown"
        },
    )
    if _SATURATION in known:
        is_saturated = _saturation_flags(entry, block.table.shape)[:, layout.indices].any(axis=2)
        recording = dataclasses.replace(recording, usable=recording.usable & ~is_saturated)
    if recording.kind is Kind.HEMOGLOBIN and not (unit or options.unit):
        recording = _with_likely_unit(recording, known)
    note = known.get(extras.NOTE_NAME)
    return extras.restore(recording, extras.parse(note, path)) if note else recording


def _tags(entry: Group) -> dict[str, str]:
    if "metaDataTags" not in entry:
        return {}
    group = entry.group("metaDataTags")
    texts = {name: group.text(name) for name in group.names if group.is_dataset(name)}
    return {name: text for name, text in texts.items() if text}


def _seconds_per_tick(unit: str, path: Path, options: ReadOptions) -> float:
    seconds = units.seconds_per(options.time_unit or unit)
    if seconds is None:
        warn(f"{path}: its TimeUnit is '{unit}', so seconds are assumed; --time-unit gives another")
    return seconds or 1.0


def _blocks(entry: Group, names: list[str], probe: Probe, path: Path) -> list[_Block]:
    blocks, refusals, values = [], [], 0
    for name in names:
        group = entry.group(name)
        if not group.names:  # The specification allows empty groups.
            continue
        series = group.dataset("dataTimeSeries")
        shape = series.shape or (0,)
        if 0 in shape:
            refusals.append(f"{name} has no samples")
            continue
        values += int(np.prod(shape, dtype=float))
        limits.check_size(max(shape), -(-values // max(shape)))
        measurements = Measurements(group)
        if columns := measurements.columns(probe, path):
            blocks.append(_block(group, name, columns, len(measurements)))
        else:
            refusals.append(f"{name} holds {measurements.described()}")
    if not blocks:
        raise NirsBciError(
            f"{'; '.join(refusals) or 'its data blocks are empty'}, "
            "but light intensity, dOD, or HbO and HbR are needed"
        )
    return blocks


def _block(group: Group, name: str, columns: list[Column], width: int) -> _Block:
    series, time = group.dataset("dataTimeSeries"), group.dataset("time")
    ticks = time.size or 0
    shape: tuple[int, ...] = series.shape or (0,)
    shape = shape + (1,) * (2 - len(shape))
    if series.dtype.kind not in "fiu" or len(shape) != 2:
        raise NirsBciError(f"{series.name} is not a table of numbers")
    if width not in shape:
        raise NirsBciError(f"{series.name} has {shape[1]} columns, but {width} are described")
    is_transposed = shape[1] != width
    samples = shape[1] if is_transposed else shape[0]
    limits.check_size(samples, width)
    if ticks not in (samples, 2):
        raise NirsBciError(f"{group.path} has {samples} samples, but {ticks} times")
    stamps = np.asarray(time[()], dtype=np.float64).ravel()
    if ticks != samples:
        stamps = stamps[0] + stamps[1] * np.arange(samples)
    table = np.reshape(series[()], shape)
    table = table.T if is_transposed else table
    offsets = group.numbers("dataOffset").ravel()
    if len(offsets) not in (0, width):
        raise NirsBciError(f"{group.path} has {width} columns, but {len(offsets)} offsets")
    return _Block(name, columns, table + offsets if len(offsets) else table, stamps)


def _joined(blocks: list[_Block], path: Path) -> _Block:
    """Blocks may hold more columns for the same times, or later times for the same columns."""
    whole, *others = blocks
    for block in others:
        held = {(each.channel.name, each.kind, each.component) for each in whole.columns}
        is_new = held.isdisjoint((c.channel.name, c.kind, c.component) for c in block.columns)
        width = whole.table.shape[1]
        if is_new and np.array_equal(block.stamps, whole.stamps):
            moved = [dataclasses.replace(each, index=each.index + width) for each in block.columns]
            table = np.hstack([whole.table, block.table])
            whole = _Block(whole.name, whole.columns + moved, table, whole.stamps)
        elif (block.columns, block.table.shape[1]) == (whole.columns, width) and (
            block.stamps[0] > whole.stamps[-1]
        ):
            stamps = np.concatenate([whole.stamps, block.stamps])
            whole = _Block(whole.name, whole.columns, np.vstack([whole.table, block.table]), stamps)
        else:
            warn(f"{path}: left out {block.name}, which does not fit {whole.name}; --part reads it")
    return whole


def _auxiliary(entry: Group, stamps: Floats, tick: float) -> list[Signal]:
    """The `aux` channels of one column. `stamps` are the data's times, in `tick` seconds."""
    groups = [entry.group(name) for name in entry.indexed("aux") if not entry.is_dataset(name)]
    names = distinct([aux.text("name") or aux.path.rpartition("/")[2] for aux in groups])
    signals = []
    for name, aux in zip(names, groups, strict=True):
        series = aux.dataset("dataTimeSeries") if "dataTimeSeries" in aux else np.empty(0)
        if series.dtype.kind not in "fiub" or series.size not in (series.shape or ()):
            continue
        limits.check_size(series.size, 1)
        values, times = np.ravel(series[()]).astype(np.float64), aux.numbers("time").ravel()
        if len(times) == 2 != len(values):
            times = times[0] + times[1] * np.arange(len(values))
        times = times if len(times) else stamps
        if len(times) == len(values) > 0 and np.isfinite(times).all():
            times = (times - stamps[0]) * tick + np.nansum(aux.numbers("timeOffset").ravel()[:1])
            edges = np.append(times, 2 * times[-1] - times[-2:][0])
            signals.append(
                Signal(name, values, edges, bool(values.all()) and len(values) < len(stamps) / 10)
            )
    return signals


def _saturation_flags(entry: Group, shape: tuple[int, ...]) -> Bools:
    """Samples by columns. A LUMO keeps a saturated reading as a number, and flags it here."""
    for aux in map(entry.group, entry.indexed("aux")):
        if aux.text("name").lower() == _SATURATION and aux.dataset("dataTimeSeries").shape == shape:
            return np.asarray(aux.dataset("dataTimeSeries")[()], dtype=bool)
    return np.zeros(shape, bool)


def _events(entry: Group, path: Path) -> list[Event]:
    events: list[Event] = []
    for name in entry.indexed("stim"):
        if entry.is_dataset(name) and not entry.dataset(name).size:  # Stands for no stimuli.
            continue
        stim = entry.group(name)
        rows = np.atleast_2d(stim.numbers("data"))
        if rows.size == 0:
            continue
        if rows.shape[0] == 3 and rows.shape[1] != 3 and _looks_transposed(rows, stim):
            rows = rows.T
        if rows.ndim != 2 or rows.shape[1] < 2:
            warn(f"{path}: left out {name}, whose data has no onsets and durations")
            continue
        limits.check_events(len(events) + len(rows))
        label = stim.text("name") or name
        if conditions := _conditions(rows, stim):
            warn(
                f"{path}: its '{label}' events differ in {listed(conditions)}, but count as one "
                "task; --events gives other labels"
            )
        is_timed = np.isfinite(rows[:, 0])
        if not is_timed.all():
            warn(f"{path}: left out {np.sum(~is_timed)} '{label}' events that have no onset")
        rejected = _rejected(rows, stim)
        if rejected.any():
            warn(f"{path}: left out {rejected.sum()} '{label}' events that were rejected in Homer")
        events += [
            Event(onset, duration if 0 < duration < np.inf else 0.0, REJECTED if is_out else label)
            for onset, duration, is_out in np.c_[rows[:, :2], rejected][is_timed].tolist()
        ]
    return events


def _rejected(rows: Floats, stim: Group) -> Bools:
    """Homer gives a rejected trial -1 or -2 beside the others' 1, as its amplitude or its state."""
    states = rows[:, 2] if rows.shape[1] > 2 else np.ones(len(rows))
    rejected: Bools = (states < 0) & (set(states) <= {1, -1, -2})
    stored = np.atleast_2d(stim.numbers("states"))
    if stored.ndim == 2 and stored.shape[1] == 2:
        rejected |= np.isin(rows[:, 0].round(3), stored[stored[:, 1] < 0, 0].round(3))
    return rejected


def _conditions(rows: Floats, stim: Group) -> list[str]:
    """Further columns of 0 and 1, by which Kernel tells the kinds of block or trial apart."""
    columns = list(zip(stim.texts("dataLabels"), rows.T, strict=False))[3:]
    return [name for name, column in columns if set(np.nan_to_num(column)) == {0, 1}]


def _on_axis(events: list[Event], axis: TimeAxis, tick: float, path: Path) -> list[Event]:
    """Stimulus times are seconds on the data's clock, unless they cannot be."""
    if not events:
        return events
    onsets, span = np.array([each.onset for each in events]), axis.times[-1]
    if span < axis.start and np.all((onsets >= 0) & (onsets <= span)):
        warn(f"{path}: its events precede its times, and are taken to count from the first sample")
        return events
    end, later = axis.start + span, onsets[onsets != 0]
    if len(later) and later.min() > end and axis.start <= later.min() * tick <= end:
        warn(f"{path}: its events lie past its end, and are taken to be in the unit of its times")
        events = [Event(each.onset * tick, each.duration * tick, each.label) for each in events]
    return [dataclasses.replace(each, onset=each.onset - axis.start) for each in events]


def _looks_transposed(rows: Floats, stim: Group) -> bool:
    """Three rows may be three trials with extra columns, or onsets, durations and amplitudes."""
    if rows.shape[1] < 3:
        return True
    if "dataLabels" in stim:
        return len(stim.texts("dataLabels")) == 3
    return bool(np.all(np.diff(rows[0]) > 0) and np.all(rows[2] == rows[2, 0]))


def _with_likely_unit(recording: Recording, tags: dict[str, str]) -> Recording:
    """MNE writes mol/L, and Homer3 M*mm unless it is given a DPF. Neither says so.

    Only the first samples are consulted.
    """
    first = np.nan_to_num(recording.values[:100])
    size, change = np.median(np.abs(first).max(axis=0)), np.median(np.ptp(first, axis=0))
    is_homer = "homer" in tags.get("appname", "").lower()
    if recording.unit != units.UNKNOWN_UNIT or not 0 < size < _LARGEST_MOLAR * (1 + 49 * is_homer):
        return recording
    is_large = size > _LARGEST_CHANGE / 2 if is_homer else change > _LARGEST_CHANGE
    if is_large and "mne_coordframe" not in tags:
        warn(
            f"{recording.name}: it names no unit, and its values fit Homer3's M*mm, which is "
            "assumed; --unit gives another, such as mol/L"
        )
        return dataclasses.replace(recording, values=recording.values * 1e3, unit=PATH_SCALED)
    warn(f"{recording.name}: it names no unit, so mol/L is assumed; --unit gives another")
    return dataclasses.replace(recording, values=recording.values * 1e6, unit=MICROMOLAR)
