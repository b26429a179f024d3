"""What the other nodes last said, in the form that the page shows. Messages are taken by field."""

import math
import time
from collections.abc import Callable
from typing import Any

import numpy as np

from nirs_bci_console.calibration.cued_run import STALL_TIME
from nirs_bci_console.server.channel_map import channel_map, has_layout
from nirs_bci_console.server.feed import Feed
from nirs_bci_core.chunk import Chunk
from nirs_bci_core.labels import REST
from nirs_bci_core.messages import read_marker
from nirs_bci_core.montage import Kind
from nirs_bci_core.origin import Origin
from nirs_bci_core.recording import Event

CONSOLE_KIND = "console"
_HISTORY = 120.0
_PERMIT_LIFETIME = 1.5
# The traces are thinned to at most this many samples a second.
_TRACE_RATES = {Kind.HEMOGLOBIN: 12.5, Kind.EEG: 64.0}
_EEG_HISTORY = 10.0
_SMALLEST_PATH_STEP = 0.01
_QUALITY_FLAGS = ("saturated", "flat", "motion", "usable")
_OUTPUT_FIELDS = (
    *("name", "kind", "dry_run", "active", "detail", "fault"),
    *("needs_hold_to_run", "current_ma", "budget_used"),
)

Json = dict[str, Any]


class Monitor:
    """A message counts for a few seconds only, so that a dead node does not look alive."""

    def __init__(self, clock: Callable[[], float] = time.monotonic) -> None:
        self.newest: Chunk | None = None
        self.origin = Origin.UNKNOWN
        self.cue: Event | None = None
        self.estop = False  # The last word on `bci/estop`.
        self.stream: Json | None = None
        self.feeds: dict[str, Feed[Any]] = {
            "samples": Feed(_HISTORY),
            "markers": Feed(2 * _HISTORY),
            "decisions": Feed(_HISTORY),
            "path": Feed(math.inf),
        }
        self._clock = clock
        self._heard: dict[str, tuple[float, Any]] = {}
        self._sampled_at = -math.inf
        self._path_end = (math.inf, math.inf)

    @property
    def silence(self) -> float:
        """Seconds since samples last came."""
        return self._clock() - self._sampled_at

    @property
    def now(self) -> float:
        """The stream's sample time."""
        return self.newest.next_sample / self.newest.rate if self.newest else 0.0

    @property
    def decoder_has_model(self) -> bool:
        statuses = self._all_fresh("node ")
        return any(each.key == "model" for status in statuses for each in status.values)

    def note(self, key: str, message: Any) -> None:
        lifetime = _PERMIT_LIFETIME if key == "permit" else STALL_TIME
        self._heard[key] = (self._clock() + lifetime, message)

    def fresh(self, key: str) -> Any:
        expiry, message = self._heard.get(key, (-math.inf, None))
        return message if self._clock() < expiry else None

    def add_estop(self, message: Any) -> None:
        self.estop = message.data

    def add_chunk(self, chunk: Chunk, origin: Origin) -> None:
        last = self.newest
        if (
            last is None
            or (chunk.stream_id, chunk.rate) != (last.stream_id, last.rate)
            or chunk.montage is not last.montage
            or chunk.first_sample < last.next_sample
        ):
            self.stream = _describe_stream(chunk, self.stream["serial"] + 1 if self.stream else 1)
            self.cue = None
            self.feeds["samples"] = Feed(_EEG_HISTORY if chunk.kind is Kind.EEG else _HISTORY)
            self.feeds["markers"].clear()
            self.feeds["decisions"].clear()
        self.newest, self.origin, self._sampled_at = chunk, origin, self._clock()
        self.feeds["samples"].add(self.now, chunk)

    def add_marker(self, message: Any) -> None:
        if self.newest and (cue := read_marker(message, self.newest)):
            self.cue = cue
            self.feeds["markers"].add(cue.onset, vars(cue))

    def add_decision(self, message: Any) -> None:
        self.note("decision", message)
        if self.newest and message.stream_id == self.newest.stream_id:
            at = message.sample / self.newest.rate
            self.feeds["decisions"].add(at, [at, message.label, list(message.evidence)])

    def add_odometry(self, message: Any) -> None:
        self.note("odometry", message)
        position = message.pose.pose.position
        if math.dist((position.x, position.y), self._path_end) >= _SMALLEST_PATH_STEP:
            self._path_end = (position.x, position.y)
            self.feeds["path"].add(0.0, self._path_end)

    def open_cue(self) -> Event | None:
        """The task that some node is cueing."""
        cue = self.cue
        if cue is None or cue.label == REST or self.silence > STALL_TIME:
            return None
        return cue if cue.onset <= self.now < (cue.end if cue.duration else math.inf) else None

    def view(self) -> Json:
        return {
            "now": self.now,
            "streaming": self.silence < STALL_TIME,
            "origin": self.origin.word if self.newest else "",
            "estop": self.estop,
            "quality": self._quality(),
            "decision": _fields(
                self.fresh("decision"), "label", "labels", "evidence", "thresholds", "reason"
            ),
            "command": _fields(self.fresh("command"), "command", "label", "warming_up", "fault"),
            "menu": _fields(self.fresh("menu"), "state", "items", "item", "remaining", "task"),
            "permit": _fields(self.fresh("permit"), "granted", "state", "reason"),
            "joints": _fields(self.fresh("joints"), "name", "position"),
            "pose": _pose(self.fresh("odometry")),
            "outputs": [_fields(each, *_OUTPUT_FIELDS) for each in self._all_fresh("output ")],
            "nodes": [_node(each) for each in self._all_fresh("node ")],
        }

    def _all_fresh(self, prefix: str) -> list[Any]:
        messages = (self.fresh(key) for key in sorted(self._heard) if key.startswith(prefix))
        return [message for message in messages if message is not None]

    def _quality(self) -> Json | None:
        chunk, message = self.newest, self.fresh("quality")
        if chunk is None or self.silence > STALL_TIME:
            return None
        if message is None or tuple(message.channel_names) != chunk.montage.names:
            return {"usable": chunk.usable[-1]}
        return {name: getattr(message, name) for name in ("coupling", *_QUALITY_FLAGS)}


def trace_rows(chunks: list[Chunk]) -> Json:
    """The chunks' samples, thinned for drawing: their times, and a flat row of values for each."""
    times, rows = [], []
    for chunk in chunks:
        stride = _stride(chunk)
        first = -chunk.first_sample % stride
        times += (
            np.arange(chunk.first_sample + first, chunk.next_sample, stride) / chunk.rate
        ).tolist()
        rows += list(chunk.values.reshape(len(chunk), -1)[first::stride].astype(np.float32))
    return {"times": times, "rows": rows}


def _fields(message: Any, *names: str) -> Json | None:
    return None if message is None else {name: getattr(message, name) for name in names}


def _stride(chunk: Chunk) -> int:
    return math.ceil(chunk.rate / _TRACE_RATES[chunk.kind])


def _describe_stream(chunk: Chunk, serial: int) -> Json:
    montage = chunk.montage
    return {
        "serial": serial,
        "kind": chunk.kind.value,
        "rate": chunk.rate,
        "trace_step": _stride(chunk) / chunk.rate,
        "unit": chunk.unit,
        "channels": montage.names,
        "short": montage.is_short,
        "map": channel_map(montage),
        "has_layout": has_layout(montage),
    }


def _pose(odometry: Any) -> Json | None:
    if odometry is None:
        return None
    position, q = odometry.pose.pose.position, odometry.pose.pose.orientation
    heading = math.atan2(2 * (q.w * q.z + q.x * q.y), 1 - 2 * (q.y * q.y + q.z * q.z))
    return {"x": position.x, "y": position.y, "heading": heading}


def _node(status: Any) -> Json:
    return {
        "name": status.name.rpartition("/")[2],
        "level": status.level[0],
        "message": status.message,
        "values": {each.key: each.value for each in status.values},
    }
