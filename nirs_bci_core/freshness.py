"""How old a message is, without trusting that two machines' clocks agree.

The middleware stamps each message when it is sent, on the sender's clock, and when it is received,
on ours. rclpy hands both to a callback that takes a second argument, here called `info`.
"""

import math
import time
from collections.abc import Mapping
from typing import Any

from nirs_bci_core.origin import Origin

# Data stamped further than this from when it was sent is not live. Bursts last up to 3 s.
LARGEST_LIVE_AGE = 5.0
# Seconds per second that two clocks may drift apart; quartz drifts a tenth of this.
_CLOCK_DRIFT = 1e-3

MessageInfo = Mapping[str, Any]


def is_recorded(stamp: float, info: MessageInfo) -> bool:
    """A bag player sends a message long after its stamp.

    So whatever has an origin is stamped on the wall clock, also under `use_sim_time`: a bag's
    `/clock` would agree with its stamps.
    """
    sent: float = info["source_timestamp"] * 1e-9 or time.time()
    return abs(sent - stamp) > LARGEST_LIVE_AGE


def effective_origin(claimed: int, stamp: float, info: MessageInfo) -> Origin:
    """A bag player repeats the claim "live"."""
    origin = Origin(claimed)
    return Origin.REPLAYED if origin is Origin.LIVE and is_recorded(stamp, info) else origin


class LagMeter:
    """Seconds that a message spent in transit and in queues, beyond its sender's least."""

    def __init__(self) -> None:
        self._sender: object = None
        self._least_offset = math.inf
        self._last_sent = -math.inf
        self._last_seen = 0.0

    def measure(self, info: MessageInfo, sender: object = None) -> float:
        """`sender` is any value that changes when the messages may come from another clock."""
        received = info["received_timestamp"] * 1e-9
        queued = max(0.0, time.time() - received) if received else 0.0
        sent = info["source_timestamp"] * 1e-9
        return max(queued, self.excess_delay(sent, time.monotonic(), sender)) if sent else queued

    def excess_delay(self, sent: float, now: float, sender: object = None) -> float:
        """`sent` is on the sender's clock, and `now` on our steady one."""
        if sender != self._sender or sent < self._last_sent:
            self._least_offset = math.inf
        allowance = _CLOCK_DRIFT * (now - self._last_seen)
        self._least_offset = min(self._least_offset + allowance, now - sent)
        self._sender, self._last_sent, self._last_seen = sender, sent, now
        return now - sent - self._least_offset
