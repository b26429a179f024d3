"""Homer .nirs: a MATLAB file with the light in `d`, the times in `t` and the probe in `SD`."""

import math
from pathlib import Path
from typing import Any

import numpy as np

from nirs_bci_core.arrays import Floats
from nirs_bci_core.errors import NirsBciError, warn
from nirs_bci_core.montage import Kind, listed
from nirs_bci_core.recording import Event, Recording
from nirs_bci_core.trials.bad_spans import REJECTED
from nirs_bci_driver.formats.common import limits, units
from nirs_bci_driver.formats.common.layout import Column, lay_out, pair_channels
from nirs_bci_driver.formats.common.time_axis import TimeAxis
from nirs_bci_driver.formats.common.triggers import Signal, code_events, with_triggers
from nirs_bci_driver.formats.options import ReadOptions

_SOURCE, _DETECTOR, _WAVELENGTH = 0, 1, 3  # The columns of SD.MeasList.


def recognises(path: Path, head: bytes) -> bool:
    return head.startswith(b"MATLAB")


def read(path: Path, options: ReadOptions) -> Recording:
    from nirs_bci_driver.formats.common.matlab import load_variables  # Slow to import.

    file = load_variables(path, ("d", "t", "SD", "s", "ml", "CondNames", "tIncMan", "aux", "aux10"))
    if missing := [name for name in ("d", "t", "SD") if name not in file]:
        raise NirsBciError(
            f"this MATLAB file is cut short, or not Homer's .nirs: it lacks {', '.join(missing)}"
        )
    stamps = np.ravel(file["t"]) * (units.seconds_per(options.time_unit or "s") or 1.0)
    axis = TimeAxis.of(stamps, path, options)
    table = _by_sample(file["d"], len(stamps), "d")
    layout = lay_out(_columns(file, table.shape[1], path), path, options)
    own = _events(file, axis, path) + _excluded_spans(file, axis)
    events = with_triggers(own, _auxiliary(file, axis), path, options)
    recording = axis.recording(layout, layout.values(table), path, events)
    active = np.ravel(file["SD"].get("MeasListAct", []))
    if len(active) != table.shape[1]:
        return recording
    pruned = np.compress((active[layout.indices] == 0).any(axis=1), layout.montage.names).tolist()
    if pruned:
        warn(f"{path}: {listed(pruned)} were excluded in Homer, so are not to be used")
    return recording.with_bad_channels(pruned)


def _auxiliary(file: dict[str, Any], axis: TimeAxis) -> list[Signal]:
    """They have no names, so they are aux1 and so on. TechEn's may be sampled faster."""
    table = np.atleast_2d(np.asarray(file.get("aux", file.get("aux10", [])), np.float64))
    table = max(table, table.T, key=len).reshape(max(table.shape), -1)
    rows = np.linspace(0, len(axis.times), len(table) + 1)
    edges = np.interp(rows, np.arange(len(axis.edges)), axis.edges)
    return [Signal(f"aux{n}", own, edges) for n, own in enumerate(table.T, 1) if len(own) > 1]


def _excluded_spans(file: dict[str, Any], axis: TimeAxis) -> list[Event]:
    """`tIncMan` is 0 for the samples that someone has excluded."""
    included = np.ravel(file.get("tIncMan", []))
    if len(included) != len(axis.times) or not included.any():
        return []
    spans = code_events(1.0 * (included == 0), axis.edges)
    return [Event(each.onset, each.duration or 1 / axis.rate, "BAD_excluded") for each in spans]


def _by_sample(array: Any, samples: int, name: str) -> Floats:
    table = np.atleast_2d(np.asarray(array, dtype=np.float64))
    if table.ndim != 2 or samples not in table.shape:
        raise NirsBciError(f"it has {samples} times, but `{name}` has the shape {table.shape}")
    return table if len(table) == samples else table.T


def _columns(file: dict[str, Any], width: int, path: Path) -> list[Column]:
    probe = file["SD"]
    if not isinstance(probe, dict) or "Lambda" not in probe:
        raise NirsBciError("SD.Lambda is missing")
    rows = np.atleast_2d(probe.get("MeasList", file.get("ml", []))).astype(int)
    if rows.shape != (width, 4):
        raise NirsBciError(f"`d` has {width} columns, but SD.MeasList has the shape {rows.shape}")
    wavelengths = np.ravel(probe["Lambda"]).astype(float).tolist()
    if not set(rows[:, _WAVELENGTH]) <= set(range(1, len(wavelengths) + 1)):
        raise NirsBciError(f"SD.MeasList names more wavelengths than the {len(wavelengths)} listed")
    if not all(0 < each < math.inf for each in wavelengths):
        raise NirsBciError(f"SD.Lambda holds the impossible wavelengths {wavelengths}")
    suffix = "3D" if all(np.any(probe.get(f"{n}Pos3D", 0)) for n in ("Src", "Det")) else ""
    sources, detectors = (
        np.atleast_2d(np.asarray(probe.get(f"{name}Pos{suffix}", np.empty((0, 3))), np.float64))
        for name in ("Src", "Det")
    )
    pairs = [(row[_SOURCE], row[_DETECTOR]) for row in rows.tolist()]
    unit = probe.get("SpatialUnit")
    channels = pair_channels(pairs, sources, detectors, unit if isinstance(unit, str) else "", path)
    return [
        Column(index, channels[pair], Kind.LIGHT, wavelengths[rows[index, _WAVELENGTH] - 1])
        for index, pair in enumerate(pairs)
    ]


def _events(file: dict[str, Any], axis: TimeAxis, path: Path) -> list[Event]:
    """A column of `s` for each condition. A mark that fills several samples lasts as long."""
    if not np.size(file.get("s", ())):
        return []
    marks = _by_sample(file["s"], len(axis.times), "s")
    rejected = code_events(1.0 * (marks < 0).any(axis=1), axis.edges)
    if rejected:
        warn(f"{path}: left out {len(rejected)} markers that were rejected in Homer")
    names = [name if isinstance(name, str) else "" for name in np.ravel(file.get("CondNames", []))]
    events = [Event(each.onset, 0.0, REJECTED) for each in rejected]
    for number, column in enumerate(marks.T > 0, 1):
        label = "".join(names[number - 1 : number]).strip() or str(number)
        events += [Event(e.onset, e.duration, label) for e in code_events(1.0 * column, axis.edges)]
        limits.check_events(len(events))
    return events
