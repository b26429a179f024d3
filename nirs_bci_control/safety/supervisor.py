"""The state machine that owns the enabled state. Times are seconds on the steady clock."""

import math
from collections.abc import Callable, Sequence
from enum import Enum

from nirs_bci_control.safety.watchdogs import Watchdog
from nirs_bci_control.safety.watchdogs.decoder import DecoderWatchdog, Heard
from nirs_bci_control.safety.watchdogs.output_nodes import OutputNodeWatchdog
from nirs_bci_core.chunk import new_id

_AWAITING_REST = "waiting for the decoder to say rest"
_STOPPED = "emergency stop"
_FROZEN = "the commander itself was frozen, or starved of processor time"
# Seconds after an enabling in which an output node may still clear its fault.
_HANDSHAKE_TIME = 5.0
# Seconds after which whoever asked to enable may have left: of waiting, and of being frozen.
_LONGEST_WAIT = 120.0
_LONGEST_STALL = 3.0


class State(Enum):
    """The values are those of `Permit.state`."""

    DISABLED = "disabled"
    WAITING = "waiting"
    ACTIVE = "active"
    FAULT = "fault"
    ESTOP = "estop"


class Supervisor:
    """Only `enable` leads to WAITING, and only a fresh rest leads from there to ACTIVE."""

    def __init__(
        self,
        decoder: DecoderWatchdog,
        nodes: OutputNodeWatchdog,
        watchdogs: Sequence[Watchdog],
        grace: float,
        on_change: Callable[[State, float], None],
    ) -> None:
        """`on_change` gets the state that was left, and the time."""
        self.state = State.DISABLED
        self.reason = "not enabled yet"
        self.grant_id = 0
        self._decoder = decoder
        self._nodes = nodes
        self._watchdogs = [*watchdogs, nodes, decoder]
        self._grace = grace
        self._on_change = on_change
        self._enabled_at = self._woke_at = self._nodes_well_at = -math.inf
        self._ticked_at = math.inf
        self._data_flows = False
        self._cause = self.reason

    @property
    def is_active(self) -> bool:
        return self.state is State.ACTIVE

    @property
    def is_enabled(self) -> bool:
        return self.state in (State.WAITING, State.ACTIVE)

    def problem(self, now: float) -> str:
        for watchdog in self._watchdogs:
            if problem := watchdog.problem(now):
                return problem
        return ""

    def enable(self, now: float) -> str:
        """Return why not, if it is refused."""
        self.check_deadlines(now)
        if self.state is State.ESTOP:
            return "an emergency stop is latched; clear it first"
        if now - self._woke_at < self._grace:
            return "the commander was frozen, so this request may be old; ask again"
        self._enabled_at = self._nodes_well_at = now
        self._enter(State.WAITING, self.problem(now) or _AWAITING_REST, now, self._new_grant(now))
        return ""

    def disable(self, reason: str, now: float) -> None:
        if self.state is not State.ESTOP:
            self._enter(State.DISABLED, reason, now)

    def set_estop(self, pressed: bool, now: float) -> None:
        if pressed and self.state is not State.ESTOP:
            self._enter(State.ESTOP, _STOPPED, now)
        elif not pressed and self.state is State.ESTOP:
            self._enter(State.DISABLED, "the emergency stop was cleared; enable again", now)

    def trip(self, reason: str, now: float, *, also_waiting: bool = False) -> None:
        """Latch a fault, if there is a `reason` and anything could have been moving."""
        if reason and (self.is_enabled if also_waiting else self.is_active):
            self._enter(State.FAULT, reason, now)

    def note_unconfirmed(self, stop: str, now: float) -> None:
        """A stop that is refused or overdue is a fault in any state, and shows while it lasts."""
        if self.state not in (State.FAULT, State.ESTOP):
            if stop:
                self._enter(State.FAULT, stop, now)
        else:
            self.reason = f"{self._cause}; {stop}" if stop not in self._cause else self._cause

    def trip_grant(self, reason: str, now: float) -> None:
        """Latch an output node's fault, if the node may have heard the grant."""
        self.trip(reason, now, also_waiting=bool(self.grant_id))

    def hear(self, heard: Heard, now: float) -> None:
        self.check_deadlines(now)
        break_in_decoding = self._decoder.note(heard, now)
        self._data_flows = True
        if self.is_active:
            self.trip(heard.fault or break_in_decoding or self._decoder.problem(now), now)
        elif self.state is State.WAITING:
            self._keep_waiting(now)
            is_fresh_rest = heard.is_rest and now - heard.lag >= self._enabled_at
            if is_fresh_rest and self.grant_id and not self.problem(now):
                self._enter(State.ACTIVE, "", now, self.grant_id)

    def tick(self, now: float) -> None:
        self.check_deadlines(now)
        self._ticked_at = now
        if self.state is State.WAITING:
            self._keep_waiting(now)

    def check_deadlines(self, now: float) -> None:
        """Call this before taking in any news, which would hide how long it was overdue."""
        silence = self._decoder.silence(now) if self._data_flows else ""
        if silence:
            self._data_flows = False
        stall = now - self._ticked_at
        if stall > self._grace and self.is_enabled and (self.is_active or silence):
            self._woke_at = now
            self._enter(State.FAULT, _FROZEN, now)
        elif stall > _LONGEST_STALL:
            self._woke_at = now
        if self.state is State.WAITING and now - self._enabled_at > _LONGEST_WAIT:
            self._enter(State.DISABLED, f"gave up after {_LONGEST_WAIT:g} s: {self.reason}", now)
        if self.is_active:
            self.trip(self.problem(now), now)
        self.trip(silence, now, also_waiting=True)

    def _new_grant(self, now: float) -> int:
        """An output node that has started or failed must first hear a permit without a grant."""
        return 0 if self._nodes.problem(now) else new_id()

    def _keep_waiting(self, now: float) -> None:
        self.reason = self.problem(now) or _AWAITING_REST
        self.grant_id = self.grant_id or self._new_grant(now)
        if not self._nodes.fault:
            self._nodes_well_at = now
        elif now - self._nodes_well_at > _HANDSHAKE_TIME:
            self._enter(State.FAULT, self._nodes.fault, now)

    def _enter(self, state: State, reason: str, now: float, grant_id: int = 0) -> None:
        left, self.state, self.reason, self.grant_id = self.state, state, reason, grant_id
        self._cause = reason
        self._on_change(left, now)
