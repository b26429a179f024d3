"""Whether this commander is the only one."""

import math

from nirs_bci_control.safety.watchdogs import SLOWEST_PERIOD


class RivalWatchdog:
    """One enabling reaches every commander in a namespace, a real one beside a mock one too."""

    def __init__(self, grace: float) -> None:
        self._heard_at = -math.inf
        self._timeout = SLOWEST_PERIOD + grace

    def note(self, now: float) -> None:
        self._heard_at = now

    def problem(self, now: float) -> str:
        if now - self._heard_at <= self._timeout:
            return "another commander is running in this namespace"
        return ""
