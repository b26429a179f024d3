"""When a message counts as having happened."""

import math

_STALL = 0.25  # Seconds without any message. Permits alone come several times as often.
_CATCHING_UP = 2.0  # Seconds after a stall in which its messages may still arrive.


class Dating:
    """By its arrival, since the sender's clock may be another machine's.

    What a frozen recorder missed arrives all at once, in no order across topics. Only there the
    sender's time is taken, as far as it lies within the stall.
    """

    def __init__(self) -> None:
        self._newest = 0.0
        self._stalled_at = self._caught_up_at = -math.inf

    def date(self, sent: float, received: float) -> float:
        if received - self._newest > _STALL and received > self._caught_up_at:
            self._stalled_at, self._caught_up_at = self._newest, received + _CATCHING_UP
        self._newest = max(self._newest, received)
        if received > self._caught_up_at:
            return received
        return min(received, max(sent, self._stalled_at))
