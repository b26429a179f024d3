"""What a person has had in this session, and when their last burst ended."""

import math
from collections.abc import Sequence
from itertools import pairwise

from nirs_bci_control.stimulation.burst_log import BurstLog, LoggedBurst, Moment
from nirs_bci_core.study import is_among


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


def recalled_dose(log: BurstLog, session_gap: float, now: float) -> tuple[Dose, str]:
    """The dose of the log's participant, and a notice if a change of code may have lowered it.

    Where either side has no code, a burst may have been this person's, and counts.
    """
    moment, code = Moment.now(), log.participant
    by_other_code: dict[str, list[LoggedBurst]] = {}
    own = []
    for burst in log.earlier_bursts:
        if code and burst.participant and not is_among(code, [burst.participant]):
            by_other_code.setdefault(burst.participant, []).append(burst)
        else:
            own.append(burst)
    dose, notices = Dose(session_gap), []
    dose.recall(own, moment, now)
    for other_code, bursts in by_other_code.items():
        other = Dose(session_gap)
        other.recall(bursts, moment, now)
        if other.bursts:
            dose.last_end = max(dose.last_end, other.last_end)  # The pause holds for any code.
            notices.append(f"{other_code} has had {other.charge_mc:.3g} mC in this session")
    advice = f", which is not counted for {code}; enable again only if {code} is another person"
    return dose, " and ".join(notices) + advice if notices else ""
