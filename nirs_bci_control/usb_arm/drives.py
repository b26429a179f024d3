"""The node's ways to the motors: through the guard, or nowhere."""

import contextlib
import json
import math
import os
import socket
import subprocess
import sys
import tempfile
from array import array
from collections.abc import Sequence
from pathlib import Path

from nirs_bci_control.usb_arm import guard
from nirs_bci_control.usb_arm.bus import connection_name, load_backend, stop_all_arms
from nirs_bci_control.usb_arm.protocol import Run
from nirs_bci_core.errors import NirsBciError

_RESTART_PERIOD = 1.0
# Seconds of silence after which a guard is replaced although no motor runs.
_IDLE_PATIENCE = 15.0
_EXIT_PATIENCE = 1.0
_KILL_PATIENCE = 0.1
_STARTING = "the guard process is starting"


class MotorDrive:
    """By itself it is the dry run, which drives nothing."""

    def problem(self, now: float) -> str:
        """Why the motors cannot be run; empty if they can."""
        return ""

    def run(self, runs: Sequence[Run], now: float) -> None:
        """Have each motor do its run."""

    def remember(self, reckoning: Sequence[float]) -> None:
        """Keep these numbers for the next node, for as long as the arm stays plugged in."""

    def recall(self) -> Sequence[float]:
        return ()

    def close(self) -> None:
        """Stop the motors."""


class GuardedDrive(MotorDrive):
    """If the guard dies or freezes, this stops the motors itself and starts another guard."""

    def __init__(self, backend_module: str, timeout: float) -> None:
        self._backend_module, self._timeout = backend_module, timeout
        self._backend = load_backend(backend_module)  # Now, so that a rescue is quick.
        self._guard: _GuardProcess | None = None
        self._restart_at = -math.inf
        self._loss = ""
        self._memory: Path | None = None

    def problem(self, now: float) -> str:
        if self._guard is None and now >= self._restart_at:
            self._restart_at = now + _RESTART_PERIOD
            try:
                self._guard = _GuardProcess(self._backend_module)
            except OSError as error:
                self._loss = f"the guard process did not start: {error}"
        if self._guard is None:
            return self._loss
        problem = self._guard.read_answers()
        if problem:
            self._memory = None  # The arm may have been unplugged.
        silence = now - self._guard.waiting_since
        if self._guard.has_ended:
            return self._replace_guard("the guard process died", now)
        if silence > (self._timeout if self._guard.may_be_moving else _IDLE_PATIENCE):
            return self._replace_guard("the guard process froze", now)
        return problem or ("the guard process does not answer" if silence > self._timeout else "")

    def run(self, runs: Sequence[Run], now: float) -> None:
        if self._guard:
            self._guard.order(runs, now)

    def remember(self, reckoning: Sequence[float]) -> None:
        with contextlib.suppress(OSError, NirsBciError):  # The motors must be served all the same.
            file = os.open(self._memory_file(), os.O_WRONLY | os.O_CREAT | os.O_NOFOLLOW, 0o600)
            with open(file, "wb") as opened:  # One write in place, which a kill cannot halve.
                opened.write(array("d", reckoning))

    def recall(self) -> Sequence[float]:
        try:
            return array("d", self._memory_file().read_bytes())
        except (OSError, NirsBciError):
            return ()

    def _memory_file(self) -> Path:
        self._memory = self._memory or Path(tempfile.gettempdir(), connection_name(self._backend))
        return self._memory

    def close(self) -> None:
        if self._guard and (warning := self._end_guard(self._guard, _EXIT_PATIENCE)):
            raise NirsBciError(warning)

    def _replace_guard(self, why: str, now: float) -> str:
        warning = self._end_guard(self._guard, 0.0) if self._guard else ""
        self._loss = f"{why}; {warning}" if warning else why
        self._restart_at = now + _RESTART_PERIOD
        return self._loss

    def _end_guard(self, process: "_GuardProcess", patience: float) -> str:
        """Return a warning if the motors could not be stopped."""
        self._guard = None
        # The guard goes first: it must not write after us, nor hold the device.
        if not process.end(patience) and process.may_be_moving:
            try:
                stop_all_arms(self._backend)
            except NirsBciError as error:
                return f"the motors could not be stopped, so switch the arm off ({error})"
        return ""


class _GuardProcess:
    def __init__(self, backend_module: str) -> None:
        self._channel, far_end = socket.socketpair(type=socket.SOCK_SEQPACKET)
        self._channel.setblocking(False)
        with far_end:
            self._process = subprocess.Popen(
                [sys.executable, "-m", guard.__name__, backend_module],
                stdin=far_end.fileno(),
                cwd="/",
                env=os.environ | {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))},
                # Ctrl-C, Ctrl-Z and a kill of the node's process group must not reach the guard.
                start_new_session=True,
            )
        self._problem = _STARTING
        self._unanswered: list[float] = []
        self._last_move = -math.inf
        self._answered = 0.0

    @property
    def has_ended(self) -> bool:
        return self._process.poll() is not None

    @property
    def waiting_since(self) -> float:
        return self._unanswered[0] if self._unanswered else math.inf

    @property
    def may_be_moving(self) -> bool:
        """Whether no standstill has been confirmed since the last order to move."""
        return self._last_move >= self._answered

    def order(self, runs: Sequence[Run], now: float) -> None:
        if any(run.direction for run in runs):
            self._last_move = now
        # A full or broken channel shows as silence or as the guard's end.
        with contextlib.suppress(BlockingIOError, ConnectionError):
            self._channel.send(json.dumps([now, runs]).encode())
        self._unanswered.append(now)

    def read_answers(self) -> str:
        """Any problem that the guard has reported since the last call, or still has."""
        passing = ""
        with contextlib.suppress(BlockingIOError, ConnectionError):
            while message := self._channel.recv(guard.LARGEST_MESSAGE):
                sent_at, self._problem = json.loads(message)
                self._unanswered = [each for each in self._unanswered if each > sent_at]
                passing = passing or self._problem
                if not self._problem:
                    self._answered = sent_at
        return self._problem or passing

    def end(self, patience: float) -> bool:
        """Return whether the guard ended by itself, having stopped the motors."""
        self._channel.close()
        try:
            return self._process.wait(patience) == 0
        except subprocess.TimeoutExpired:
            self._process.kill()
        with contextlib.suppress(subprocess.TimeoutExpired):
            self._process.wait(_KILL_PATIENCE)
        return False
