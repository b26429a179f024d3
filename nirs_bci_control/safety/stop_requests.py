"""What holds an emergency stop, and whether a request to enable or to clear may be carried out."""

import math
import os
from collections import deque
from collections.abc import Callable, Hashable

from nirs_bci_core.files import os_reason, user_path
from nirs_bci_core.topics import DEMO_NAMESPACE

# Seconds within which a true must follow the last one to count as a repeat.
_SLOWEST_REPEAT = 2.0
# A button counts as down for this many of its periods, and long enough for one of 1 Hz.
_HELD_PERIODS, _SHORTEST_HOLD = 1.5, 1.2

_SHORTEST_PATIENCE = 1.0
_MOST_PEERS = 16
# Two requests show their sender's clock if they agree on it this well, so many seconds apart.
_AGREEMENT, _SHORTEST_GAP, _LONGEST_GAP = 0.2, 0.5, 30.0


class Buttons:
    """Whether a button on `bci/estop` may still be down. Times are on the steady clock.

    A message does not name its publisher, so a false proves nothing of another button. Silence
    does, since a button that is down repeats its true.
    """

    def __init__(self) -> None:
        self.pressed_at = self.held_until = -math.inf

    def press(self, now: float) -> None:
        period = now - self.pressed_at
        hold = max(_HELD_PERIODS * period if period <= _SLOWEST_REPEAT else 0.0, _SHORTEST_HOLD)
        self.pressed_at, self.held_until = now, max(self.held_until, now + hold)


class StopFile:
    """It exists while a stop is latched, so that a crash or a loss of power does not clear it."""

    def __init__(self, namespace: str, domain: int, *, is_mock: bool) -> None:
        name = f"latched_stop_{domain}{namespace.rstrip('/').replace('/', '.')}"
        self._path = user_path(os.environ.get("ROS_HOME") or "~/.ros") / "nirs_bci" / name
        self._is_real = not is_mock and namespace != DEMO_NAMESPACE
        self.was_latched = self._is_real and os.path.exists(self._path)

    def keep(self, *, is_latched: bool, warn: Callable[[str], object]) -> None:
        try:
            if self._is_real and is_latched:
                self._path.parent.mkdir(parents=True, exist_ok=True)
                self._path.touch()
            elif self._is_real:
                self._path.unlink(missing_ok=True)
        except OSError as error:
            warn(f"cannot keep the stop's state in {self._path}: {os_reason(error)}")


class Timeliness:
    """A request is recent if its stamp fits our clock, or that of a peer whom we hear often.

    If it fits none, the request is late or from a clock that we do not know. Asking again tells
    which: requests that a stalled link delivers together are each late by a different time.
    `sent` is the middleware's stamp, in nanoseconds on the sender's clock; `now` is our wall clock.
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
