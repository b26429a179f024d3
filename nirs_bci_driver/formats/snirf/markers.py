"""The markers that some programs keep in an `aux` channel, and not as stimuli."""

import re
from pathlib import Path

import numpy as np

from nirs_bci_core.arrays import Floats
from nirs_bci_core.errors import NirsBciError, warn
from nirs_bci_core.montage import listed
from nirs_bci_core.recording import Event
from nirs_bci_driver.formats.common.hdf5 import Group
from nirs_bci_driver.formats.common.triggers import code_events, voltage_codes
from nirs_bci_driver.formats.options import ReadOptions

_MARKER_NAME = re.compile(r"mark|trig|event|stim|ttl|digital|portad.*button", re.IGNORECASE)


def with_aux_events(
    stimuli: list[Event],
    entry: Group,
    stamps: Floats,
    tick: float,
    path: Path,
    options: ReadOptions,
) -> list[Event]:
    """`stamps` are the data's times, in ticks of `tick` seconds. Stimuli are preferred."""
    groups = (entry.group(name) for name in entry.indexed("aux") if not entry.is_dataset(name))
    channels = {aux.text("name"): aux for aux in groups if "dataTimeSeries" in aux}
    if (wanted := options.events_column) and wanted in channels:
        return _events(channels[wanted], stamps, tick)
    if wanted and not (options.events or any(path.parent.glob("*events.tsv"))):
        raise NirsBciError(
            f"it has no aux channel '{wanted}', only {listed([*channels]) or 'none'}"
        )
    marked = {
        name: events
        for name, aux in channels.items()
        if _MARKER_NAME.search(name) and (events := _events(aux, stamps, tick))
    }
    if stimuli:
        if more := [name for name, events in marked.items() if len(events) > len(stimuli)]:
            warn(f"{path}: its aux channel {more[0]} has more markers; --events-column reads them")
        return stimuli
    if len(marked) == 1:
        return next(iter(marked.values()))
    return [  # Each line of a trigger port is a condition.
        Event(event.onset, event.duration, name if event.label == "1" else f"{name} {event.label}")
        for name, events in marked.items()
        for event in events
    ]


def _events(aux: Group, stamps: Floats, tick: float) -> list[Event]:
    if aux.dataset("dataTimeSeries").dtype.kind not in "fiub":
        return []
    signal, times = aux.numbers("dataTimeSeries").ravel(), aux.numbers("time").ravel()
    if len(times) == 2 != len(signal):
        times = times[0] + times[1] * np.arange(len(signal))
    times = times if len(times) else stamps
    if len(times) != len(signal) or not len(times) or not np.isfinite(times).all():
        return []
    times = (times - stamps[0]) * tick + np.nansum(aux.numbers("timeOffset").ravel()[:1])
    steps = np.diff(times)
    codes = voltage_codes(signal)
    if codes.all() and len(codes) < len(stamps) / 10:  # A list of markers, and no sampled line.
        return [Event(t, 0.0, f"{c:.12g}") for t, c in zip(times.tolist(), codes, strict=True)]
    return code_events(codes, np.append(times, times[-1] + (steps[-1] if len(steps) else 0.0)))
