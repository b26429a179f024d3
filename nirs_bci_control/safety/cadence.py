"""When a source's next message is due, judged from the gaps between its earlier ones."""

import heapq
import math
from collections import deque

# Seconds of the longest gap that can count as a source's rhythm.
CEILING = 3.0
# Gaps are remembered long enough for the longest to recur several times.
_MEMORY = 5 * CEILING
# Messages that span less than this may all be of one burst.
_LONGEST_BURST = 0.5
_NEGLIGIBLE_GAP = 0.02
# A longer gap is an outage, however often it recurs.
_LONGEST_GAP = 1.1 * CEILING


class Cadence:
    def __init__(self) -> None:
        self.heard_at = -math.inf
        self._gaps: deque[tuple[float, float]] = deque()
        self._first_sent = self._last_sent = -math.inf

    def note(self, now: float, lag: float = 0.0) -> None:
        """Lag is taken off, so that a stalled relay does not pass for a slow source."""
        sent = max(now - lag, self._last_sent)
        gap = sent - self._last_sent
        if gap > _MEMORY:
            self._first_sent = sent
        elif _NEGLIGIBLE_GAP < gap <= _LONGEST_GAP:
            self._gaps.append((sent, min(gap, CEILING)))
        while self._gaps and self._gaps[0][0] < sent - _MEMORY:
            self._gaps.popleft()
        self.heard_at, self._last_sent = now, sent

    @property
    def period(self) -> float:
        """The longest gap that recurs, or that has had no time to. One hiccup is no rhythm."""
        span = self._last_sent - self._first_sent
        if not span >= _LONGEST_BURST:
            return CEILING
        longest, next_longest, *_ = *heapq.nlargest(2, (gap for _, gap in self._gaps)), 0.0, 0.0
        return longest if span < 2.5 * longest else next_longest

    def is_overdue(self, now: float, timeout: float) -> bool:
        silence = now - self.heard_at
        return silence > timeout and silence > timeout + self.period
