"""Whether an arm's joint states are fresh, finite and plausible."""

import math
from collections.abc import Mapping, Sequence

from nirs_bci_control.safety.watchdogs import SLOWEST_PERIOD

# No arm beside a person does more than this, in rad/s and rad/s², whoever commands it.
_HIGHEST_SPEED, _HIGHEST_ACCELERATION = 4.0, 20.0
# Seconds for which reports must agree before they are believed: at first, and after a jump.
_PROBATION, _PROBATION_AFTER_JUMP = 3 * SLOWEST_PERIOD, 1.0


class JointWatchdog:
    """The measured positions. Several publishers may each give some of the joints."""

    def __init__(self, largest_steps: Mapping[str, float], grace: float) -> None:
        """`largest_steps` has, for each joint, how far our own target may move it at once."""
        self.positions = dict.fromkeys(largest_steps, math.nan)
        self.speeds = dict.fromkeys(largest_steps, 0.0)
        self._largest_steps = largest_steps
        self._heard_at = dict.fromkeys(self.positions, -math.inf)
        self._stamps = dict.fromkeys(self.positions, 0.0)
        self._timeout = SLOWEST_PERIOD + grace
        self._doubt, self._doubted_until = "", -math.inf

    def note(
        self, names: Sequence[str], positions: Sequence[float], stamp: float, now: float
    ) -> None:
        if len(names) != len(positions):
            return
        for name, position in zip(names, positions, strict=True):
            # A repeated stamp is an old measurement, sent again.
            if name in self.positions and (not stamp or stamp != self._stamps[name]):
                self._judge(name, position, stamp, now)
                self.positions[name] = position
                self._heard_at[name], self._stamps[name] = now, stamp

    def _judge(self, name: str, position: float, stamp: float, now: float) -> None:
        way, silence = abs(position - self.positions[name]), now - self._heard_at[name]
        speed, self.speeds[name] = self.speeds[name], 0.0
        if silence > self._timeout or not math.isfinite(way):
            self._distrust(f"the joint states of '{name}' have only just begun", now + _PROBATION)
            return
        # Reports may arrive in bursts, so their stamps tell the time between them, if they can.
        stamped = stamp - self._stamps[name]
        seconds = stamped if 0 < stamped <= silence + self._timeout else silence
        fastest = min(speed + _HIGHEST_ACCELERATION * seconds, _HIGHEST_SPEED)
        if way > self._largest_steps[name] + fastest * seconds:
            doubt = f"the position of '{name}' jumped; does a second node publish joint states?"
            self._distrust(doubt, now + _PROBATION_AFTER_JUMP)
        elif seconds:
            self.speeds[name] = way / seconds

    def _distrust(self, doubt: str, until: float) -> None:
        if until > self._doubted_until:
            self._doubt, self._doubted_until = doubt, until

    @property
    def measured_at(self) -> float:
        """When the joint that was heard of longest ago was heard of."""
        return min(self._heard_at.values())

    def are_fresh(self, now: float, largest_age: float) -> bool:
        return now - self.measured_at <= largest_age and not self.problem(now)

    def problem(self, now: float) -> str:
        for name, position in self.positions.items():
            if self._heard_at[name] == -math.inf:
                return f"no joint states for '{name}' yet"
            if now - self._heard_at[name] > self._timeout:
                return f"the joint states of '{name}' are stale"
            if not math.isfinite(position):
                return f"the position of '{name}' is not finite"
        return self._doubt if self.measured_at < self._doubted_until else ""
