"""Whether an arm's joint states are fresh and finite."""

import math
from collections.abc import Iterable, Sequence

from nirs_bci_control.safety.watchdogs import SLOWEST_PERIOD


class JointWatchdog:
    """The measured positions. Several publishers may each give some of the joints."""

    def __init__(self, joints: Iterable[str], grace: float) -> None:
        self.positions = dict.fromkeys(joints, math.nan)
        self._heard_at = dict.fromkeys(self.positions, -math.inf)
        self._stamps = dict.fromkeys(self.positions, 0.0)
        self._timeout = SLOWEST_PERIOD + grace

    def note(
        self, names: Sequence[str], positions: Sequence[float], stamp: float, now: float
    ) -> None:
        if len(names) != len(positions):
            return
        for name, position in zip(names, positions, strict=True):
            # A repeated stamp is an old measurement, sent again.
            if name in self.positions and (not stamp or stamp != self._stamps[name]):
                self.positions[name] = position
                self._heard_at[name], self._stamps[name] = now, stamp

    @property
    def measured_at(self) -> float:
        """When the joint that was heard of longest ago was heard of."""
        return min(self._heard_at.values())

    def are_fresh(self, now: float, largest_age: float) -> bool:
        is_recent = now - self.measured_at <= largest_age
        return is_recent and all(map(math.isfinite, self.positions.values()))

    def problem(self, now: float) -> str:
        for name, position in self.positions.items():
            if self._heard_at[name] == -math.inf:
                return f"no joint states for '{name}' yet"
            if now - self._heard_at[name] > self._timeout:
                return f"the joint states of '{name}' are stale"
            if not math.isfinite(position):
                return f"the position of '{name}' is not finite"
        return ""
