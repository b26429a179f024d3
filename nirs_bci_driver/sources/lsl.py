"""Streams of NIRS, EEG and markers on the Lab Streaming Layer."""

import contextlib
import dataclasses
import re
import threading
import time
from collections import deque
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from nirs_bci_core.errors import NirsBciError
from nirs_bci_core.montage import Kind, listed
from nirs_bci_core.optional import require
from nirs_bci_driver.driver_settings import DriverSettings
from nirs_bci_driver.instrument import Instrument, load_instrument
from nirs_bci_driver.sources.base import Source
from nirs_bci_driver.sources.columns import marker_text
from nirs_bci_driver.sources.connection import READ_TIMEOUT, Connection, Reading
from nirs_bci_driver.sources.live import LiveSource
from nirs_bci_driver.sources.lsl_description import column_map, warn_of_unread_triggers
from nirs_bci_driver.transports import Lsl

# In seconds. A shorter search may miss a second stream that matches.
SEARCH_TIME = 1.0
_CONNECT_TIMEOUT = 3.0
_BUFFER = 30
# Many programs stamp a sample when they get round to it, so a short hitch is no loss.
_SHORTEST_GAP = 0.25
# A marker stamped further than this from now is on a clock of its own, and counts as of now.
_FARTHEST_MARKER = 5.0


def create(settings: DriverSettings) -> Source:
    instrument = load_instrument(settings.instrument) if settings.instrument else Instrument()
    wanted = instrument.lsl or Lsl()
    usual_type = "EEG" if instrument.kind == Kind.EEG.value else "NIRS"
    name = settings.stream_name or wanted.name
    wanted = dataclasses.replace(
        wanted,
        name=name,
        type=settings.stream_type or wanted.type or ("" if name else usual_type),
        marker_name=settings.marker_stream or wanted.marker_name,
        marker_type="" if settings.marker_stream else wanted.marker_type,
    )
    if not settings.instrument and wanted.type.upper() == "EEG":
        instrument = Instrument(kind=Kind.EEG.value)
    return LiveSource(LslConnection(instrument, wanted), instrument, settings)


def matches(stream: Any, name: str, kind: str, source_id: str = "") -> bool:
    """Letter case does not count, `*` is any text, and an empty pattern is any stream.

    NAME@HOST tells the streams of two computers apart.
    """

    def fits(pattern: str, *texts: str) -> bool:
        wanted = re.compile(re.escape(pattern or "*").replace(r"\*", ".*"), re.IGNORECASE)
        return any(map(wanted.fullmatch, texts))

    is_named = fits(name, stream.name(), f"{stream.name()}@{stream.hostname()}" * ("@" in name))
    return is_named and fits(kind, stream.type()) and fits(source_id, stream.source_id())


def _named(streams: list[Any]) -> str:
    names = (
        f"'{s.name()}' (type '{s.type()}', source id '{s.source_id()}', on {s.hostname()})"
        for s in streams
    )
    return listed(sorted(names))


@contextlib.contextmanager
def _explained() -> Iterator[None]:
    try:
        yield
    except RuntimeError as error:  # All of pylsl's errors are of this kind.
        lost = type(error).__name__ == "LostError"
        raise NirsBciError("it was lost" if lost else f"it does not answer ({error})") from error


class LslConnection(Connection):
    def __init__(self, instrument: Instrument, wanted: Lsl) -> None:
        self._pylsl = require("pylsl")
        self._instrument, self._wanted = instrument, wanted
        self._inlet: Any = None
        self._markers: _MarkerStream | None = None
        which = f"'{wanted.name}'" if wanted.name else f"of type '{wanted.type}'"
        self.description = f"the LSL stream {which}"

    def open(self, stopping: threading.Event) -> None:
        wanted = self._wanted
        if wanted.marker_name or wanted.marker_type:
            self._markers = _MarkerStream(self._pylsl, wanted)
        with _explained():
            stream = self._choose(self._pylsl.resolve_streams(SEARCH_TIME))
            # liblsl's own recovery would hide a loss, and join old samples to new ones.
            self._inlet = self._pylsl.StreamInlet(stream, max_buflen=_BUFFER, recover=False)
            description = self._inlet.info(_CONNECT_TIMEOUT).as_xml()
            self._map = column_map(description, self._instrument)
            if not self._markers:
                warn_of_unread_triggers(description, self._instrument)
            self._rate = self._instrument.rate or stream.nominal_srate() or None
            self._inlet.open_stream(_CONNECT_TIMEOUT)

    def _choose(self, streams: list[Any]) -> Any:
        wanted = self._wanted
        found = [s for s in streams if matches(s, wanted.name, wanted.type, wanted.source_id)]
        if not found:
            others = f"there are {_named(streams)}" if streams else "none is visible at all"
            raise NirsBciError(f"no such stream; {others}")
        if len(found) > 1:
            raise NirsBciError(
                f"{len(found)} streams match: {_named(found)}; "
                "choose by 'stream_name', as NAME or NAME@HOST, or by 'source_id' in a profile"
            )
        if found[0].channel_format() == self._pylsl.cf_string:
            raise NirsBciError("it holds text, and no samples")
        return found[0]

    def read(self) -> Reading | None:
        with _explained():
            first, stamp = self._inlet.pull_sample(READ_TIMEOUT)
            if first is None:
                return None
            others, stamps = self._inlet.pull_chunk(0.0)
        reading = self._map.read(np.array([first, *others], float))
        if reading is None:
            return None
        reading = dataclasses.replace(reading, nominal_rate=self._rate)
        times = np.array([stamp, *stamps])
        if reading.times is None and len(times) == len(reading.values) and np.isfinite(times).all():
            return dataclasses.replace(reading, times=times, shortest_gap=_SHORTEST_GAP)
        return reading

    def read_markers(self) -> list[tuple[float, str]]:
        return self._markers.read() if self._markers else []

    def details(self) -> Mapping[str, object]:
        markers = self._markers
        return {"markers": markers.state} if markers else {}

    def close(self) -> None:
        self._inlet = self._markers = None  # pylsl closes them as they are freed.


class _MarkerStream:
    """Never waits, since samples matter more. The stream may come and go at any time."""

    def __init__(self, pylsl: Any, wanted: Lsl) -> None:
        self.state = "no such stream"
        self._pylsl, self._wanted = pylsl, wanted
        self._resolver = pylsl.ContinuousResolver(forget_after=2.0)
        self._inlets: dict[str, Any] = {}  # By the uid of each life of the program.
        self._heard: deque[tuple[float, str]] = deque(maxlen=1000)
        self._next_search = 0.0

    def read(self) -> list[tuple[float, str]]:
        markers = [marker for inlet in self._inlets.values() for marker in self._pull(inlet)]
        if time.monotonic() >= self._next_search:
            self._next_search = time.monotonic() + READ_TIMEOUT
            self._search()
        return markers

    def _search(self) -> None:
        name, kind = self._wanted.marker_name, self._wanted.marker_type
        found = {s.uid(): s for s in self._resolver.results() if matches(s, name, kind)}
        if self._inlets and not found:
            self.state = "its stream has ended"
        self._inlets = {uid: inlet for uid, inlet in self._inlets.items() if uid in found}
        if len({(each.name(), each.hostname()) for each in found.values()}) > 1:
            self.state = f"several streams match: {_named(list(found.values()))}"
            return
        for uid in found.keys() - self._inlets.keys():
            # An inlet that may not recover throws away what it holds as soon as the program exits.
            self._inlets[uid] = inlet = self._pylsl.StreamInlet(found[uid], recover=True)
            self.state = f"from '{found[uid].name()}'"
            with contextlib.suppress(RuntimeError):
                inlet.open_stream(0.0)  # It goes on connecting after the time-out.
            _clock_offset(inlet)  # The first answer takes a while.

    def _pull(self, inlet: Any) -> Iterator[tuple[float, str]]:
        """An old inlet may recover onto the program's next life, and then repeats its markers."""
        while True:
            try:
                sample, stamp = inlet.pull_sample(0.0)
            except RuntimeError:
                return
            except UnicodeError:
                self.state = "a marker was not UTF-8 text"
                continue
            if sample is None:
                return
            text = marker_text(sample[0])
            if text and (len(self._inlets) == 1 or (stamp, text) not in self._heard):
                self._heard.append((stamp, text))
                age = float(self._pylsl.local_clock()) - stamp - _clock_offset(inlet)
                yield time.monotonic() - (age if abs(age) < _FARTHEST_MARKER else 0.0), text


def _clock_offset(inlet: Any) -> float:
    try:
        return float(inlet.time_correction(0.0))
    except RuntimeError:
        return 0.0
