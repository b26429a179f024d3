"""Whether a base still reports."""

import math

from nirs_bci_control.safety.cadence import Cadence


class OdometryWatchdog:
    """Shows a dead or frozen base long before discovery does. A base need not publish any."""

    def __init__(self, grace: float) -> None:
        self._cadence = Cadence()
        self._grace = grace

    def note(self, now: float) -> None:
        if self._cadence.is_overdue(now, self._grace):
            self._cadence = Cadence()  # Odometry is steady, so its outages are never a rhythm.
        self._cadence.note(now)

    def problem(self, now: float) -> str:
        if self._cadence.heard_at > -math.inf and self._cadence.is_overdue(now, self._grace):
            return "the robot's odometry has stopped"
        return ""
