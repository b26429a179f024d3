"""Recent history that the node's thread writes, and each page reads at its own pace."""

import itertools
import threading
from collections import deque
from typing import Generic, TypeVar

T = TypeVar("T")


class Feed(Generic[T]):
    """Bounded, so a page that falls behind misses entries and costs nothing."""

    def __init__(self, seconds: float, most: int = 5000) -> None:
        self._seconds = seconds
        self._entries: deque[tuple[float, T]] = deque(maxlen=most)
        self._count = 0
        self._lock = threading.Lock()

    def add(self, time: float, entry: T) -> None:
        with self._lock:
            self._entries.append((time, entry))
            self._count += 1
            while self._entries[0][0] < time - self._seconds:
                self._entries.popleft()

    def clear(self) -> None:
        with self._lock:
            self._entries.clear()

    def since(self, cursor: int) -> tuple[list[T], int]:
        """The entries that were added after `cursor`, and the next cursor. The first is 0."""
        with self._lock:
            newest_first = itertools.islice(reversed(self._entries), self._count - cursor)
            return [entry for _, entry in newest_first][::-1], self._count
