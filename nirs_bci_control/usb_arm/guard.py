"""The process that owns the arm. It runs each motor until a deadline, and no longer.

The node keeps moving the deadlines on, so the motors stop when it freezes or dies.
Being the only writer, the guard cannot be overruled by a node that wakes up with a stale command.
"""

import contextlib
import json
import select
import socket
import sys
import time
from collections.abc import Sequence
from typing import Any

from nirs_bci_control.usb_arm.bus import Arm, load_backend
from nirs_bci_control.usb_arm.protocol import ALL_STOP, STANDSTILL, Run, encode
from nirs_bci_core.errors import NirsBciError
from nirs_bci_core.process import StopSignal

LARGEST_MESSAGE = 4096
# Writing again, although nothing has changed, shows whether the arm is still there.
_REWRITE_PERIOD = 0.25
_LONGEST_WAIT = 0.05
_LAST_STOP_TRIES = 10


class MotorGuard:
    """Takes orders, `[sent_at, runs]`, and answers with `[sent_at, problem]` once they are met."""

    def __init__(self, channel: socket.socket, backend: Any) -> None:
        self._channel, self._backend = channel, backend
        self._arm: Arm | None = None
        self._runs: Sequence[Run] = STANDSTILL
        self._written, self._rewrite_at = ALL_STOP, 0.0
        self._problem = ""
        self._is_problem_told = True
        self._needs_standstill = False

    def serve(self, stop: StopSignal) -> None:
        try:
            self._drive()
            while not stop.received:
                select.select([self._channel], [], [], self._time_to_wait())
                sent_at = self._read_orders()
                self._drive()
                if sent_at is not None:
                    self._answer(sent_at)
        except (EOFError, ConnectionError):
            pass  # The node has ended.
        finally:
            self._stop_for_good()

    def _time_to_wait(self) -> float:
        now = time.monotonic()
        if self._arm and encode(self._runs, now) != self._written:
            return 0.0  # A deadline has passed since the last write.
        return min([_LONGEST_WAIT, *(run.until - now for run in self._runs if run.until > now)])

    def _read_orders(self) -> float | None:
        """Keep the newest order, and return when it was sent."""
        sent_at = None
        with contextlib.suppress(BlockingIOError):
            while message := self._channel.recv(LARGEST_MESSAGE):
                sent_at, fields = json.loads(message)
                runs = [Run(*each) for each in fields]
                self._needs_standstill &= any(run.direction for run in runs)
                self._runs = STANDSTILL if self._needs_standstill else runs
            raise EOFError
        return sent_at

    def _answer(self, sent_at: float) -> None:
        with contextlib.suppress(BlockingIOError):
            self._channel.send(json.dumps([sent_at, self._problem]).encode())
            self._is_problem_told = True

    def _drive(self) -> None:
        now = time.monotonic()
        message = encode(self._runs, now)
        try:
            if self._arm is None:
                # While a motor may be running, every turn tries to stop it.
                if now >= self._rewrite_at or self._written != ALL_STOP:
                    self._rewrite_at = now + _REWRITE_PERIOD
                    self._arm, self._written = Arm(self._backend), ALL_STOP
            elif message != self._written or now >= self._rewrite_at:
                self._write(self._arm, message, now)
        except NirsBciError as error:
            self._fail(str(error))
        if self._arm and self._is_problem_told:
            self._problem = ""

    def _write(self, arm: Arm, message: bytes, now: float) -> None:
        if message != ALL_STOP:
            self._written = message  # A write that fails may have arrived all the same.
        arm.write(message)
        self._written, self._rewrite_at = message, now + _REWRITE_PERIOD

    def _fail(self, problem: str) -> None:
        if self._arm:
            self._arm.close()
        if self._written != ALL_STOP:
            problem += "; a motor may be running, so switch the arm off"
        self._arm, self._runs, self._needs_standstill = None, STANDSTILL, True
        self._problem, self._is_problem_told = problem, False

    def _stop_for_good(self) -> None:
        self._runs, self._rewrite_at = STANDSTILL, 0.0
        for _ in range(_LAST_STOP_TRIES):
            self._drive()
            if self._written == ALL_STOP:
                return
            time.sleep(_LONGEST_WAIT)
        sys.exit(f"usb_arm: {self._problem}")


def main() -> None:
    """Standard input is a socket to the node, and the argument names pyusb's backend."""
    stop = StopSignal()
    with socket.socket(fileno=sys.stdin.fileno()) as channel:
        channel.setblocking(False)
        MotorGuard(channel, load_backend(sys.argv[1])).serve(stop)


if __name__ == "__main__":
    main()
