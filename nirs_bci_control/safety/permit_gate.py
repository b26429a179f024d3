"""Whether an output node may drive its hardware. All times are on the steady clock."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

from nirs_bci_core.origin import Origin

# Seconds for which a permit or a request holds at most, whatever it claims.
LONGEST_VALIDITY = 1.0

STOPPED = "stopped by an emergency stop"
_NO_PERMIT_YET = "waiting to hear from the commander"


def time_left(valid_for: float, lag: float) -> float:
    """Seconds for which a message still holds; 0 if it is stale or its figures make no sense."""
    if not (math.isfinite(valid_for) and math.isfinite(lag)):
        return 0.0
    return max(0.0, min(valid_for, LONGEST_VALIDITY) - max(lag, 0.0))


@dataclass(frozen=True)
class HeardPermit:
    granted: bool
    grant_id: int
    valid_for: float
    origin: Origin
    lag: float = 0.0
    reason: str = ""


class PermitGate:
    """Opens for a fresh permit, and after any fault only for a grant that a person gave since.

    Grant ids are random, so their order is known only from what was heard: a fault, and the node's
    own start, last until a permit without a grant has been sent. Any grant after that is new.
    """

    def __init__(self, allowed_origins: Iterable[Origin], now: float) -> None:
        self._allowed_origins = frozenset(allowed_origins)
        self._spent_grants: set[int] = set()
        self._grant_id = 0
        self._granted = False
        self._reason = ""
        self._estop = False
        self._obstacle = ""
        self._fault = _NO_PERMIT_YET
        self._fault_at = now
        self.expiry = -math.inf

    @property
    def fault(self) -> str:
        """Why enabling would be of no use now; empty if it would work."""
        return "an emergency stop is latched" if self._estop else self._obstacle or self._fault

    @property
    def grant_id(self) -> int:
        return self._grant_id

    def refusal(self, now: float) -> str:
        """Why the output may not move; empty if it may."""
        self._check_expiry(now)
        if self.fault or self._granted:
            return self.fault
        return self._reason or "outputs are not enabled"

    def admits(self, origin: Origin, now: float) -> bool:
        """Whether data of this origin may drive the output. If not, that is a fault."""
        if origin not in self._allowed_origins:
            self.trip(f"{origin.word} data may not drive hardware; see 'allowed_origins'", now)
        return origin in self._allowed_origins

    def hear(self, permit: HeardPermit, now: float) -> None:
        # First, so that a fresh permit cannot hide the gap before it.
        self._check_expiry(now)
        if permit.grant_id != self._grant_id:
            self._drop_grant()
        life = time_left(permit.valid_for, permit.lag)
        if self.fault:
            self._hear_during_fault(permit, life > 0, now)
        elif not permit.grant_id:
            self._reason = permit.reason
        elif permit.grant_id in self._spent_grants:
            self.trip("a withdrawn permit came back; is a second commander running?", now)
        elif life <= 0:
            self._grant_id = permit.grant_id
            self.trip("the permit had expired when it arrived", now)
        else:
            self._grant_id, self._granted = permit.grant_id, permit.granted
            self._reason, self.expiry = permit.reason, now + life
            if permit.granted:
                self.admits(permit.origin, now)

    def hear_estop(self, pressed: bool, now: float) -> None:
        if pressed or self._estop:
            self.trip(STOPPED, now)
        self._estop = pressed

    def trip(self, fault: str, now: float) -> None:
        """Close for something that has happened."""
        self._drop_grant()
        self._fault, self._fault_at = fault, now

    def set_obstacle(self, obstacle: str, now: float) -> None:
        """Stay closed while something lasts, such as a missing device; empty when it is over."""
        if obstacle and self._grant_id:
            self.trip(obstacle, now)
        elif obstacle or self._obstacle:
            self.trip(self._fault or _NO_PERMIT_YET, now)
        self._obstacle = obstacle

    def _hear_during_fault(self, permit: HeardPermit, fresh: bool, now: float) -> None:
        if permit.grant_id:
            self._spent_grants.add(permit.grant_id)
            if self._fault == _NO_PERMIT_YET:
                self._fault = "outputs were enabled before this node was ready; enable them again"
        elif fresh and now - permit.lag >= self._fault_at and not (self._estop or self._obstacle):
            self._fault, self._reason = "", permit.reason

    def _check_expiry(self, now: float) -> None:
        if self._grant_id and now >= self.expiry:
            self.trip("the permit expired", now)

    def _drop_grant(self) -> None:
        if self._grant_id:
            self._spent_grants.add(self._grant_id)
        self._grant_id, self._granted, self.expiry = 0, False, -math.inf
