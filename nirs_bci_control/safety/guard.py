"""The guard: a second process, which stops what would outlive a killed or frozen commander.

Goals, switches and some bases have no time-out of their own. So at each tick the commander tells
the guard what would stop them, and when it falls silent the guard sends that. Times are steady.
"""

import contextlib
import json
import math
import os
import socket
import subprocess
import sys
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache, partial
from typing import Any, Protocol

from nirs_bci_control.actions.mover import LastCall
from nirs_bci_control.actions.wiring import Fields, Service, Topic
from nirs_bci_control.safety.canceller import CANCEL_PERIOD, NOT_CANCELLABLE, UNKNOWN_GOAL
from nirs_bci_control.safety.watchdogs import SLOWEST_PERIOD

# Seconds of silence after which the guard acts at the latest, however long `grace` is.
LONGEST_SILENCE = 0.7
# Seconds for which a guard outlives its commander, if the robot does not confirm.
_LONGEST_AFTERLIFE = 30.0
# Seconds for which a goal that its server does not know may still be on its way there.
GOAL_TRANSIT = 3.0
# Seconds for which a message, or a cancel of every goal, is repeated: one goal may start another.
_REPEAT_TIME = 2.0
_RESTART_PERIOD = 5.0
_LARGEST_MESSAGE = 65536


class GuardLink(Protocol):
    def brief(self, calls: Sequence[LastCall]) -> None:
        """Show that the commander runs, and say what to send if it stops running."""

    def problem(self, now: float) -> str: ...


class GuardWires(Protocol):
    def publish(self, topic: Topic, fields: Fields) -> None: ...

    def call(self, service: Service, fields: Fields, on_answer: Callable[[Any], None]) -> None: ...

    def reaches(self, end: Service | Topic) -> bool: ...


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
        self,
        needed: Sequence[Service | Topic],
        full_name: Callable[[Service | Topic], str],
        timeout: float,
        namespace: str,
        domain: int,
    ) -> None:
        """Nothing may move until the guard reaches all that is `needed`."""
        self._full_name = cache(full_name)
        self._timeout = SLOWEST_PERIOD + timeout
        orders = [min(timeout, LONGEST_SILENCE), [[full_name(end), end.type] for end in needed]]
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

    def brief(self, calls: Sequence[LastCall]) -> None:
        now = time.monotonic()
        if self._process.poll() is not None and now - self._started_at > _RESTART_PERIOD:
            self._channel.close()
            self._start()
        troubles, _ = read_all(self._channel)
        if troubles:
            self._heard_at, self._trouble = now, next(filter(None, troubles), "")
        write(self._channel, [[self._full_name(end), end.type, fields] for end, fields in calls])

    def problem(self, now: float) -> str:
        if now - self._heard_at > self._timeout:
            return "the commander's guard process is not running"
        return self._trouble

    def close(self) -> None:
        """The guard ends by itself, once the robot has confirmed what was left to undo."""
        self._channel.close()


@dataclass
class _Duty:
    call: LastCall
    since: float
    called_at: float = -math.inf

    @property
    def cancels_every_goal(self) -> bool:
        goal = self.call[1].get("goal_info")
        return goal is not None and not any(goal["goal_id"]["uuid"])


class GuardDuties:
    """The guard's end. A call that it has begun is repeated until the robot confirms it."""

    def __init__(self, timeout: float, wires: GuardWires) -> None:
        self._timeout, self._wires = timeout, wires
        self._orders: Sequence[LastCall] = ()
        self._duties: list[_Duty] = []
        self._briefed_at = self._left_at = math.inf
        self.has_acted = False

    def hear(self, calls: Sequence[LastCall], now: float) -> None:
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
            end, fields = duty.call
            has_no_answer = isinstance(end, Topic) or (
                duty.cancels_every_goal and not self._wires.reaches(end)
            )
            if has_no_answer and now - duty.since > _REPEAT_TIME:
                self._finish(duty)
            elif isinstance(end, Topic):
                self._wires.publish(end, fields)
            elif now - duty.called_at >= CANCEL_PERIOD:
                duty.called_at = now
                self._wires.call(end, fields, partial(self._on_answer, duty, now))

    def is_over(self, now: float) -> bool:
        """A server that has shut down too, as at the end of a launch, will confirm nothing."""
        may_confirm = any(self._wires.reaches(duty.call[0]) for duty in self._duties)
        return now >= self._left_at + (_LONGEST_AFTERLIFE if may_confirm else 0.0)

    @property
    def unconfirmed(self) -> list[str]:
        ends = (duty.call[0] for duty in self._duties)
        return list(dict.fromkeys(end.name.partition("/_action/")[0] for end in ends))

    def _on_answer(self, duty: _Duty, called_at: float, answer: Any) -> None:
        code, seconds = getattr(answer, "return_code", None), called_at - duty.since
        if duty.cancels_every_goal:
            is_done = seconds > _REPEAT_TIME and not (code or answer.goals_canceling)
        else:
            is_unknown = code == UNKNOWN_GOAL and seconds > GOAL_TRANSIT
            is_done = getattr(answer, "success", False) or code == NOT_CANCELLABLE or is_unknown
        if is_done:
            self._finish(duty)

    def _finish(self, duty: _Duty) -> None:
        self._duties = [each for each in self._duties if each is not duty]
