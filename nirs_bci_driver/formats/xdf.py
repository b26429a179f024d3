"""XDF, as LabRecorder writes it. A stream is understood as it is live, by the same code."""

import contextlib
import dataclasses
import fnmatch
import io
import logging
import logging.handlers
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np

from nirs_bci_core.arrays import Floats
from nirs_bci_core.errors import NirsBciError, warn
from nirs_bci_core.montage import MICROVOLT, Kind, listed
from nirs_bci_core.optional import require
from nirs_bci_core.recording import Event, Recording
from nirs_bci_driver.formats.common import limits
from nirs_bci_driver.formats.common.layout import distinct
from nirs_bci_driver.formats.common.time_axis import TimeAxis
from nirs_bci_driver.formats.common.triggers import Signal, place_of, with_triggers
from nirs_bci_driver.formats.common.xdf_chunks import MAGIC, on_recorders_clock, whole_chunks
from nirs_bci_driver.formats.options import ReadOptions
from nirs_bci_driver.formats.text.header import code_label
from nirs_bci_driver.instrument import Instrument, load_instrument

_MARKER_TYPES = ("marker", "markers", "event", "events", "trigger", "triggers", "stim")
_PROFILES = {"oxysoft*": "artinis", "muse*optics*": "muse-athena"}  # By the stream's name.
_CORTIVISION, _ITS_WAVELENGTHS, _ITS_MOTION_AXES = "photon_cap_*_raw", (760.0, 850.0), 6
_UNICORN, _ITS_VALUES = "un*", 17
_SAME_MOMENT = 0.25  # Seconds within which a second stream repeats a marker.


@dataclass(frozen=True, eq=False)
class _Stream:
    info: dict[str, Any]
    stamps: Floats
    rows: Any  # An array of numbers, or lists of text.

    def said(self, key: str) -> str:
        return str((self.info.get(key) or [""])[0] or "").strip()

    @property
    def name(self) -> str:
        return self.said("name")

    @property
    def labels(self) -> list[str]:
        return [each.findtext("label") or "" for each in self.xml.findall("desc/channels/channel")]

    @property
    def xml(self) -> ElementTree.Element:
        return _xml("info", self.info)

    @property
    def full_name(self) -> str:
        """What tells it from its namesakes: its host, and its number in the file."""
        return f"{self.name}@{self.said('hostname')}#{self.info['stream_id']}"

    def fits(self, pattern: str) -> bool:
        host, number = self.said("hostname"), f"#{self.info['stream_id']}"
        names = (self.name, f"{self.name}@{host}", self.full_name)
        keys = (*names, host, number, self.said("source_id"))
        wanted = pattern.lower().replace("[", "[[]")
        return any(fnmatch.fnmatchcase(key.lower(), wanted) for key in keys)

    @property
    def is_our_own(self) -> bool:
        """The decoder's outlets tell of decisions, which are neither signal nor cues."""
        return self.said("source_id").startswith("nirs_bci:")

    @property
    def holds_markers(self) -> bool:
        return self.said("type").lower() in _MARKER_TYPES or isinstance(self.rows, list)


def recognises(path: Path, head: bytes) -> bool:
    is_packed = head.startswith(b"\x1f\x8b") and path.name.endswith((".xdfz", ".xdf.gz"))
    return is_packed or head.startswith(MAGIC)


def read(path: Path, options: ReadOptions) -> Recording:
    from nirs_bci_driver.sources.lsl_description import column_map

    streams = _load(path)
    given = load_instrument(options.instrument, options.encoding) if options.instrument else None
    stream = _chosen([each for each in streams if not each.holds_markers], given, options)
    table = np.asarray(stream.rows, dtype=np.float64)
    instrument = given or _instrument(stream, table, path, options)
    try:
        mapped = column_map(ElementTree.tostring(stream.xml, "unicode"), instrument)
    except NirsBciError as error:
        if given or "does not say what" not in str(error):
            raise NirsBciError(f"its stream {stream.name}: {error}") from error
        raise NirsBciError(
            f"its stream {stream.name} does not say what its {table.shape[1]} values are; give "
            "--wavelengths if they take turns, as in 760,850, or a profile with --instrument"
        ) from error
    reading = mapped.read(table)
    if reading is None or len(reading.values) != len(table):
        raise NirsBciError(f"the sample counter of its stream {stream.name} is damaged")
    counts = reading.raw_counts if reading.counts is None else reading.counts
    axis = TimeAxis.of(stream.stamps, path, options, counts)
    declared = float(stream.said("nominal_srate") or 0)
    if declared and abs(declared / axis.rate - 1) > 0.02:
        warn(f"{path}: {stream.name} declares {declared:g} Hz, but its times give {axis.rate:.4g}")
    read = set(reading.layout.indices.ravel().tolist())
    signals = [
        Signal(name, table[:, index], axis.edges)
        for index, name in enumerate(distinct(stream.labels[: table.shape[1]]))
        if index not in read and index + 1 != instrument.marker_column
    ]
    markers = [each for each in streams if each.holds_markers]
    if wanted := options.events_column:
        names = [*_names(markers), *(each.name for each in signals)]
        if markers := [each for each in markers if each.fits(wanted)]:
            options = dataclasses.replace(options, events_column=None)
        else:  # It may be a channel's name.
            place_of(wanted, names)
    found = [Event(e.onset - axis.start, e.duration, e.label) for e in _events(markers, path)]
    found += [Event(float(axis.times[row]), 0.0, label) for row, label, _ in reading.markers]
    labels = instrument.marker_labels
    events = [
        Event(each.onset, each.duration, labels.get(each.label, each.label))
        for each in with_triggers(found, signals, path, options)
    ]
    if options.quantity == mapped.layout.kind.value == Kind.OPTICAL_DENSITY.value:
        return axis.recording(mapped.layout, -np.log(reading.values), path, events)
    return axis.recording(reading.layout, reading.values, path, events)


def _load(path: Path) -> list[_Stream]:
    data, is_whole = whole_chunks(path)
    with _complaints() as complaints:
        # Its dejittering would close up lost samples, and by later times.
        loaded, _ = require("pyxdf").load_xdf(
            io.BytesIO(data), synchronize_clocks=False, dejitter_timestamps=False
        )
    if complaints or not is_whole:
        warn(f"{path}: it is cut short or damaged, and what is whole of it is read")
    streams = []
    for each in loaded:
        stamps = on_recorders_clock(each["time_stamps"], each["clock_times"], each["clock_values"])
        streams.append(_Stream(each["info"], stamps, each["time_series"]))
    return [stream for stream in streams if len(stream.stamps) and not stream.is_our_own]


def _names(streams: list[_Stream]) -> list[str]:
    """As an option can give them."""
    names = [each.name for each in streams]
    return [each.full_name if names.count(each.name) > 1 else each.name for each in streams]


@contextlib.contextmanager
def _complaints() -> Iterator[list[logging.LogRecord]]:
    """pyxdf logs damage, with tracebacks, and reads on."""
    logger, handler = logging.getLogger("pyxdf"), logging.handlers.BufferingHandler(1 << 30)
    handler.setLevel(logging.ERROR)
    propagate, logger.propagate = logger.propagate, False
    logger.addHandler(handler)
    try:
        yield handler.buffer
    finally:
        logger.removeHandler(handler)
        logger.propagate = propagate


def _chosen(streams: list[_Stream], given: Instrument | None, options: ReadOptions) -> _Stream:
    names = listed(_names(streams)) or "none with samples"
    wanted = options.device or (given and given.lsl and given.lsl.name)
    eeg = [each for each in streams if each.said("type").upper() == "EEG"]
    if wanted:
        fitting = [each for each in streams if each.fits(wanted)]
    elif Kind.EEG.value in (options.quantity, given and given.kind):
        fitting = eeg
    else:
        known = [each for each in streams if any(map(each.fits, (*_PROFILES, _CORTIVISION)))]
        nirs = [each for each in streams if "NIRS" in each.said("type").upper()]
        fitting = known or nirs or eeg or streams * (len(streams) == 1)
    if not fitting:
        lacking = f"'{wanted}'" if wanted else "of NIRS or EEG"
        raise NirsBciError(f"it has no stream {lacking}; --device chooses from: {names}")
    # A program that was restarted leaves one stream for each of its lives.
    first, *later = sorted(fitting, key=lambda each: each.stamps[0])
    for each in later:
        is_copy = np.array_equal(each.stamps, first.stamps) and each.name == first.name
        if is_copy and np.array_equal(each.rows, first.rows):
            continue  # The recorder took it twice.
        is_same = all(
            each.said(key) == first.said(key) for key in ("name", "hostname", "channel_count")
        )
        if not is_same or each.stamps[0] <= first.stamps[-1]:
            raise NirsBciError(f"it holds several devices; choose with --device from {names}")
        rows = np.concatenate([first.rows, each.rows])
        first = _Stream(first.info, np.concatenate([first.stamps, each.stamps]), rows)
    return first


def _instrument(stream: _Stream, table: Floats, path: Path, options: ReadOptions) -> Instrument:
    """What is known of the stream without a profile."""
    if stream.fits(_UNICORN) and table.shape[1] == _ITS_VALUES and not any(stream.labels):
        return load_instrument("unicorn")
    unit = options.unit or ""
    kind = stream.said("type").upper()
    if kind == "EEG" or (options.quantity == Kind.EEG.value and "NIRS" not in kind):
        if not any(stream.labels):
            warn(f"{path}: {stream.name} names no channels, so all count as EEG; see --instrument")
        if not unit and stream.xml.find(".//unit") is None:
            warn(f"{path}: {stream.name} names no unit, so uV is assumed; --unit gives another")
            unit = MICROVOLT
        return Instrument(kind=Kind.EEG.value, unit=unit, channel_count=table.shape[1])
    wavelengths, width = options.wavelengths, table.shape[1]
    profile = next((name for key, name in _PROFILES.items() if stream.fits(key)), None)
    instrument = load_instrument(profile) if profile else Instrument()
    if stream.fits(_CORTIVISION):
        width -= _ITS_MOTION_AXES * bool((table[:, -_ITS_MOTION_AXES:] < 0).any())
        if not wavelengths:
            wavelengths = _ITS_WAVELENGTHS
            warn(
                f"{path}: the {width} values of {stream.name} are taken to be 760 and 850 nm in "
                "turn; --wavelengths or --instrument gives another order"
            )
    if wavelengths and not profile:
        if width % len(wavelengths):
            raise NirsBciError(f"{width} values are no whole channels; give --instrument")
        instrument = Instrument(wavelengths=wavelengths, channel_count=width // len(wavelengths))
    kind = instrument.kind if options.quantity in (None, Kind.EEG.value) else options.quantity
    return dataclasses.replace(instrument, kind=kind, unit=unit or instrument.unit)


def _xml(tag: str, content: Any) -> ElementTree.Element:
    """pyxdf gives a description as dicts of lists."""
    element = ElementTree.Element(tag)
    if not isinstance(content, dict):
        element.text = content if isinstance(content, str) else None  # pyxdf adds its own facts.
        return element
    for key, items in content.items():
        element.extend(_xml(key, item) for item in (items if isinstance(items, list) else []))
    return element


def _events(streams: list[_Stream], path: Path) -> list[Event]:
    """On the recorder's clock. Text is preferred to a stream that mirrors it in numbers."""
    events: list[Event] = []
    used = 0
    for stream in sorted(streams, key=lambda each: not isinstance(each.rows, list)):
        own = _markers(stream)
        onsets = np.array([-np.inf, *sorted(event.onset for event in events), np.inf])
        after = np.searchsorted(onsets, [event.onset - _SAME_MOMENT for event in own])
        if not all(onsets[i] <= e.onset + _SAME_MOMENT for i, e in zip(after, own, strict=True)):
            events += own
            used += 1
    if used > 1:
        names = listed(_names(streams))
        warn(f"{path}: the markers of {names} are merged; --events-column chooses one stream")
    return events


def _markers(stream: _Stream) -> list[Event]:
    if not np.isfinite(stream.stamps).all():
        raise NirsBciError(f"the times of its stream {stream.name} are damaged")
    if float(stream.said("nominal_srate") or 0) and not isinstance(stream.rows, list):
        codes = np.asarray(stream.rows[:, 0], np.float64)
        if np.mean(codes == 0) > 0.5:  # A sampled trigger line.
            return Signal("", codes, np.append(stream.stamps, stream.stamps[-1])).events()
    limits.check_events(len(stream.stamps))
    # Emotiv sends MarkerTime before MarkerValue.
    column = next((n for n, name in enumerate(stream.labels) if "value" in name.lower()), 0)
    texts = (str(row[column]).strip() for row in stream.rows)
    # Among numbers that are sent one by one, 0 is a code like any other.
    labels = (code_label(text) or ("0" if text in ("0", "0.0") else "") for text in texts)
    pairs = zip(stream.stamps.tolist(), labels, strict=True)
    return [Event(stamp, 0.0, label) for stamp, label in pairs if label]
