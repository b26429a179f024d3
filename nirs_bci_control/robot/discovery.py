"""What discovery tells of the other ends of the commander's topics and services."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

from nirs_bci_control.robot.ros_wires import RosWires
from nirs_bci_control.safety.watchdogs.peers import Listeners

# Seconds between looks at the graph, which is also read whenever a count of subscribers changes.
_GRAPH_PERIOD = 0.5
# Parts of the names of recorders and viewers, which subscribe like a robot and are none.
_PASSIVE_SUBSCRIBERS = (
    *("_ros2cli", "rosbag", "recorder", "rqt_", "rviz", "plotjuggler"),
    *("foxglove", "lichtblick", "rosbridge", "rosboard", "rerun"),
)
_NAMELESS = "_NODE_NAME_UNKNOWN_"
# An endpoint is discovered before its node's name, and may be a recorder's. On some
# networks the name never comes, so after this many seconds it is taken for the robot's.
_NAMING_TIME = 10.0


class EndpointNames:
    """The node behind each subscription. A name is kept, since it leaves the graph first."""

    def __init__(self) -> None:
        self._names: dict[bytes, str] = {}
        self._first_seen: dict[bytes, float] = {}

    def of(self, endpoint: Any, now: float) -> str:
        """Empty while the name may still come."""
        gid = bytes(endpoint.endpoint_gid)
        if endpoint.node_name != _NAMELESS:
            namespace = endpoint.node_namespace.rstrip("/")
            self._names[gid] = f"{namespace}/{endpoint.node_name}"
        is_overdue = now - self._first_seen.setdefault(gid, now) >= _NAMING_TIME
        return self._names.get(gid, f"the subscriber {gid.hex()}" if is_overdue else "")


class Discovery:
    def __init__(
        self, node: Any, wires: RosWires, passive: Sequence[str], warn: Callable[[str], None]
    ) -> None:
        self._node = node
        self._publishers = [
            each for topic, each in wires.publishers.items() if topic.needs_listener
        ]
        self._clients = [wires.clients[service] for service in wires.needed]
        self._goal_clients = wires.goal_clients.values()
        self._passive = [part.lower() for part in (*_PASSIVE_SUBSCRIBERS, *passive) if part]
        self._warn = warn
        self._names = EndpointNames()
        self._counts: list[int] = []
        self._looked_at = 0.0

    def listeners(self, now: float) -> Iterator[tuple[str, Listeners]]:
        """Who is at the other end of each topic and service, if that may have changed."""
        counts = [each.get_subscription_count() for each in self._publishers]
        if counts == self._counts and now - self._looked_at < _GRAPH_PERIOD:
            return
        self._counts, self._looked_at = counts, now
        for publisher, count in zip(self._publishers, counts, strict=True):
            yield publisher.topic_name, self._subscribers_of(publisher, count, now)
        for goal_client in self._goal_clients:
            yield goal_client.name, Listeners(goal_client.problem(now))
        for client in self._clients:
            name = client.srv_name.partition("/_action/")[0]
            missing = "" if client.service_is_ready() else f"nobody serves {name}"
            yield client.srv_name, Listeners(missing)

    def _subscribers_of(self, publisher: Any, matched: int, now: float) -> Listeners:
        topic, ours = publisher.topic_name, publisher.msg_type.__name__
        nodes, mismatch, absence = {}, "", f"nobody listens on {topic}"
        for each in self._node.get_subscriptions_info_by_topic(topic):
            if not (node := self._names.of(each, now)):
                continue
            theirs = each.topic_type.rpartition("/")[2]
            if any(part in node.rpartition("/")[2].lower() for part in self._passive):
                absence = f"nobody listens on {topic} but recorders or viewers, such as {node}"
            elif theirs != ours:
                mismatch = f"{node} expects {theirs} on {topic}, but the robot file says {ours}"
            elif each.qos_profile.durability.name == "TRANSIENT_LOCAL":
                mismatch = f"{node} expects {topic} to be latched, which motion never is"
            else:
                nodes[bytes(each.endpoint_gid)] = node
        if mismatch:
            self._warn(mismatch)
        return Listeners("" if matched and nodes else mismatch or absence, nodes)
