"""The log of bursts, one JSON object a line. It is also the memory of the dose over a restart.

A burst's `start` is written before its first pulse, with the most that the burst could come to.
Its `end` replaces that with what it did come to, so a burst cut short by a kill counts in full.
"""

import contextlib
import fcntl
import heapq
import json
import math
import os
import secrets
import stat
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from datetime import datetime
from pathlib import Path
from typing import Any

from nirs_bci_control.output import DRY_RUN
from nirs_bci_core.errors import NirsBciError
from nirs_bci_core.files import os_reason, user_path

VERSION = 1
_USUAL_NAME = "stimulation"
_LINE_START = b'{"version": '
# Across a reboot only the wall clock is left, and it may have moved by a time zone or so.
_LARGEST_CLOCK_CHANGE = 12 * 3600.0


@dataclass(frozen=True)
class Moment:
    """A time that setting the computer's clock cannot make seem long ago."""

    wall: float  # Seconds since the epoch.
    boot: str = ""  # The kernel's id of this boot; empty if unknown.
    uptime: float = 0.0  # Seconds since that boot, also while suspended.

    @classmethod
    def now(cls) -> "Moment":
        try:
            boot = Path("/proc/sys/kernel/random/boot_id").read_text().strip()
            return cls(time.time(), boot, float(Path("/proc/uptime").read_text().split()[0]))
        except OSError:
            return cls(time.time())

    def order(self, boot: str) -> tuple[bool, float]:
        """A sort key. Moments of the present `boot` come last, whatever the clock was set to."""
        return (True, self.uptime) if boot and self.boot == boot else (False, self.wall)

    def seconds_since(self, earlier: "Moment") -> float:
        """The least that can have passed."""
        by_wall = self.wall - earlier.wall
        if not (self.boot and earlier.boot):
            return max(0.0, by_wall)
        if self.boot == earlier.boot:
            return max(0.0, self.uptime - earlier.uptime)
        return max(self.uptime, by_wall - _LARGEST_CLOCK_CHANGE)


@dataclass(frozen=True)
class LoggedBurst:
    started: Moment
    duration: float
    charge_mc: float
    participant: str  # Empty if nobody was named.


def log_path(given: str, participant: str = "", *, dry_run: bool) -> Path:
    if given:
        return user_path(given)
    home = Path(os.environ.get("ROS_HOME") or "~/.ros")
    if dry_run:
        name = f"stimulation_dry_run_{time.strftime('%Y-%m-%d_%H-%M-%S')}_{secrets.token_hex(2)}"
        return Path(os.environ.get("ROS_LOG_DIR") or home / "log", f"{name}.jsonl").expanduser()
    name = "_".join(filter(None, [_USUAL_NAME, participant]))
    return (home / "nirs_bci" / f"{name}.jsonl").expanduser()


class BurstLog:
    """`earlier_bursts` are everybody's, from all logs of the folder if that `is_shared`."""

    def __init__(
        self, path: Path, backend: str, participant: str = "", *, is_shared: bool = False
    ) -> None:
        self.path, self.participant = path, participant
        self._backend = backend
        with contextlib.ExitStack() as undo:
            try:
                path.parent.mkdir(parents=True, exist_ok=True)
                if path.exists() and not stat.S_ISREG(path.stat().st_mode):
                    raise NirsBciError(f"'log_file' must be an ordinary file, and {path} is not")
                self._file = undo.enter_context(path.open("a+b", buffering=0))
                fcntl.flock(self._file, fcntl.LOCK_EX | fcntl.LOCK_NB)
                self._file.seek(0)
                content = self._file.readall()
                others = path.parent.glob(f"{_USUAL_NAME}*.jsonl") if is_shared else ()
                contents = {each: each.read_bytes() for each in others} | {path: content}
            except BlockingIOError as error:
                raise NirsBciError(
                    f"another stimulator node is writing {path}; give each its own 'log_file'"
                ) from error
            except OSError as error:
                raise NirsBciError(f"cannot open the log {path}: {os_reason(error)}") from error
            logs = [self._read(*each) for each in contents.items()]
            boot = Moment.now().boot
            self.earlier_bursts = list(heapq.merge(*logs, key=lambda b: b.started.order(boot)))
            undo.pop_all()
        self._line_is_open = bool(content) and not content.endswith(b"\n")
        # Waiting for the disk would hold up the node's loop.
        self._disk = ThreadPoolExecutor(1)

    def write(self, event: str, **fields: object) -> None:
        now = Moment.now()
        when = datetime.fromtimestamp(now.wall).astimezone().isoformat(timespec="milliseconds")
        record = {"version": VERSION, "time": when, "event": event, "backend": self._backend}
        record["participant"] = self.participant
        steady = {"boot": now.boot, "uptime": now.uptime}
        text = json.dumps(record | fields | steady, ensure_ascii=False, allow_nan=False)
        line = b"\n" * self._line_is_open + text.encode() + b"\n"
        self._line_is_open = True
        try:
            if self._file.write(line) != len(line):
                raise OSError("the disk is full")
        except OSError as error:
            raise NirsBciError(f"cannot write the log {self.path}: {os_reason(error)}") from error
        self._line_is_open = False
        self._disk.submit(os.fsync, self._file.fileno())

    def close(self) -> None:
        self._disk.shutdown()
        self._file.close()

    def _read(self, path: Path, content: bytes) -> list[LoggedBurst]:
        bursts: dict[str, LoggedBurst] = {}
        for number, line in enumerate(content.removeprefix(b"\xef\xbb\xbf").splitlines(), 1):
            try:
                self._take(json.loads(line), bursts)
            except (ValueError, KeyError, TypeError) as error:
                if not _is_torn(line):
                    raise NirsBciError(
                        f"line {number} of {path} is not from a log of bursts of version "
                        f"{VERSION}, so the dose is unknown; choose another 'log_file'"
                    ) from error
        return list(bursts.values())

    def _take(self, record: Any, bursts: dict[str, LoggedBurst]) -> None:
        if record["version"] != VERSION:
            raise ValueError("another version")
        # Dry runs give nobody a dose.
        is_alike = (record["backend"] == DRY_RUN) == (self._backend == DRY_RUN)
        if record["event"] == "start" and is_alike:
            started = Moment(datetime.fromisoformat(record["time"]).timestamp())
            if "boot" in record:
                started = Moment(started.wall, str(record["boot"]), *_amounts(record, "uptime"))
            duration, charge_mc = _amounts(record, "most_duration", "most_charge_mc")
            participant = str(record.get("participant", ""))
            bursts[record["burst"]] = LoggedBurst(started, duration, charge_mc, participant)
        elif record["event"] == "end" and is_alike:
            duration, charge_mc = _amounts(record, "duration", "charge_mc")
            begun = bursts[record["burst"]]
            bursts[record["burst"]] = replace(begun, duration=duration, charge_mc=charge_mc)


def _amounts(record: Any, *keys: str) -> list[float]:
    amounts = [float(record[key]) for key in keys]
    if not all(0 <= amount < math.inf for amount in amounts):
        raise ValueError("not an amount")
    return amounts


def _is_torn(line: bytes) -> bool:
    """Whether a write was cut short. Skipping such a line never lowers the dose."""
    text = line.strip(b"\0 \t")
    return _LINE_START.startswith(text[: len(_LINE_START)]) and not text.endswith(b"}")
