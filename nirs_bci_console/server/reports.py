"""What the console has heard: each sender's newest message, and feeds of recent history."""

import itertools
import math
import threading
from collections import deque
from collections.abc import Callable
from typing import Any

from nirs_bci_console.calibration.run import STALL_TIME

# Seconds, by a key's first word. What follows the samples comes in their bursts, and gets longer.
_LIFETIMES = {"permit": 1.5, "output": 1.0, "scan": 1.5, "goal": 2.0}

Json = dict[str, Any]


class Reports:
    def __init__(self, clock: Callable[[], float]) -> None:
        self._clock = clock
        self._heard: dict[str, tuple[float, Any]] = {}

    def note(self, key: str, message: Any, lag: float = 0.0) -> None:
        """`lag` is the seconds that the message spent on its way."""
        self._heard[key] = (self._clock() - lag, message)

    def age(self, key: str) -> float:
        return self._clock() - self._heard[key][0] if key in self._heard else math.inf

    def last(self, key: str) -> Any:
        """However old it is."""
        return self._heard[key][1] if key in self._heard else None

    def fresh(self, key: str) -> Any:
        lifetime = _LIFETIMES.get(key.partition(" ")[0], STALL_TIME)
        return self.last(key) if self.age(key) < lifetime else None

    def all_fresh(self, prefix: str) -> list[Any]:
        messages = (self.fresh(key) for key in sorted(self._heard) if key.startswith(prefix))
        return [message for message in messages if message is not None]


def fields(message: Any, *names: str) -> Json | None:
    return None if message is None else {name: getattr(message, name) for name in names}


class Feed:
    """The node's thread writes, and each page reads at its own pace, or misses entries."""

    def __init__(self, seconds: float, most: int = 5000) -> None:
        self._seconds = seconds
        self._entries: deque[tuple[float, Any]] = deque(maxlen=most)
        self._count = 0
        self._lock = threading.Lock()

    def add(self, time: float, entry: Any) -> None:
        with self._lock:
            self._entries.append((time, entry))
            self._count += 1
            while self._entries[0][0] < time - self._seconds:
                self._entries.popleft()

    def clear(self) -> None:
        with self._lock:
            self._entries.clear()

    def since(self, cursor: int) -> tuple[list[Any], int]:
        """The entries that were added after `cursor`, and the next cursor. The first is 0."""
        with self._lock:
            newest_first = itertools.islice(reversed(self._entries), self._count - cursor)
            return [entry for _, entry in newest_first][::-1], self._count
