"""The guard: a second process, which stops what would outlive a killed or frozen commander.

A goal or a switch has no time-out of its own. So at each tick the commander tells the guard which
calls would undo them, and when it falls silent the guard makes those calls. Times are steady.
"""

import contextlib
import json
import math
import os
import socket
import subprocess
import sys
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, Protocol

from nirs_bci_control.actions.wiring import Call, Fields, Service
from nirs_bci_control.safety.canceller import CANCEL_PERIOD, NOT_CANCELLABLE, UNKNOWN_GOAL
from nirs_bci_control.safety.watchdogs import SLOWEST_PERIOD

# Seconds of silence after which the guard acts at the latest, however long `grace` is.
LONGEST_SILENCE = 0.7
# Seconds for which a guard outlives its commander, if the robot does not confirm.
_LONGEST_AFTERLIFE = 30.0
# Seconds for which a goal that its server does not know may still be on its way there.
GOAL_TRANSIT = 3.0
_RESTART_PERIOD = 5.0
_LARGEST_MESSAGE = 65536


class Guard(Protocol):
    def brief(self, calls: Sequence[Call]) -> None:
        """Show that the commander runs, and say what to call if it stops running."""

    def problem(self, now: float) -> str: ...


def read_all(channel: socket.socket) -> tuple[list[Any], bool]:
    """The messages that wait, and whether the other end is still there."""
    messages = []
    try:
        while data := channel.recv(_LARGEST_MESSAGE):
            messages.append(json.loads(data))
    except BlockingIOError:
        return messages, True
    except ConnectionResetError:  # It left messages of ours unread. Its own follow this error.
        return messages + read_all(channel)[0], False
    return messages, False


def write(channel: socket.socket, message: Any) -> bool:
    with contextlib.suppress(BlockingIOError, ConnectionError):
        return bool(channel.send(json.dumps(message).encode()))
    return False


class GuardProcess:
    """The commander's end. It starts the guard, and starts it again if it dies."""

    def __init__(
        self, names: Mapping[Service, str], grace: float, namespace: str, domain: int
    ) -> None:
        """`names` has the full name of each service that the guard may have to call."""
        self._services = list(names)
        self._timeout = SLOWEST_PERIOD + grace
        orders = [min(grace, LONGEST_SILENCE), [[name, each.type] for each, name in names.items()]]
        self._command = [sys.executable, "-m", "nirs_bci_control.guard_node", json.dumps(orders)]
        self._command += ["--ros-args", "-r", f"__ns:={namespace}"]
        path = os.pathsep.join(filter(None, sys.path))
        # Without a safe path, -m would import a user's select.py from the working folder.
        imports = {"PYTHONPATH": path, "PYTHONSAFEPATH": "1"}
        self._variables = os.environ | imports | {"ROS_DOMAIN_ID": str(domain)}
        self._start()

    def _start(self) -> None:
        self._channel, theirs = socket.socketpair(type=socket.SOCK_SEQPACKET)
        self._channel.setblocking(False)
        with theirs:  # In a session of its own, so that Ctrl-Z or a kill of the group spares it.
            self._process = subprocess.Popen(
                self._command, stdin=theirs.fileno(), env=self._variables, start_new_session=True
            )
        self._started_at, self._heard_at = time.monotonic(), -math.inf
        self._trouble = ""

    def brief(self, calls: Sequence[Call]) -> None:
        now = time.monotonic()
        if self._process.poll() is not None and now - self._started_at > _RESTART_PERIOD:
            self._channel.close()
            self._start()
        troubles, _ = read_all(self._channel)
        if troubles:
            self._heard_at, self._trouble = now, next(filter(None, troubles), "")
        write(self._channel, [[self._services.index(each), fields] for each, fields in calls])

    def problem(self, now: float) -> str:
        if now - self._heard_at > self._timeout:
            return "the commander's guard process is not running"
        return self._trouble

    def close(self) -> None:
        """The guard ends by itself, once the robot has confirmed what was left to undo."""
        self._channel.close()


@dataclass
class _Duty:
    call: Call
    since: float
    called_at: float = -math.inf


class Watch:
    """The guard's end. A call that it has begun is repeated until the robot confirms it."""

    def __init__(
        self, timeout: float, call: Callable[[Service, Fields, Callable[[Any], None]], None]
    ) -> None:
        self._timeout, self._call = timeout, call
        self._orders: Sequence[Call] = ()
        self._duties: list[_Duty] = []
        self._briefed_at = self._left_at = math.inf
        self.has_acted = False

    def hear(self, calls: Sequence[Call], now: float) -> None:
        """A commander that runs again takes over, once it has learnt that the guard acted."""
        self._duties = [duty for duty in self._duties if duty.call in calls]
        self._orders, self._briefed_at = calls, now
        self.has_acted &= bool(calls)

    def hear_end(self, now: float) -> None:
        self._briefed_at, self._left_at = -math.inf, min(self._left_at, now)

    def advance(self, now: float) -> None:
        if self._orders and now - self._briefed_at > self._timeout:
            self._duties = [_Duty(call, now) for call in self._orders]
            self._orders, self.has_acted = (), True
        for duty in list(self._duties):
            if now - duty.called_at >= CANCEL_PERIOD:
                duty.called_at = now
                self._call(*duty.call, partial(self._on_answer, duty, now))

    def is_over(self, now: float, is_served: Callable[[Service], bool]) -> bool:
        """A server that has shut down too, as at the end of a launch, will confirm nothing."""
        may_confirm = any(is_served(duty.call.service) for duty in self._duties)
        return now >= self._left_at + (_LONGEST_AFTERLIFE if may_confirm else 0.0)

    @property
    def unconfirmed(self) -> list[str]:
        return [duty.call.service.name for duty in self._duties]

    def _on_answer(self, duty: _Duty, called_at: float, answer: Any) -> None:
        code = getattr(answer, "return_code", None)
        is_unknown = code == UNKNOWN_GOAL and called_at - duty.since > GOAL_TRANSIT
        if getattr(answer, "success", False) or code == NOT_CANCELLABLE or is_unknown:
            self._duties = [each for each in self._duties if each is not duty]
