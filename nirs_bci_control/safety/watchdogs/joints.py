"""Whether an arm's joint states can be believed, and whether it follows its targets."""

import math
from collections.abc import Mapping, Sequence

from nirs_bci_control.safety.watchdogs import SLOWEST_PERIOD

# No arm beside a person does more than this, in rad/s and rad/s², whoever commands it.
_HIGHEST_SPEED, _HIGHEST_ACCELERATION = 4.0, 20.0
# Seconds for which reports must agree before they are believed: at first, and after a jump.
_PROBATION, _PROBATION_AFTER_JUMP = 3 * SLOWEST_PERIOD, 1.0
# The share of its way that a joint must gain within the patience. A speed slider at 2% does that.
_LEAST_GAIN = 0.02


class JointWatchdog:
    """The measured positions. Several publishers may each give some of the joints."""

    def __init__(
        self, largest_steps: Mapping[str, float], lookahead: float, timeout: float
    ) -> None:
        """`largest_steps` has, for each joint, how far our own target may move it at once.

        A measurement is of use until it is `lookahead` seconds old.
        """
        self.positions = dict.fromkeys(largest_steps, math.nan)
        self.speeds = dict.fromkeys(largest_steps, 0.0)
        # Signed, and over a span in which an encoder's flicker counts for little.
        self.velocities = dict(self.speeds)
        self._span_starts: dict[str, tuple[float, float]] = {}
        self._largest_steps = largest_steps
        self._heard_at = dict.fromkeys(self.positions, -math.inf)
        self._lookahead = lookahead
        # How old each joint's newest report was on arrival, and when one last came in time.
        self._ages = dict.fromkeys(self.positions, 0.0)
        self._timely_at = dict(self._heard_at)
        self._stamps = dict.fromkeys(self.positions, 0.0)
        self._timeout = SLOWEST_PERIOD + timeout
        self._suspicion, self._suspect_until = "", -math.inf

    def note(
        self, names: Sequence[str], positions: Sequence[float], stamp: float, age: float, now: float
    ) -> None:
        if len(names) != len(positions):
            return
        for name, position in zip(names, positions, strict=True):
            # A repeated stamp is an old measurement, sent again.
            if name in self.positions and (not stamp or stamp != self._stamps[name]):
                self._judge(name, position, stamp, now)
                self._note_velocity(name, position, now - age)
                self.positions[name] = position
                self._heard_at[name], self._stamps[name] = now, stamp
                self._ages[name] = age
                if age <= self._lookahead:
                    self._timely_at[name] = now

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
            jump = f"the position of '{name}' jumped; does a second node publish joint states?"
            self._distrust(jump, now + _PROBATION_AFTER_JUMP)
        elif seconds:
            self.speeds[name] = way / seconds

    def _note_velocity(self, name: str, position: float, measured_at: float) -> None:
        start, since = self._span_starts.setdefault(name, (position, measured_at))
        if abs(measured_at - since) >= SLOWEST_PERIOD:
            self.velocities[name] = (position - start) / (measured_at - since)
            self._span_starts[name] = position, measured_at

    def _distrust(self, why: str, until: float) -> None:
        if until > self._suspect_until:
            self._suspicion, self._suspect_until = why, until

    @property
    def measured_at(self) -> float:
        """When the joint that was heard of longest ago was heard of."""
        return min(self._heard_at.values())

    def age(self, name: str, now: float) -> float:
        """Seconds since the joint was measured."""
        return now - self._heard_at[name] + self._ages[name]

    def are_fresh(self, now: float) -> bool:
        oldest = max(self.age(name, now) for name in self.positions)
        return oldest <= self._lookahead and not self.problem(now)

    def problem(self, now: float) -> str:
        for name, position in self.positions.items():
            if self._heard_at[name] == -math.inf:
                return f"no joint states for '{name}' yet"
            if now - self._heard_at[name] > self._timeout:
                return f"the joint states of '{name}' are stale"
            if self._ages[name] > self._lookahead and now - self._timely_at[name] > self._timeout:
                return f"the joint states of '{name}' come {self._ages[name]:.1f} s late"
            if not math.isfinite(position):
                return f"the position of '{name}' is not finite"
        return self._suspicion if self.measured_at < self._suspect_until else ""


class ProgressWatchdog:
    """A blocked arm, or one whose controller is off, must not resume when it is able to again."""

    def __init__(self, patience: float) -> None:
        self._patience = patience
        # Where each lagging joint last gained ground, and when.
        self._marks: dict[str, tuple[float, float]] = {}

    def forget(self) -> None:
        self._marks = {}

    def note(self, ways: Mapping[str, float], positions: Mapping[str, float], now: float) -> str:
        """`ways` lead from the lagging joints to their targets. Return one that is stuck."""
        self._marks = {name: self._marks.get(name, (positions[name], now)) for name in ways}
        for name, (position, marked_at) in self._marks.items():
            if (positions[name] - position) / ways[name] >= _LEAST_GAIN:
                self._marks[name] = positions[name], now
            elif now - marked_at > self._patience:
                return name
        return ""
