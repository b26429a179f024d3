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
from nirs_bci_driver.formats.common.time_axis import TimeAxis
from nirs_bci_driver.formats.common.triggers import code_events
from nirs_bci_driver.formats.common.xdf_chunks import MAGIC, whole_chunks
from nirs_bci_driver.formats.options import ReadOptions
from nirs_bci_driver.formats.text.header import code_label
from nirs_bci_driver.instrument import Instrument, load_instrument

_MARKER_TYPES = ("marker", "markers", "event", "events", "trigger", "triggers", "stim")
_PROFILES = {"oxysoft*": "artinis", "muse*optics*": "muse-athena"}  # By the stream's name.
_CORTIVISION, _ITS_WAVELENGTHS, _ITS_MOTION_AXES = "photon_cap_*_raw", (760.0, 850.0), 6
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

    def fits(self, pattern: str) -> bool:
        return fnmatch.fnmatchcase(self.name.lower(), pattern.lower().replace("[", "[[]"))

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
    given = load_instrument(options.instrument) if options.instrument else None
    stream = _chosen([each for each in streams if not each.holds_markers], given, path, options)
    table = np.asarray(stream.rows, dtype=np.float64)
    instrument = given or _instrument(stream, table, path, options)
    try:
        mapped = column_map(ElementTree.tostring(_xml("info", stream.info), "unicode"), instrument)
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
    axis = TimeAxis.of(stream.stamps, path, options)
    declared = float(stream.said("nominal_srate") or 0)
    if declared and abs(declared / axis.rate - 1) > 0.02:
        warn(f"{path}: {stream.name} declares {declared:g} Hz, but its times give {axis.rate:.4g}")
    found = _events([each for each in streams if each.holds_markers], path, options)
    found += [Event(float(stream.stamps[row]), 0.0, label) for row, label, _ in reading.markers]
    labels = instrument.marker_labels
    events = [Event(e.onset - axis.start, e.duration, labels.get(e.label, e.label)) for e in found]
    return axis.recording(reading.layout, reading.values, path, events)


def _load(path: Path) -> list[_Stream]:
    pyxdf = require("pyxdf")
    chunks = whole_chunks(path)
    with _complaints() as complaints:
        try:
            # Its dejittering would close up lost samples, and by later times.
            loaded, _ = pyxdf.load_xdf(
                io.BytesIO(chunks.data), synchronize_clocks=False, dejitter_timestamps=False
            )
        except (ElementTree.ParseError, MemoryError) as error:
            raise ValueError(error) from error
    if complaints or not chunks.is_whole:
        warn(f"{path}: it is cut short or damaged, and what is whole of it is read")
    streams = []
    for each in loaded:
        stamps = chunks.on_recorders_clock(each["info"]["stream_id"], each["time_stamps"])
        streams.append(_Stream(each["info"], stamps, each["time_series"]))
    return [stream for stream in streams if len(stream.stamps) and not stream.is_our_own]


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


def _chosen(
    streams: list[_Stream], given: Instrument | None, path: Path, options: ReadOptions
) -> _Stream:
    names = listed([each.name for each in streams]) or "none with samples"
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
    if len({each.name for each in fitting}) > 1:
        raise NirsBciError(f"it holds several devices; choose with --device from {names}")
    # A program that was restarted leaves one stream for each of its lives.
    first, *later = sorted(fitting, key=lambda each: each.stamps[0])
    for each in later:
        if each.stamps[0] <= first.stamps[-1] or each.rows.shape[1] != first.rows.shape[1]:
            warn(f"{path}: left out a second stream named {each.name}")
            continue
        rows = np.concatenate([first.rows, each.rows])
        first = _Stream(first.info, np.concatenate([first.stamps, each.stamps]), rows)
    return first


def _instrument(stream: _Stream, table: Floats, path: Path, options: ReadOptions) -> Instrument:
    """What is known of the stream without a profile."""
    unit = options.unit or ""
    if stream.said("type").upper() == "EEG" or options.quantity == Kind.EEG.value:
        if not unit and b"<unit>" not in ElementTree.tostring(_xml("info", stream.info)):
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
    kind = options.quantity or instrument.kind
    return dataclasses.replace(instrument, kind=kind, unit=unit or instrument.unit)


def _xml(tag: str, content: Any) -> ElementTree.Element:
    """pyxdf gives a description as dicts of lists."""
    element = ElementTree.Element(tag)
    if not isinstance(content, dict):
        element.text = content
        return element
    for key, items in content.items():
        element.extend(_xml(key, item) for item in (items if isinstance(items, list) else []))
    return element


def _events(streams: list[_Stream], path: Path, options: ReadOptions) -> list[Event]:
    """On the recorder's clock. Text is preferred to a stream that mirrors it in numbers."""
    names = listed([each.name for each in streams]) or "none"
    if wanted := options.events_column:
        streams = [each for each in streams if each.fits(wanted)]
        if not streams and not options.events:
            raise NirsBciError(f"it has no markers named '{wanted}'; its marker streams: {names}")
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
        warn(f"{path}: the markers of {names} are merged; --events-column chooses one stream")
    return events


def _markers(stream: _Stream) -> list[Event]:
    if not np.isfinite(stream.stamps).all():
        raise NirsBciError(f"the times of its stream {stream.name} are damaged")
    if float(stream.said("nominal_srate") or 0) and not isinstance(stream.rows, list):
        codes = np.asarray(stream.rows[:, 0], np.float64)
        if np.mean(codes == 0) > 0.5:  # A sampled trigger line.
            return code_events(codes, np.append(stream.stamps, stream.stamps[-1]))
    limits.check_events(len(stream.stamps))
    texts = (str(row[0]).strip() for row in stream.rows)
    # Among numbers that are sent one by one, 0 is a code like any other.
    labels = (code_label(text) or ("0" if text in ("0", "0.0") else "") for text in texts)
    pairs = zip(stream.stamps.tolist(), labels, strict=True)
    return [Event(stamp, 0.0, label) for stamp, label in pairs if label]
