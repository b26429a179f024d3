"""The conversation with each open page: frames out, heartbeats and requests in.

A page answers each frame with a heartbeat, and gets no new frame until it has. So a slow page
builds no queue, and the heartbeat needs no timer, which a browser would slow in a background tab.

The socket keeps its order, so a request was made after the frame that the page last answered.
That bounds its age on our clock alone, however long the link has stalled in either direction.
"""

import array
import asyncio
import contextlib
import itertools
import json
import math
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from aiohttp import WSMsgType, web

from nirs_bci_console.ros_graph import OPERATOR, PARTICIPANT, Answer
from nirs_bci_console.server.displays import Displays
from nirs_bci_console.server.monitor import trace_rows
from nirs_bci_console.server.reports import Feed, Json

_FRAME_PERIOD = 0.1
_LARGEST_REQUEST = 100_000
# These only end something, so they are better late than never.
_NEVER_TOO_LATE = ("stop", "disable", "pause_run", "abort_run", "cancel_training", "dismiss")
# Seconds. A later press of the switch could fall on the next item.
_LATEST_PRESS = 1.0


@dataclass(frozen=True)
class Snapshot:
    """Made on the node's thread, and never changed."""

    state: Json = field(default_factory=dict)
    # Parts that seldom change, and are sent only when they do.
    lasting: Json = field(default_factory=dict)
    feeds: dict[str, Feed] = field(default_factory=dict)
    made_at: float = field(default_factory=time.monotonic)


@dataclass(frozen=True)
class Controls:
    """What a page can do. None may block, and the first five run on the server's thread."""

    stop: Callable[[str], None]  # Takes the source.
    clear_stop: Callable[[], None]
    set_hold: Callable[[bool], None]
    set_switch: Callable[[bool], None]
    # Takes the page, its request, and the time on the steady clock after which that is too late.
    request: Callable[[int, Json, float], None]
    acknowledge: Callable[[], None]
    ask: Callable[[str, str, Answer], None]  # Takes the question and its known answer.
    set_learning: Callable[[bool, Answer], None]


class PageConnections:
    def __init__(self, controls: Controls, heartbeat_timeout: float) -> None:
        self.heartbeat_timeout = heartbeat_timeout
        self.displays = Displays(heartbeat_timeout)
        self.snapshot = Snapshot()
        self.controls = controls
        self.last_stop = (0, -math.inf)  # The page that pressed it, and when.
        self._open: dict[int, _Page] = {}
        self._numbers = itertools.count(1)

    @property
    def any_open(self) -> bool:
        return bool(self._open)

    def is_alive(self, number: int) -> bool:
        page = self._open.get(number)
        return page is not None and time.monotonic() - page.heard_at < self.heartbeat_timeout

    async def converse(self, request: web.Request) -> web.WebSocketResponse:
        socket = web.WebSocketResponse(max_msg_size=_LARGEST_REQUEST, compress=False, timeout=0.5)
        await socket.prepare(request)
        number = next(self._numbers)
        page = self._open[number] = _Page(number, socket, self)
        sending = asyncio.create_task(page.send_frames())
        try:
            async for message in socket:
                if message.type is WSMsgType.TEXT:
                    page.receive(message.data)
        finally:
            del self._open[number]
            self.displays.forget(number)
            page.hold(False)
            page.press(False)
            sending.cancel()
        return socket

    async def close_all(self, _application: web.Application) -> None:
        await asyncio.gather(*(page.socket.close() for page in list(self._open.values())))


class _Page:
    def __init__(self, number: int, socket: web.WebSocketResponse, pages: PageConnections) -> None:
        self.socket = socket
        self.heard_at = self._frame_sent_at = self._answered_frame_at = time.monotonic()
        self._number = number
        self._pages = pages
        self._answered = asyncio.Event()
        self._holding = self._pressing = False
        self._sent: Json = {}
        self._cursors: dict[str, tuple[Feed, int]] = {}

    def receive(self, text: str) -> None:
        try:
            request = json.loads(text)
            action = request["action"]
        except (ValueError, TypeError, KeyError, RecursionError):
            return
        pages, now = self._pages, time.monotonic()
        if action == "heartbeat":
            self.heard_at, self._answered_frame_at = now, self._frame_sent_at
            self._answered.set()
            pages.displays.note(self._number, request, self._frame_sent_at)
        deadline = self._deadline(action)
        if action in ("heartbeat", "hold"):
            self.hold(request.get("held") is True and now < deadline)
            return
        if action == "switch":
            is_timely = now - self._answered_frame_at < _LATEST_PRESS
            self.press(request.get("pressed") is True and is_timely)
            return
        # Both go out from here, so that a stop waits for nothing and no older clear follows it.
        if action == "stop":
            pages.last_stop = (self._number, now)
            pages.controls.stop(PARTICIPANT if request.pop("by_participant", False) else OPERATOR)
        elif action == "clear_stop" and now < deadline:
            pages.controls.clear_stop()
            deadline = math.inf
        elif action in ("light_presented", "cue_presented"):
            pages.displays.note(self._number, request, self._answered_frame_at)
            if not pages.displays.is_followed(self._number):
                return
            request, deadline = {"action": action, "cue": request.get("cue"), "at": now}, math.inf
        pages.controls.request(self._number, request, deadline)

    def _deadline(self, action: object) -> float:
        if action in _NEVER_TOO_LATE:
            return math.inf
        stopper, stopped_at = self._pages.last_stop
        if stopper != self._number and stopped_at > self._answered_frame_at:
            return -math.inf  # It was asked for without knowing of another page's stop.
        return self._answered_frame_at + self._pages.heartbeat_timeout

    def hold(self, held: bool) -> None:
        if held or self._holding:
            self._pages.controls.set_hold(held)
        self._holding = held

    def press(self, pressed: bool) -> None:
        if pressed != self._pressing:
            self._pages.controls.set_switch(pressed)
        self._pressing = pressed

    async def send_frames(self) -> None:
        with contextlib.suppress(ConnectionError):
            while True:
                self._answered.clear()
                if self._pages.snapshot.state:
                    self._frame_sent_at = time.monotonic()
                    await self.socket.send_str(to_json(self._frame(self._pages.snapshot)))
                else:
                    self._answered.set()
                await asyncio.sleep(_FRAME_PERIOD)
                await self._answered.wait()

    def _frame(self, snapshot: Snapshot) -> Json:
        changed = {k: v for k, v in snapshot.lasting.items() if self._sent.get(k, ()) is not v}
        self._sent = snapshot.lasting
        news: Json = {}
        for name, feed in snapshot.feeds.items():
            known, cursor = self._cursors.get(name, (None, 0))
            news[name], cursor = feed.since(cursor if known is feed else 0)
            self._cursors[name] = (feed, cursor)
        news["samples"] = trace_rows(news.get("samples", []))
        age = time.monotonic() - snapshot.made_at
        return {**snapshot.state, **changed, "news": news, "page": self._number, "age": age}


def to_json(value: Any) -> str:
    return json.dumps(_plain(value), separators=(",", ":"), allow_nan=False)


def _plain(value: Any) -> Any:
    """JSON has no arrays of numpy, and no NaN or infinity: those become null."""
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, np.ndarray) and value.dtype.kind == "f" and np.isfinite(value).all():
        return value.tolist()
    if isinstance(value, (np.ndarray, array.array)):
        value = value.tolist()
    return [_plain(item) for item in value] if isinstance(value, (list, tuple)) else value
