"""A base that takes velocities as diff_drive_controller does. Times are on the node's clock."""

import math


class MockBase:
    def __init__(self, timeout: float) -> None:
        self.x = self.y = self.heading = 0.0
        self.linear = self.angular = 0.0
        self._timeout = timeout or math.inf
        self._expires_at = -math.inf
        self._time: float | None = None

    def command(self, linear: float, angular: float, stamp: float, now: float) -> str:
        """Return why the command is refused, if it is. A zero stamp means now."""
        if not (math.isfinite(linear) and math.isfinite(angular)):
            return "the velocity is not finite"
        expires_at = (stamp or now) + self._timeout
        if expires_at <= now:
            return f"the velocity's stamp is more than {self._timeout:g} s old"
        self.advance(now)
        self.linear, self.angular, self._expires_at = linear, angular, expires_at
        return ""

    def advance(self, now: float) -> None:
        before, self._time = now if self._time is None else self._time, now
        seconds = max(0.0, min(now, self._expires_at) - before)
        half_turn = self.angular * seconds / 2
        chord = self.linear * seconds * (math.sin(half_turn) / half_turn if half_turn else 1.0)
        self.x += chord * math.cos(self.heading + half_turn)
        self.y += chord * math.sin(self.heading + half_turn)
        self.heading = math.remainder(self.heading + 2 * half_turn, math.tau)
        if now >= self._expires_at or now < before:
            self.linear = self.angular = 0.0
