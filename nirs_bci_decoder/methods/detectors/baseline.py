"""A signal's level at rest, found anew in each stream, since fNIRS has no absolute zero."""

import bisect
from collections import deque


class FirstMean:
    """The mean of the first `length` levels, and fixed from then on."""

    def __init__(self, length: int) -> None:
        self._length, self._count, self._total = length, 0, 0.0

    def step(self, level: float) -> float:
        if self._count < self._length:
            self._count += 1
            self._total += level
        return self._total / self._count


class LowerQuartile:
    """Of the last `length` levels. It stays at rest while a quarter of the time is rest."""

    def __init__(self, length: int) -> None:
        self._length = length
        self._recent: deque[float] = deque()
        self._sorted: list[float] = []

    def step(self, level: float) -> float:
        self._recent.append(level)
        bisect.insort(self._sorted, level)
        if len(self._recent) > self._length:
            del self._sorted[bisect.bisect_left(self._sorted, self._recent.popleft())]
        return self._sorted[len(self._sorted) // 4]
