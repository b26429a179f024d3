"""Which task the markers are cueing. Decisions are shown beside it, and never rest on it."""

import math
from collections import deque

from nirs_bci_core.labels import REST
from nirs_bci_core.recording import Event

_MOST_WAITING = 10_000  # Markers may go on coming while no samples do.


class Cues:
    """Times are seconds from the stream's sample 0. A later marker ends an earlier one."""

    def __init__(self) -> None:
        self._waiting: deque[Event] = deque(maxlen=_MOST_WAITING)
        self._label, self._end = REST, math.inf

    def add(self, marker: Event) -> None:
        if not marker.is_light:
            self._waiting.append(marker)

    def at(self, now: float) -> str:
        while self._waiting and self._waiting[0].onset <= now:
            marker = self._waiting.popleft()
            self._label, self._end = marker.label, marker.end if marker.duration else math.inf
        return self._label if now < self._end else REST
