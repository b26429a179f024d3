"""The publishers and clients that a robot's kinds of action describe, on a node that is given."""

from collections.abc import Callable
from typing import Any

from nirs_bci_control.actions.wiring import Fields, Output, RosAction, Service, Topic, mock_name
from nirs_bci_control.robot.file import Robot
from nirs_bci_control.robot.interfaces import load_type, sender
from nirs_bci_control.robot.ros_calls import RosCalls
from nirs_bci_core.errors import NirsBciError


class RosWires(RosCalls):
    def __init__(self, node: Any, robot: Robot, *, is_mock: bool) -> None:
        super().__init__()
        self._node = node
        self._is_mock = is_mock
        self._senders: dict[Topic, Callable[[Fields], None]] = {}
        self.publishers: dict[Topic, Any] = {}
        # The services without which nothing may move.
        self.needed: list[Service] = []
        for output in robot.outputs:
            if isinstance(output, Topic):
                cls, name = load_type(output.type), self.name(output)
                self.publishers[output] = node.create_publisher(cls, name, output.depth)
                self._senders[output] = sender(self.publishers[output], output, node.get_clock())
            elif isinstance(output, Service):
                self._connect(output, is_needed=True)
            else:
                self._connect_action(output)

    def _connect_action(self, action: RosAction) -> None:
        parts = [action.send_goal, action.get_result] if action.type else []
        for service in (*parts, action.cancel_goal):
            self._connect(service, is_needed=bool(action.type))

    def _connect(self, service: Service, *, is_needed: bool) -> None:
        if service not in self.clients:
            cls = load_type(service.type)
            self.clients[service] = self._node.create_client(cls, self.name(service))
        if is_needed:
            self.needed.append(service)

    def name(self, end: Output) -> str:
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
