"""Whether a request is recent, although its sender's clock may not agree with ours.

`sent` is the middleware's stamp, in nanoseconds on the sender's clock, and `now` is our wall clock.
"""

import math
from collections import deque
from collections.abc import Hashable

_SHORTEST_PATIENCE = 1.0
_MOST_PEERS = 16
# Two requests show their sender's clock if they agree on it this well, so many seconds apart.
_AGREEMENT, _SHORTEST_GAP, _LONGEST_GAP = 0.2, 0.5, 30.0


class Timeliness:
    """A stamp must fit our clock, or that of a peer whom we hear all the time.

    If it fits none, the request is late or from a clock that we do not know. Asking again tells
    which: requests that a stalled link delivers together are each late by a different time.
    """

    def __init__(self, max_lag: float) -> None:
        self._patience = max(max_lag, _SHORTEST_PATIENCE)
        # The least that each peer's stamps were behind our clock.
        self._offsets: dict[Hashable, float] = {}
        self._refused: deque[tuple[float, float]] = deque(maxlen=64)

    def note_peer(self, peer: Hashable, sent: int, now: float) -> None:
        if sent:
            self._offsets[peer] = min(self._offsets.pop(peer, math.inf), now - sent * 1e-9)
            if len(self._offsets) > _MOST_PEERS:
                del self._offsets[next(iter(self._offsets))]

    def refusal(self, sent: int, now: float) -> str:
        offset = now - sent * 1e-9
        clocks = (0.0, *self._offsets.values())
        if not sent or any(abs(offset - each) <= self._patience for each in clocks):
            return ""
        for earlier, refused_at in self._refused:
            if (
                abs(offset - earlier) <= _AGREEMENT
                and _SHORTEST_GAP <= now - refused_at <= _LONGEST_GAP
            ):
                return ""
        self._refused.append((offset, now))
        if offset < 0:
            return f"the sender's clock is {-offset:.1f} s ahead of the commander's; ask again"
        return f"the request is {offset:.1f} s old, or its sender's clock is behind; ask again"
