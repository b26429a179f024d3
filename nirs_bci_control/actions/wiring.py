"""How a kind of action describes its topics, services and ROS actions, without importing ROS."""

import re
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple, Protocol

from nirs_bci_core.errors import NirsBciError

# A message's content: a nested message is a dict, and an array of them a list of dicts.
Fields = Mapping[str, Any]

_ROS_NAME = re.compile(r"/?[A-Za-z_][A-Za-z0-9_]*(/[A-Za-z_][A-Za-z0-9_]*)*")
_LONGEST_NAME = 200


class Topic(NamedTuple):
    name: str
    # Such as "geometry_msgs/msg/Twist". Its package is imported only if a robot uses it.
    type: str
    # The key of the robot file that names the topic, if one does.
    key: str = ""
    # Its header gets the node's time when it is sent.
    is_stamped: bool = False
    # How many messages may queue. With 1, only the newest matters.
    depth: int = 1
    # For an output: nothing may move unless discovery shows a subscriber.
    needs_listener: bool = True
    # For an input: it is sent only when it changes, and its last message is kept for latecomers.
    is_latched: bool = False
    # For an output: the robot file gives its messages, whose fields may differ each time.
    is_users: bool = False


class Service(NamedTuple):
    name: str
    # Such as "std_srvs/srv/Trigger".
    type: str


class Call(NamedTuple):
    service: Service
    fields: Fields


class RosAction(NamedTuple):
    """A ROS 2 action, as the services and topics that it is made of."""

    name: str
    # Such as "nav2_msgs/action/NavigateToPose". Empty if its goals are only ever cancelled.
    type: str = ""

    @property
    def send_goal(self) -> Service:
        return Service(f"{self.name}/_action/send_goal", f"{self.type}/SendGoalService")

    @property
    def get_result(self) -> Service:
        return Service(f"{self.name}/_action/get_result", f"{self.type}/GetResultService")

    @property
    def cancel_goal(self) -> Service:
        return Service(f"{self.name}/_action/cancel_goal", "action_msgs/srv/CancelGoal")

    @property
    def feedback(self) -> Topic:
        return Topic(f"{self.name}/_action/feedback", f"{self.type}/FeedbackMessage")

    @property
    def status(self) -> Topic:
        message = "action_msgs/msg/GoalStatusArray"
        return Topic(f"{self.name}/_action/status", message, is_latched=True)


Output = Topic | Service | RosAction


class Wires(Protocol):
    """The way out to the robot. No method waits."""

    def publish(self, topic: Topic, fields: Fields) -> None:
        """Give the same fields each time: one that is left out keeps its last value."""

    def is_heard(self, topic: Topic) -> bool: ...

    def speak(self, text: str) -> None:
        """Log what the person says, and publish it. This is no output of the robot's."""

    def call(self, service: Service, fields: Fields, on_answer: Callable[[Any], None]) -> None: ...

    def is_served(self, service: Service) -> bool: ...


def check_ros_name(key: str, name: str) -> None:
    if not _ROS_NAME.fullmatch(name) or len(name) > _LONGEST_NAME:
        raise NirsBciError(f"'{key}' must be a ROS name such as robot/cmd_vel, not {name!r}")


def check_ros_type(name: str, *, like: str) -> None:
    folder = like.split("/")[1]
    if not re.fullmatch(rf"[a-z][a-z0-9_]*/{folder}/[A-Z][A-Za-z0-9]*", name):
        raise NirsBciError(f"'type' must be like {like}, not {name!r}")


def beside(name: str, other: str) -> str:
    """The name `other`, in the namespace that `name` is in."""
    namespace, slash, _ = name.rpartition("/")
    return f"{namespace}{slash}{other}"


def mock_name(name: str) -> str:
    """Where the mock robot has a topic or a service. It is relative even if `name` is not."""
    return f"mock/{name.lstrip('/')}"
