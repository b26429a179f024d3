"""Who holds the emergency stop, and so whether it can be cleared. Times are on the steady clock.

A message does not name its publisher. But each publisher numbers its messages, so a true that is
numbered one above another is a repeat, and the false that follows them is their sender's own.
"""

import math
from typing import NamedTuple

# Seconds within which a true must follow the last one to count as a repeat.
_SLOWEST_REPEAT = 2.0
# A button that repeats holds the stop for this many of its periods, and for 1 s at least.
_MISSED_REPEATS, _SHORTEST_HOLD = 2.5, 1.0


class _Press(NamedTuple):
    heard_at: float
    held_until: float


class StopLatch:
    def __init__(self) -> None:
        self.is_latched = False
        # A transient-local publisher's last word was true, and it is still there.
        self.is_latching_button_down = False
        self._is_set_by_service = False
        # Each publisher's last true, by the number of its next message.
        self._presses: dict[int, _Press] = {}
        self._clear_wanted_until = -math.inf

    def stop(self) -> None:
        """The service's stop has no holder that could repeat it, so no false clears it."""
        self.latch()
        self._is_set_by_service = True

    def latch(self) -> None:
        self.is_latched, self._clear_wanted_until = True, -math.inf

    def clear(self, now: float) -> str:
        """Return why not, if it is refused."""
        if holder := self._holder(now):
            return f"the emergency stop is still held by {holder}; release it there"
        self.is_latched = self._is_set_by_service = False
        self._clear_wanted_until = -math.inf
        return ""

    def press(self, number: int, now: float) -> None:
        """Take in a true. `number` is its publisher's count, or 0 if the middleware gives none."""
        self.latch()
        self._presses = {
            each: press
            for each, press in self._presses.items()
            if now < max(press.held_until, press.heard_at + _SLOWEST_REPEAT)
        }
        held_until = -math.inf
        if last := self._presses.pop(number, None):
            held_until = now + max(_MISSED_REPEATS * (now - last.heard_at), _SHORTEST_HOLD)
        self._presses[number + 1 if number else 0] = _Press(now, held_until)

    def release(self, number: int, now: float, *, may_clear: bool) -> None:
        """Take in a false. If another's repeats have just ended, it waits to see that they have."""
        if number:
            self._presses.pop(number, None)
        if may_clear and self.is_latched:
            held_until = max([now, *(press.held_until for press in self._presses.values())])
            self._clear_wanted_until = held_until + _SHORTEST_HOLD / 2
        self.advance(now)

    def advance(self, now: float) -> None:
        if now < self._clear_wanted_until and not self._is_set_by_service:
            self.clear(now)

    def _holder(self, now: float) -> str:
        if any(now < press.held_until for press in self._presses.values()):
            return "a console or button that repeats it"
        return "a latching button" if self.is_latching_button_down else ""
