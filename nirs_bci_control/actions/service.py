"""`trigger` and `set_bool`: calls to services, such as a gripper's."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from nirs_bci_control.actions.action import STEP, USUAL_DURATION, Action
from nirs_bci_control.actions.kind import ActionKind, Context
from nirs_bci_control.actions.mover import Mover
from nirs_bci_control.actions.wiring import Call, Service, check_ros_name
from nirs_bci_core.goal_failures import Failure
from nirs_bci_core.settings import REQUIRED, setting

# Seconds after which a switch is told again to go back: if it refused, and if it did not answer.
_REPEAT_IF_REFUSED, _REPEAT_IF_UNANSWERED = 0.25, 1.0
# The mode of a picked switch with a `duration`: rest leaves it on, but its time or a stop does not.
_TIMER = "timer"
# The mode of one without: it stays on until an emergency stop, since it may be a pump's.
_LEFT_ON = "left on"


@dataclass(frozen=True)
class SetBoolCall:
    service: str = setting(REQUIRED, "A `std_srvs/SetBool` service.")
    value: bool = setting(True, "What is sent. When a hold ends, the opposite is sent.")
    timeout: float | None = setting(
        None,
        "Seconds in which the service must confirm the opposite. If empty, 0.6 plus `grace`.",
        above=0,
        maximum=30,
    )

    def __post_init__(self) -> None:
        check_ros_name("service", self.service)


@dataclass(frozen=True, kw_only=True)
class ServiceAction(Action):
    verbs = ("trigger", "set_bool")

    trigger: str = setting("", "Call this `std_srvs/Trigger` service once.")
    set_bool: SetBoolCall | None = setting(None, "Call a `std_srvs/SetBool` service.")

    def __post_init__(self) -> None:
        if self.trigger:
            check_ros_name("trigger", self.trigger)

    @property
    def service(self) -> Service:
        if self.set_bool:
            return Service(self.set_bool.service, "std_srvs/srv/SetBool")
        return Service(self.trigger, "std_srvs/srv/Trigger")

    @property
    def undoing(self) -> Call | None:
        """A held `SetBool` is a switch, and is switched back. Other calls cannot be taken back."""
        if self.set_bool and self.mode not in (STEP, _LEFT_ON):
            return Call(self.service, {"data": not self.set_bool.value})
        return None

    @property
    def is_timed(self) -> bool:
        return False

    def as_picked(self) -> Action:
        if not self.set_bool or self.mode:
            return self
        lasting = _LEFT_ON if self.set_bool.value else STEP
        return replace(self, mode=_TIMER if self.duration else lasting)


@dataclass
class _Undoing:
    """A switch that has yet to confirm that it is back."""

    call: Call
    due_at: float
    asked_at: float = -math.inf
    is_answered: bool = False
    refusal: str = ""


class ServiceMover(Mover[ServiceAction]):
    """A service that owes an answer gets no new request, so a hung server queues none up."""

    def __init__(self, context: Context) -> None:
        super().__init__()
        self._context = context
        self._is_called = False
        self._started_at = self._now = -math.inf
        self._answers_due: dict[Service, float] = {}
        self._undoings: dict[Service, _Undoing] = {}
        self._left_on: dict[Service, ServiceAction] = {}

    def start(self, action: ServiceAction, now: float) -> None:
        self.freeze(now)
        self._started_at = now
        super().start(action, now)

    def freeze(self, now: float) -> None:
        action, was_called = self.action, self._is_called
        self.action, self._is_called = None, False
        if action and was_called:
            self._undo(action, now)

    def hold(self, now: float) -> None:
        while self._left_on:
            self._undo(replace(self._left_on.popitem()[1], mode=None), now)

    def pause(self, now: float) -> None:
        """A switch goes off, and stays off. Any other call still awaits its answer."""
        if self.action and (self.action.holds or self.action.undoing):
            self.freeze(now)

    def advance(self, now: float) -> None:
        self._now = now
        for undoing in list(self._undoings.values()):
            pause = _REPEAT_IF_REFUSED if undoing.is_answered else _REPEAT_IF_UNANSWERED
            if now - undoing.asked_at >= pause:
                self._ask(undoing, now)
        for service in [each for each, due in self._answers_due.items() if now >= due]:
            del self._answers_due[service]
            self._context.fail(f"the service {service.name} did not answer", now)
        super().advance(now)

    @property
    def is_stopping(self) -> bool:
        return bool(self._undoings)

    def unconfirmed(self, now: float) -> str:
        for service, undoing in self._undoings.items():
            if undoing.refusal or now >= undoing.due_at:
                cause = undoing.refusal or "it does not answer"
                return f"{service.name} has not been switched back: {cause}"
        return ""

    @property
    def last_calls(self) -> Sequence[Call]:
        held = self.action.undoing if self.action and self._is_called else None
        return [each.call for each in self._undoings.values()] + ([held] if held else [])

    def _end(self, now: float) -> None:
        if self.action and self.action.mode in (STEP, _LEFT_ON):
            self.failure = Failure.TOO_SLOW.because(f"{self.action.service.name} did not answer")
        self.freeze(now)

    def _send(self, now: float) -> None:
        action = self.action
        if action is None or self._is_called:
            return
        service = action.service
        if now - self._started_at > self._context.timeout:
            self.action = None
            self._give_up(f"the service {service.name} is still busy with its last call")
        elif service not in self._answers_due and service not in self._undoings:
            self._is_called = True
            self._answers_due[service] = now + max(action.seconds, USUAL_DURATION)
            self._left_on.pop(service, None)
            if action.mode == _LEFT_ON:
                self._left_on[service] = action
            self._context.brief_guard()
            request = {"data": action.set_bool.value} if action.set_bool else {}
            self._context.wires.call(service, request, partial(self._on_answer, action))

    def _on_answer(self, action: ServiceAction, answer: Any) -> None:
        was_given_up = self._answers_due.pop(action.service, None) is None
        if not answer.success:
            self._give_up(f"the service {action.service.name} failed: {answer.message}")
        if self.action is action and self._is_called and not action.undoing:
            self.action = None
        elif was_given_up:  # It may have overtaken the call that was to undo it.
            self._undo(action, self._now)
            if action.mode == _LEFT_ON:
                self._left_on[action.service] = action

    def _give_up(self, why: str) -> None:
        self.failure = why
        self._context.warn(why)

    def _undo(self, action: ServiceAction, now: float) -> None:
        if action.set_bool and (call := action.undoing):
            due_at = now + (action.set_bool.timeout or self._context.patience)
            self._ask(self._undoings.setdefault(call.service, _Undoing(call, due_at)), now)

    def _ask(self, undoing: _Undoing, now: float) -> None:
        undoing.asked_at, undoing.is_answered = now, False
        self._context.wires.call(*undoing.call, partial(self._on_undone, undoing))

    def _on_undone(self, undoing: _Undoing, answer: Any) -> None:
        service = undoing.call.service
        if not answer.success:
            undoing.is_answered, undoing.refusal = True, answer.message or "it refuses"
        elif self._undoings.get(service) is undoing:
            del self._undoings[service]
            self._answers_due.pop(service, None)


@dataclass(frozen=True, kw_only=True)
class ServiceKind(ActionKind[ServiceAction]):
    action_class = ServiceAction

    @property
    def outputs(self) -> Sequence[Service]:
        return list(dict.fromkeys(action.service for action in self.actions.values()))

    @property
    def guarded(self) -> Sequence[Service]:
        return [action.service for action in self.actions.values() if action.undoing]

    def make_mover(self, context: Context) -> ServiceMover:
        return ServiceMover(context)
