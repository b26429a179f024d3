"""The mock robot node: the parts of a robot file, without the hardware."""

from collections.abc import Callable
from functools import partial
from typing import Any

from nirs_bci_control.actions.kind import Mock
from nirs_bci_control.actions.wiring import Fields, Service, Topic, mock_name
from nirs_bci_control.mock_robot_settings import MockRobotSettings
from nirs_bci_control.robot.file import load_robot
from nirs_bci_control.robot.interfaces import fill, load_type, sender
from nirs_bci_core.diagnosis import Diagnosis, Level
from nirs_bci_core.node import EVENTS_QOS, NEWEST_QOS, BciNode


class MockRobotNode(BciNode):
    settings_class = MockRobotSettings

    def __init__(self, **options: Any) -> None:
        super().__init__("mock_robot", **options)
        self._settings = settings = self.read_settings(MockRobotSettings)
        robot = load_robot(settings.robot, settings.use_stamped)
        self._refusal = ""
        self._refusals = 0
        # Each mock, with a sender for each topic that it reports on.
        self._mocks: dict[Mock, list[Callable[[Fields], None]]] = {}
        for kind in robot.kinds:
            mock = kind.make_mock(settings)
            self._mocks[mock] = [self._sender(topic) for topic in mock.reported]
            for output in kind.outputs:
                cls, name = load_type(output.type), self._name(output)
                if isinstance(output, Service):
                    self.create_service(cls, name, partial(self._serve, mock, output))
                else:
                    self.create_subscription(
                        cls, name, partial(self._take, mock, output), NEWEST_QOS
                    )
        self.create_steady_timer(1 / settings.rate, self._report)

    def _name(self, end: Topic | Service) -> str:
        return mock_name(end.name) if self._settings.mock else end.name

    def _sender(self, topic: Topic) -> Callable[[Fields], None]:
        publisher = self.create_publisher(load_type(topic.type), self._name(topic), EVENTS_QOS)
        return sender(publisher, topic, self.get_clock())

    def _now(self) -> float:
        return float(self.get_clock().now().nanoseconds * 1e-9)

    def _take(self, mock: Mock, topic: Topic, message: Any) -> None:
        self._refusal = mock.take(topic, message, self._now())
        self._refusals += bool(self._refusal)

    def _serve(self, mock: Mock, service: Service, request: Any, response: Any) -> Any:
        fill(response, mock.serve(service, request))
        self.get_logger().info(f"{service.name}: {mock.values.get(service.name, 'called')}")
        return response

    def _report(self) -> None:
        for mock, senders in self._mocks.items():
            for send, fields in zip(senders, mock.report(self._now()), strict=True):
                send(fields)

    def diagnose(self) -> Diagnosis:
        values = {name: value for mock in self._mocks for name, value in mock.values.items()}
        values["refused"] = self._refusals
        if self._refusal:
            return Diagnosis(Level.WARN, f"refused: {self._refusal}", values)
        return Diagnosis(Level.OK, "running", values)
