"""How a kind of action describes its topics, services and ROS actions, without importing ROS."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

from nirs_bci_core.errors import NirsBciError
from nirs_bci_core.settings import REQUIRED, setting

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
    """A ROS 2 action. Goals go through rclpy's action client, but a stop cannot.

    That client neither shows nor cancels other clients' goals, cancels ours only once they are
    accepted, and needs the action's own package. So a stop uses `status` and `cancel_goal`.
    """

    name: str
    # Such as "nav2_msgs/action/NavigateToPose". Empty if its goals are only ever cancelled.
    type: str = ""

    @property
    def package(self) -> str:
        return self.type.partition("/")[0]

    @property
    def cancel_goal(self) -> Service:
        return Service(f"{self.name}/_action/cancel_goal", "action_msgs/srv/CancelGoal")

    @property
    def status(self) -> Topic:
        message = "action_msgs/msg/GoalStatusArray"
        return Topic(f"{self.name}/_action/status", message, is_latched=True)


Output = Topic | Service | RosAction


@dataclass(frozen=True)
class Goal:
    name: str = setting(REQUIRED, "The action, as `ros2 action list` shows it.")
    type: str = setting(REQUIRED, "Such as control_msgs/action/FollowJointTrajectory.")
    goal: dict[str, Any] = setting({}, "The goal's fields. A duration may be given in seconds.")

    def __post_init__(self) -> None:
        check_ros_name("name", self.name)
        check_ros_type(self.type, like="nav2_msgs/action/NavigateToPose")

    @property
    def action(self) -> RosAction:
        return RosAction(self.name, self.type)


@dataclass
class GoalNews:
    """What has been heard of a goal that we sent. Each field is None until then."""

    is_accepted: bool | None = None
    feedback: Any = None
    # The `GoalStatus` that it ended with; 0 if its server no longer knows it.
    status: int | None = None
    result: Any = None


class Wires(Protocol):
    """The way out to the robot. No method waits."""

    def publish(self, topic: Topic, fields: Fields) -> None:
        """Give the same fields each time: one that is left out keeps its last value."""

    def is_heard(self, topic: Topic) -> bool: ...

    def speak(self, text: str) -> None:
        """Log what the person says, and publish it. This is no output of the robot's."""

    def call(self, service: Service, fields: Fields, on_answer: Callable[[Any], None]) -> None: ...

    def send_goal(self, action: RosAction, goal_id: bytes, fields: Fields, news: GoalNews) -> None:
        """`news` is filled in as the answers come."""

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
