"""`trigger` and `set_bool`: calls to services, such as a gripper's."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

from nirs_bci_control.actions.action import Action
from nirs_bci_control.actions.kind import Context, Kind, Mock
from nirs_bci_control.actions.mover import Mover
from nirs_bci_control.actions.wiring import Fields, Service, check_ros_name
from nirs_bci_control.mock_robot_settings import MockRobotSettings
from nirs_bci_core.errors import NirsBciError
from nirs_bci_core.settings import REQUIRED, setting


@dataclass(frozen=True)
class SetBoolCall:
    service: str = setting(REQUIRED, "A `std_srvs/SetBool` service.")
    value: bool = setting(True, "What is sent. When a hold ends, the opposite is sent.")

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


class ServiceMover(Mover[ServiceAction]):
    """A held `SetBool` is a switch, and is switched back. Other calls cannot be taken back."""

    def __init__(self, context: Context) -> None:
        super().__init__()
        self._context = context

    def start(self, action: ServiceAction, now: float) -> None:
        self.freeze(now)
        self._call(action.service, {"data": action.set_bool.value} if action.set_bool else {})
        if action.set_bool and action.holds:
            super().start(action, now)

    def freeze(self, now: float) -> None:
        if self.action and self.action.set_bool:
            self._call(self.action.service, {"data": not self.action.set_bool.value})
        self.action = None

    def _send(self, now: float) -> None:
        """Calls are reliable, and are not repeated."""

    def _call(self, service: Service, request: Fields) -> None:
        self._context.wires.call(service, request, partial(self._on_answer, service))

    def _on_answer(self, service: Service, answer: Any) -> None:
        if not answer.success:
            self._context.warn(f"the service {service.name} failed: {answer.message}")


class ServiceMock(Mock):
    def serve(self, service: Service, request: Any) -> Fields:
        self.values[service.name] = getattr(request, "data", "triggered")
        return {"success": True}


@dataclass(frozen=True, kw_only=True)
class ServiceKind(Kind[ServiceAction]):
    action_class = ServiceAction

    def check(self, key: str, action: ServiceAction) -> None:
        name = action.service.name
        if sum(service.name == name for service in self.outputs) > 1:
            raise NirsBciError(f"'{key}': {name} cannot be both Trigger and SetBool")

    @property
    def outputs(self) -> Sequence[Service]:
        return list(dict.fromkeys(action.service for action in self.actions.values()))

    def make_mover(self, context: Context) -> ServiceMover:
        return ServiceMover(context)

    def make_mock(self, settings: MockRobotSettings) -> Mock:
        return ServiceMock()
