"""The state machine that owns the enabled state. Times are seconds on the steady clock."""

import math
from collections.abc import Callable, Mapping
from enum import Enum

from nirs_bci_control.safety.causes import COMMANDER, DECODER, ROBOT
from nirs_bci_control.safety.watchdogs import Watchdog
from nirs_bci_control.safety.watchdogs.decoder import DecoderWatchdog, Heard
from nirs_bci_control.safety.watchdogs.peers import OUTPUT_NODE, OutputNodeWatchdog
from nirs_bci_core import topics
from nirs_bci_core.chunk import new_id

_AWAITING_REST = "waiting for the decoder to say rest"
_UNCONFIRMED = "the robot did not confirm a stop in time"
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
        watchdogs: Mapping[Watchdog, str],
        timeout: float,
        on_change: Callable[[State, str, str, float], None],
    ) -> None:
        """`watchdogs` names what each watches, as the source of its faults.

        `on_change` gets the state that was left, the change's cause and source, and the time.
        """
        self.state = State.DISABLED
        self.reason = self._first_reason = "not enabled yet"
        self.grant_id = 0
        self._decoder = decoder
        self._nodes = nodes
        self._watchdogs = {**watchdogs, nodes: OUTPUT_NODE, decoder: DECODER}
        self._timeout = timeout
        self._on_change = on_change
        self._enabled_at = self._woke_at = self._nodes_well_at = -math.inf
        self._ticked_at = math.inf
        self._data_flows = False
        self._unconfirmed = ""

    @property
    def is_active(self) -> bool:
        return self.state is State.ACTIVE

    @property
    def is_enabled(self) -> bool:
        return self.state in (State.WAITING, State.ACTIVE)

    @property
    def summary(self) -> str:
        return f"{self.state.value}: {self.reason}" if self.reason else self.state.value

    def problem(self, now: float) -> str:
        return next(filter(None, (each.problem(now) for each in self._watchdogs)), "")

    def enable(self, now: float) -> str:
        """Return why not, if it is refused."""
        self.check_deadlines(now)
        if self.state is State.ESTOP:
            return "an emergency stop is latched; clear it first"
        if self._unconfirmed:
            return f"{_UNCONFIRMED}; {self._unconfirmed}"
        if now - self._woke_at < self._timeout:
            return "the commander was frozen, so this request may be old; ask again"
        self._enabled_at = self._nodes_well_at = now
        cause = "enabled anew" if self.is_enabled else "enabled on request"
        reason, grant_id = self.problem(now) or _AWAITING_REST, self._new_grant(now)
        self._enter(State.WAITING, cause, topics.ENABLE_SERVICE, now, grant_id, reason)
        return ""

    def disable(self, cause: str, now: float, source: str = topics.ENABLE_SERVICE) -> None:
        if self.state is not State.ESTOP:
            self._enter(State.DISABLED, cause, source, now)

    def latch_estop(
        self, now: float, cause: str = "a stop button was pressed", source: str = topics.ESTOP
    ) -> None:
        if self.state is not State.ESTOP:
            self._enter(State.ESTOP, cause, source, now, reason="emergency stop")

    def clear_estop(self, now: float) -> None:
        if self.state is State.ESTOP:
            reason = "the emergency stop was cleared; enable again"
            source = topics.CLEAR_STOP_SERVICE
            self._enter(State.DISABLED, "cleared on request", source, now, reason=reason)

    def trip(self, cause: str, source: str, now: float, *, also_waiting: bool = False) -> None:
        """Latch a fault, if there is a `cause` and anything could have been moving."""
        if cause and (self.is_enabled if also_waiting else self.is_active):
            self._enter(State.FAULT, cause, source, now)

    def trip_grant(self, cause: str, now: float) -> None:
        """Latch an output node's fault, if the node may have heard the grant."""
        self.trip(cause, OUTPUT_NODE, now, also_waiting=bool(self.grant_id))

    def note_unconfirmed(self, stop: str, now: float) -> None:
        """A stop that is refused or overdue is a fault in any state, and shows while it lasts."""
        self._unconfirmed = stop
        if self.state in (State.FAULT, State.ESTOP):
            first = self._first_reason
            self.reason = first if stop in first else f"{first}; {stop}"
        elif stop:
            self._enter(State.FAULT, stop, ROBOT, now, reason=f"{_UNCONFIRMED}; {stop}")
            self._first_reason = _UNCONFIRMED

    def hear(self, heard: Heard, now: float) -> None:
        self.check_deadlines(now)
        break_in_decoding = self._decoder.note(heard, now)
        self._data_flows = True
        if self.is_active:
            self.trip(heard.fault or break_in_decoding or self._decoder.problem(now), DECODER, now)
        elif self.state is State.WAITING:
            self._keep_waiting(now)
            is_fresh_rest = heard.is_rest and now - heard.lag >= self._enabled_at
            if is_fresh_rest and self.grant_id and not self.problem(now):
                self._enter(State.ACTIVE, "", DECODER, now, self.grant_id)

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
        if stall > self._timeout and self.is_enabled and (self.is_active or silence):
            self._woke_at = now
            self._enter(State.FAULT, _FROZEN, COMMANDER, now)
        elif stall > _LONGEST_STALL:
            self._woke_at = now
        if self.state is State.WAITING and now - self._enabled_at > _LONGEST_WAIT:
            self.disable(f"gave up after {_LONGEST_WAIT:g} s: {self.reason}", now, COMMANDER)
        for watchdog, source in self._watchdogs.items():
            if self.is_active:
                self.trip(watchdog.problem(now), source, now)
        self.trip(silence, DECODER, now, also_waiting=True)

    def _new_grant(self, now: float) -> int:
        """An output node that has started or failed must first hear a permit without a grant."""
        return 0 if self._nodes.problem(now) else new_id()

    def _keep_waiting(self, now: float) -> None:
        self.reason = self.problem(now) or _AWAITING_REST
        self.grant_id = self.grant_id or self._new_grant(now)
        if not self._nodes.fault:
            self._nodes_well_at = now
        elif now - self._nodes_well_at > _HANDSHAKE_TIME:
            self._enter(State.FAULT, self._nodes.fault, OUTPUT_NODE, now)

    def _enter(
        self, state: State, cause: str, source: str, now: float, grant_id: int = 0, reason: str = ""
    ) -> None:
        left, self.state, self.grant_id = self.state, state, grant_id
        self.reason = self._first_reason = reason or cause
        self._on_change(left, cause, source, now)
