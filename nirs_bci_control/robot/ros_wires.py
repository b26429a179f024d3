"""The publishers and clients that a robot's kinds of action describe, on a node that is given."""

from collections.abc import Callable
from typing import Any

from nirs_bci_control.actions.publish import check_publishable
from nirs_bci_control.actions.wiring import (
    Fields,
    GoalNews,
    Output,
    RosAction,
    Service,
    Topic,
    mock_name,
)
from nirs_bci_control.robot.file import Robot
from nirs_bci_control.robot.goal_client import GoalClient
from nirs_bci_control.robot.interfaces import RosCalls, load_type, sender
from nirs_bci_core import topics
from nirs_bci_core.errors import NirsBciError


class RosWires(RosCalls):
    def __init__(self, node: Any, robot: Robot, *, is_mock: bool) -> None:
        super().__init__()
        self._node = node
        self._is_mock = is_mock
        self._senders: dict[Topic, Callable[[Fields], None]] = {}
        self.publishers: dict[Topic, Any] = {}
        self.goal_clients: dict[RosAction, GoalClient] = {}
        # The services without which nothing may move.
        self.needed: list[Service] = []
        self._check_users_topics(robot)
        for output in robot.outputs:
            if isinstance(output, Topic):
                cls, name = load_type(output.type), self.name(output)
                self.publishers[output] = node.create_publisher(cls, name, output.depth)
                self._senders[output] = sender(self.publishers[output], output, node.get_clock())
            elif isinstance(output, Service):
                self._connect(output, is_needed=True)
            else:
                if output.type:
                    self.goal_clients[output] = GoalClient(node, output, self.name(output))
                self._connect(output.cancel_goal, is_needed=bool(output.type))
        self._said = node.create_publisher(load_type("std_msgs/msg/String"), topics.SAID, 100)

    def _check_users_topics(self, robot: Robot) -> None:
        """A namespace or a remapping can lead `publish` where the robot file does not show."""
        resolve = self._node.resolve_topic_name
        ends = [each for each in (*robot.outputs, *robot.inputs) if isinstance(each, Topic)]
        taken = {resolve(each.name) for each in ends if not each.is_users}
        types: dict[str, str] = {}
        for topic in (each for each in ends if each.is_users):
            name = resolve(topic.name)
            if types.setdefault(name, topic.type) != topic.type:
                raise NirsBciError(f"{name} cannot be both {types[name]} and {topic.type}")
            if name in taken:
                raise NirsBciError(f"'publish' cannot use {name}, which is the robot's own topic")
            if name != resolve(topic.name, only_expand=True):
                check_publishable(name, topic.type)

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

    def send_goal(self, action: RosAction, goal_id: bytes, fields: Fields, news: GoalNews) -> None:
        self.goal_clients[action].send(goal_id, fields, news)

    def is_heard(self, topic: Topic) -> bool:
        publisher = self.publishers[topic]
        readers = self._node.get_subscriptions_info_by_topic(publisher.topic_name)
        recorders = sum("recorder" in each.node_name for each in readers)
        return bool(publisher.get_subscription_count() > recorders)

    def speak(self, text: str) -> None:
        self._said.publish(self._said.msg_type(data=text))
        self._node.get_logger().info(f"the participant says: {text}")
