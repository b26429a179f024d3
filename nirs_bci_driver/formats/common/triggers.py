"""Events from the signals that a device records beside its samples: trigger lines and codes."""

import re
from collections.abc import Sequence
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np

from nirs_bci_core.arrays import Floats
from nirs_bci_core.errors import NirsBciError, warn
from nirs_bci_core.montage import listed
from nirs_bci_core.recording import Event
from nirs_bci_driver.formats.common import limits
from nirs_bci_driver.formats.options import ReadOptions

# Emotiv's MarkerIndex and MarkerType only describe its MarkerValueInt.
TRIGGER_NAME = re.compile(
    r"mark(?!er_?(index|type|time))|trig|^trg$|event|stim|^sti\b|^sti\d|^status$|ttl|digital|digaux|portad.*button",
    re.IGNORECASE,
)
SPARE_INPUT = re.compile(r"aux|analog|adc|input|^(ai|di|dc)\W?\d", re.IGNORECASE)
_STATUS_BITS = 0xFFFF  # BioSemi keeps the amplifier's state above these.
_FASTEST_MARKERS = 0.05  # Seconds. OpenBCI's digital columns may hold its accelerometer's bytes.
_MOST_HEIGHTS = 8
_SAME_MARKER = 1.0  # Seconds by which a trigger and the file's own marker of it may differ.


class Signal(NamedTuple):
    name: str
    values: Floats
    edges: Floats  # When each value begins, and when the last one ends.
    is_list: bool = False  # Each value is a marker, and no sample of a line.

    def events(self) -> list[Event]:
        if not self.is_list:
            return code_events(_codes(self.values), self.edges)
        pairs = zip(self.edges.tolist(), self.values, strict=False)
        return [Event(onset, 0.0, f"{code:.12g}") for onset, code in pairs]


def with_triggers(
    own: Sequence[Event], signals: Sequence[Signal], path: Path, options: ReadOptions
) -> list[Event]:
    """The file's `own` events, unless --events-column names a signal or only signals have any."""
    cues = [event for event in own if not event.is_bad_span]
    if wanted := options.events_column:
        signal = signals[place_of(wanted, [each.name for each in signals])]
        if not (events := signal.events()):
            raise NirsBciError(f"its signal '{signal.name}' holds neither pulses nor codes")
        return [*events, *(event for event in own if event.is_bad_span)]
    lines = {s.name: s.events() for s in signals if TRIGGER_NAME.search(s.name)}
    marked = {name: e for name, e in lines.items() if e and _spacing(e) > _FASTEST_MARKERS}
    if not marked:
        marked = {s.name: e for s in signals if SPARE_INPUT.search(s.name) and (e := _pulses(s))}
        if sum(map(len, marked.values())) < 2:  # It may be a jolt.
            return list(own)
        if not cues:
            warn(f"{path}: the pulses in {listed([*marked])} are taken for its markers")
    if cues:
        if more := [name for name, events in marked.items() if _add_to(events, cues)]:
            warn(f"{path}: its signal {more[0]} has more markers; --events-column reads them")
        return list(own)
    onsets = {event.onset for events in marked.values() for event in events}
    for events in marked.values():
        if {event.onset for event in events} == onsets:  # It sums up the others.
            return [*own, *events]
    return list(own) + [  # Each line of a trigger port is a condition.
        Event(event.onset, event.duration, name if event.label == "1" else f"{name} {event.label}")
        for name, events in marked.items()
        for event in events
    ]


def _spacing(events: list[Event]) -> float:
    return float(np.median(np.diff([e.onset for e in events]))) if len(events) > 1 else np.inf


def _pulses(signal: Signal) -> list[Event]:
    """Unlike the whole numbers of a sensor, they are seconds apart, and fall back in between."""
    events = signal.events()
    fall_back = all(a.end < b.onset - 1e-6 for a, b in pairwise(events))
    longest = np.ptp(signal.edges) / 2
    are_brief = all(event.duration < longest for event in events)
    are_few = len({event.label for event in events}) <= _MOST_HEIGHTS
    return events if fall_back and are_brief and are_few and _spacing(events) > 1 else []


def _add_to(events: list[Event], cues: list[Event]) -> bool:
    """Whether they are more than the `cues`, or all at other times."""
    onsets = np.array([cue.onset for cue in cues])
    apart = (np.abs(onsets - event.onset).min() > _SAME_MARKER for event in events)
    return len(events) > len(cues) or all(apart)


def place_of(wanted: str, names: Sequence[str]) -> int:
    """Of the name that --events-column gives. Case, punctuation and a unit need not be typed."""
    for dropped in (r"^$", r"[\W_]", r"[(\[].*|[\W_]"):
        first, *keys = (re.sub(dropped, "", name).casefold() for name in (wanted, *names))
        if first and first in keys:
            return keys.index(first)
    known = listed(list(filter(None, names)), 40) or "its samples"
    raise NirsBciError(f"it has no column or signal '{wanted}', only {known}")


def code_events(codes: Floats, edges: Floats) -> list[Event]:
    """A code that fills several samples lasts as long."""
    changes = np.flatnonzero(np.diff(codes, prepend=0, append=0))
    limits.check_events(len(changes) // 2)
    return [
        Event(float(edges[a]), float(edges[b] - edges[a]) if b - a > 1 else 0.0, f"{codes[a]:.12g}")
        for a, b in pairwise(changes)
        if codes[a]
    ]


def _codes(signal: Floats) -> Floats:
    """Whole numbers are the codes on a parallel port. Anything else is a line, low or high."""
    signal = np.nan_to_num(signal, nan=0.0, posinf=0.0, neginf=0.0)
    if not np.array_equal(signal, signal.round()):
        if (heights := _heights(signal)).max() > 1:
            return heights
        level = (signal - signal.min()) / (np.ptp(signal) or 1.0)
        signal = 1.0 * (level > 0.5) * (np.mean(np.abs(level - 0.5) < 0.25) < 0.02)
    codes = signal.astype(np.int64)
    if np.abs(codes).max() > 0xFF:  # A port's unconnected lines are high.
        codes &= _STATUS_BITS & ~(np.bitwise_and.reduce(codes) & 0xFF00)
    if np.sum(codes[1:] != codes[:-1]) > max(8, len(codes) / 2):  # Noise, or no trigger.
        return np.zeros(len(codes))
    is_idle = codes == codes[0]
    if codes[0] and not codes[~is_idle].any():  # A line that rests high pulses low.
        return 1.0 * ~is_idle if is_idle.mean() > 0.8 else 1.0 * codes
    return np.where(is_idle & (is_idle.mean() > 0.5), 0.0, codes)


def _heights(line: Floats) -> Floats:
    """Flat pulses on a quiet line, numbered from the lowest voltage. All 0 for any other signal."""
    level = np.abs(line - np.median(line))
    level /= level.max() or 1.0
    is_high = level > 0.1
    pulse = np.cumsum(np.diff(is_high, prepend=False) & is_high) * is_high
    tops = np.zeros(pulse.max() + 1)
    np.maximum.at(tops, pulse, level * is_high)
    is_flat = np.abs(level - tops[pulse]) < 0.03
    if is_flat.mean() < 0.98 or is_flat[is_high].sum() < 0.8 * is_high.sum():
        return 0 * line
    ordered = np.sort(tops)
    lowest = ordered[1:][np.diff(ordered) > 0.08]  # Of each group of like heights.
    codes: Floats = 1.0 * np.searchsorted(lowest, tops, "right")[pulse]
    return codes
