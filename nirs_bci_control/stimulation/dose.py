"""What a person has had in this session, and when their last burst ended."""

import math
from collections.abc import Sequence
from itertools import pairwise

from nirs_bci_control.stimulation.burst_log import LoggedBurst
from nirs_bci_control.stimulation.moment import Moment


class Dose:
    """A session lasts until there has been no burst for `session_gap` seconds."""

    def __init__(self, session_gap: float) -> None:
        self.charge_mc = 0.0
        self.bursts = 0
        self.last_end = -math.inf  # On the steady clock.
        self._session_gap = session_gap

    def recall(self, bursts: Sequence[LoggedBurst], moment: Moment, now: float) -> None:
        """Take in the bursts of earlier runs. One that seems yet to end has ended just now."""
        moments = [*(burst.started for burst in bursts), moment]
        gaps = [later.seconds_since(earlier) for earlier, later in pairwise(moments)]
        started = now - sum(gaps)
        for burst, gap in zip(bursts, gaps, strict=True):
            self.end_session_if_over(started)
            self.bursts += 1
            self.add(burst.charge_mc, min(started + burst.duration, now))
            started += gap
        self.end_session_if_over(now)

    def add(self, charge_mc: float, until: float) -> None:
        self.charge_mc += charge_mc
        self.last_end = max(self.last_end, until)

    def end_session_if_over(self, now: float) -> None:
        if now - self.last_end >= self._session_gap:
            self.charge_mc, self.bursts = 0.0, 0
