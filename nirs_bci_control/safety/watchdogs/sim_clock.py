"""Whether a simulated clock runs."""

import math

from nirs_bci_control.safety.watchdogs import SLOWEST_PERIOD


class SimClockWatchdog:
    """A simulated clock must run forwards, since robots time commands out by their stamps."""

    def __init__(self, grace: float) -> None:
        self._timeout = SLOWEST_PERIOD + grace
        self._time: float | None = None
        self._advanced_at = -math.inf

    def note(self, sim_time: float | None, now: float) -> str:
        """`sim_time` is None unless the node uses simulated time."""
        before, self._time = self._time, sim_time
        if before is None or sim_time is None:
            return "" if before == sim_time else "'use_sim_time' was changed"
        if sim_time > before:
            self._advanced_at = now
        return "/clock jumped backwards" if sim_time < before else ""

    def problem(self, now: float) -> str:
        if self._time is not None and now - self._advanced_at > self._timeout:
            return "/clock is paused or missing"
        return ""
