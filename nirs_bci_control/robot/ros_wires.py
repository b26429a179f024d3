"""The publishers and clients that a robot's kinds of action describe, on a node that is given."""

from collections.abc import Callable
from typing import Any

from nirs_bci_control.actions.wiring import Fields, Service, Topic, mock_name
from nirs_bci_control.robot.file import Robot
from nirs_bci_control.robot.interfaces import fill, load_type, sender
from nirs_bci_core.errors import NirsBciError


class RosWires:
    def __init__(self, node: Any, robot: Robot, *, is_mock: bool) -> None:
        self._node = node
        self._is_mock = is_mock
        self._senders: dict[Topic, Callable[[Fields], None]] = {}
        self.clients: dict[Service, Any] = {}
        self.publishers: dict[Topic, Any] = {}
        for output in robot.outputs:
            cls, name = load_type(output.type), self.name(output)
            if isinstance(output, Service):
                self.clients[output] = node.create_client(cls, name)
            else:
                self.publishers[output] = node.create_publisher(cls, name, output.depth)
                self._senders[output] = sender(self.publishers[output], output, node.get_clock())

    def name(self, end: Topic | Service) -> str:
        """Its name, moved out of the real robot's reach if this is a mock run."""
        if not self._is_mock:
            return end.name
        name, is_service = mock_name(end.name), isinstance(end, Service)
        resolve = self._node.resolve_service_name if is_service else self._node.resolve_topic_name
        if resolve(name) != resolve(name, only_expand=True):
            raise NirsBciError(f"with mock:=true, {name} cannot be remapped to {resolve(name)}")
        return name

    def publish(self, topic: Topic, fields: Fields) -> None:
        self._senders[topic](fields)

    def call(self, service: Service, fields: Fields, on_answer: Callable[[Any], None]) -> None:
        def on_done(future: Any) -> None:
            if (answer := future.result()) is not None:
                on_answer(answer)

        client = self.clients[service]
        client.call_async(fill(client.srv_type.Request(), fields)).add_done_callback(on_done)
