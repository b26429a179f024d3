"""How a kind of action describes its topics and services, without importing ROS."""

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
    # For an input: only its arrival matters, so it is not deserialized.
    is_raw: bool = False


class Service(NamedTuple):
    name: str
    # Such as "std_srvs/srv/Trigger".
    type: str


class Wires(Protocol):
    """The way out to the robot. Neither method waits."""

    def publish(self, topic: Topic, fields: Fields) -> None:
        """Give the same fields each time: one that is left out keeps its last value."""

    def call(self, service: Service, fields: Fields, on_answer: Callable[[Any], None]) -> None: ...


def check_ros_name(key: str, name: str) -> None:
    if not _ROS_NAME.fullmatch(name) or len(name) > _LONGEST_NAME:
        raise NirsBciError(f"'{key}' must be a ROS name such as robot/cmd_vel, not {name!r}")


def mock_name(name: str) -> str:
    """Where the mock robot has a topic or a service. It is relative even if `name` is not."""
    return f"mock/{name.lstrip('/')}"
