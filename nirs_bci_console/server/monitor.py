"""What the other nodes last said, in the form that the page shows. Messages are taken by field."""

import math
import time
from collections.abc import Callable
from typing import Any

import numpy as np

from nirs_bci_console.calibration.run import STALL_TIME
from nirs_bci_console.server.care import Care
from nirs_bci_console.server.channel_map import channel_map, has_layout
from nirs_bci_console.server.output_devices import OutputDevices
from nirs_bci_console.server.reports import Feed, Json, Reports, fields
from nirs_bci_console.server.selection_view import SelectionView
from nirs_bci_console.server.surroundings import Surroundings
from nirs_bci_core.chunk import Chunk
from nirs_bci_core.goal_failures import failure_of
from nirs_bci_core.labels import REST
from nirs_bci_core.messages import read_marker
from nirs_bci_core.montage import Kind
from nirs_bci_core.origin import Origin
from nirs_bci_core.recording import Event

CONSOLE_KIND = "console"
_HISTORY = 120.0
# The traces are thinned to at most this many samples a second.
_TRACE_RATES = {Kind.HEMOGLOBIN: 12.5, Kind.EEG: 64.0}
_EEG_HISTORY = 10.0
# A new page gets the traces' history from the thread that also sends Stop, so it must be small.
_MOST_TRACE_VALUES, _LEAST_TRACE_HISTORY = 200_000, 2.0
_QUALITY_FLAGS = ("saturated", "flat", "motion", "usable")
_STILL_SPEED, _STILL_TURNING = 0.02, 0.05  # In m/s and rad/s.
_GOAL_UNDER_WAY = ("running", "cancelling")
_DIALOGUE_FIELDS = (
    "path", "question", "undoable", "wake_step", "wake_steps", "is_shown", "learning", "advice",
)  # fmt: skip


class Monitor:
    """A message counts for a few seconds only, so that a dead node does not look alive."""

    def __init__(self, clock: Callable[[], float] = time.monotonic) -> None:
        self.newest: Chunk | None = None
        self.origin = Origin.UNKNOWN
        self.cue: Event | None = None
        self.holds_stop: Callable[[], bool] = lambda: False
        self.by_ear = False  # The participant's display speaks.
        self.stream: Json | None = None
        self._feeds: dict[str, Feed] = {
            "samples": Feed(_HISTORY),
            "markers": Feed(2 * _HISTORY),
            "decisions": Feed(_HISTORY),
        }
        self._clock = clock
        self._reports = reports = Reports(clock)
        self.note, self.fresh = reports.note, reports.fresh
        self.devices = OutputDevices(reports)
        self.selection = SelectionView(reports, clock)
        self.care = Care(reports, clock)
        self.surroundings = Surroundings(reports)
        self._sampled_at = -math.inf

    @property
    def feeds(self) -> dict[str, Feed]:
        return self._feeds | self.surroundings.feeds

    @property
    def is_stop_asked(self) -> bool:
        """Whether or not a commander has confirmed it."""
        permit = self.fresh("permit")
        return self.holds_stop() or (permit is not None and permit.state == "estop")

    @property
    def silence(self) -> float:
        """Seconds since samples last came."""
        return self._clock() - self._sampled_at

    @property
    def is_streaming(self) -> bool:
        return self.silence < STALL_TIME

    @property
    def now(self) -> float:
        """The stream's sample time."""
        return self.newest.next_sample / self.newest.rate if self.newest else 0.0

    @property
    def decoder_has_model(self) -> bool:
        statuses = self._reports.all_fresh("node ")
        return any(each.key == "model" for status in statuses for each in status.values)

    @property
    def decoder_lacks_model(self) -> bool:
        """Our decoder runs and decodes nothing. A lab's own, or a switch alone, needs no model."""
        names = [status.name.rpartition("/")[2] for status in self._reports.all_fresh("node ")]
        return "decoder" in names and not self.decoder_has_model and not self.fresh("command")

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
            self._feeds["samples"] = Feed(_trace_history(chunk))
            self._feeds["markers"].clear()
            self._feeds["decisions"].clear()
            self.devices.forget_bursts()
        self.newest, self.origin, self._sampled_at = chunk, origin, self._clock()
        self._feeds["samples"].add(self.now, chunk)

    def add_marker(self, message: Any) -> None:
        if self.newest and (cue := read_marker(message, self.newest)) and not cue.is_light:
            self.cue = cue
            self._feeds["markers"].add(cue.onset, vars(cue))

    def add_decision(self, message: Any) -> None:
        self.note("decision", message)
        if self.newest and message.stream_id == self.newest.stream_id:
            at = message.sample / self.newest.rate
            self._feeds["decisions"].add(at, [at, message.label, list(message.evidence)])

    def add_selection(self, message: Any) -> None:
        newest = self.newest
        is_our_stream = newest is not None and message.stream_id == newest.stream_id
        self.selection.add(message, newest.rate if newest and is_our_stream else None)

    def add_goal(self, report: Any, lag: float = 0.0) -> None:
        self.note("goal", report, lag)
        if report.state not in _GOAL_UNDER_WAY:
            self.surroundings.forget_plan()

    def add_cause(self, cause: Any) -> None:
        """The commander names only its topic or service, which must not hide who used it."""
        key = "cause command" if cause.event.startswith("command") else "cause outputs"
        is_known = self._reports.age(key) < 1.0 and self._reports.last(key).event == cause.event
        if not (is_known and cause.source.startswith("bci/")):
            self.note(key, cause)

    def open_cue(self) -> Event | None:
        """The task that some node is cueing."""
        cue = self.cue
        if cue is None or cue.label == REST or self.silence > STALL_TIME:
            return None
        return cue if cue.onset <= self.now < (cue.end if cue.duration else math.inf) else None

    def control_view(self) -> Json:
        """What the person commands, and what comes of it."""
        return {
            "origin": self.origin.word if self.newest else "",
            "estop": self.is_stop_asked,
            "permit": fields(self.fresh("permit"), "state", "reason"),
            "command": fields(self.fresh("command"), "command", "label", "warming_up", "fault"),
            "selection": self.selection.view(),
            "robot": fields(self.fresh("robot"), "robot", "mock", "names", "titles", "is_goal"),
            "goal": self._goal(),
        }

    def view(self) -> Json:
        control = self.control_view()
        goal = control["goal"]
        heading_for = goal["command"] if goal and goal["state"] in _GOAL_UNDER_WAY else None
        surroundings = self.surroundings.view(heading_for)
        return {
            **control,
            "now": self.now,
            "dialogue": fields(self.fresh("dialogue"), *_DIALOGUE_FIELDS),
            "robot_actions": fields(self.fresh("robot_actions"), "names", "texts", "is_help"),
            "care": self.care.view(),
            "pick": self._last("pick", "item", "undoes"),
            "cause": self._last("cause outputs", "event", "cause", "source"),
            "command_cause": self._last("cause command", "event", "command", "cause", "source"),
            "streaming": self.is_streaming,
            "quality": self._quality(),
            "decision": fields(
                self.fresh("decision"), "label", "labels", "evidence", "thresholds", "reason"
            ),
            "joints": fields(self.fresh("joints"), "name", "position"),
            "is_moving": _is_moving(self.fresh("odometry")),
            "pose": surroundings.pop("pose"),
            "surroundings": surroundings,
            "outputs": self.devices.view(),
            "nodes": [_node(each) for each in self._reports.all_fresh("node ")],
        }

    def _last(self, key: str, *names: str) -> Json | None:
        event = fields(self._reports.last(key), *names)
        return event and event | {"age": self._reports.age(key)}

    def _goal(self) -> Json | None:
        """A result stays true. A goal under way whose reports have ceased is `unknown`."""
        goal = self._last("goal", "command", "title", "state", "step", "steps", "detail")
        if goal and goal["state"] in _GOAL_UNDER_WAY and self.fresh("goal") is None:
            goal |= {"state": "unknown", "detail": ""}
        return goal and goal | {"failure": failure_of(goal["detail"]).name.lower()}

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


def _stride(chunk: Chunk) -> int:
    return math.ceil(chunk.rate / _TRACE_RATES[chunk.kind])


def _trace_history(chunk: Chunk) -> float:
    values_a_second = int(chunk.values[0].size) * chunk.rate / _stride(chunk)
    usual = _EEG_HISTORY if chunk.kind is Kind.EEG else _HISTORY
    return min(usual, max(_LEAST_TRACE_HISTORY, _MOST_TRACE_VALUES / values_a_second))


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


def _is_moving(odometry: Any) -> bool | None:
    if odometry is None:
        return None
    linear, angular = odometry.twist.twist.linear, odometry.twist.twist.angular
    return not (math.hypot(linear.x, linear.y) < _STILL_SPEED and abs(angular.z) < _STILL_TURNING)


def _node(status: Any) -> Json:
    return {
        "name": status.name.rpartition("/")[2],
        "level": status.level[0],
        "message": status.message,
        "values": {each.key: each.value for each in status.values},
    }
