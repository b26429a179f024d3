"""What discovery tells of the other ends of the commander's topics and services."""

from collections.abc import Callable, Iterator
from typing import Any

from nirs_bci_control.robot.ros_wires import RosWires
from nirs_bci_control.safety.watchdogs.listeners import Listeners

# Seconds between looks at the graph, which is also read whenever a count of subscribers changes.
_GRAPH_PERIOD = 0.5
_NAMELESS = "_NODE_NAME_UNKNOWN_"
_ONLOOKERS = ("_ros2cli", "rosbag2_recorder", "bag_recorder", "rqt_", "rviz", "foxglove_bridge")


class Discovery:
    def __init__(self, node: Any, wires: RosWires, warn: Callable[[str], None]) -> None:
        self._node = node
        self._publishers = [
            each for topic, each in wires.publishers.items() if topic.needs_listener
        ]
        self._clients = list(wires.clients.values())
        self._warn = warn
        self._counts: list[int] = []
        self._looked_at = 0.0

    def listeners(self, now: float) -> Iterator[tuple[str, Listeners]]:
        """Who is at the other end of each topic and service, if that may have changed."""
        counts = [each.get_subscription_count() for each in self._publishers]
        if counts == self._counts and now - self._looked_at < _GRAPH_PERIOD:
            return
        self._counts, self._looked_at = counts, now
        for publisher, count in zip(self._publishers, counts, strict=True):
            yield publisher.topic_name, self._subscribers_of(publisher, count)
        for client in self._clients:
            missing = "" if client.service_is_ready() else f"nobody serves {client.srv_name}"
            yield client.srv_name, Listeners(missing)

    def _subscribers_of(self, publisher: Any, matched: int) -> Listeners:
        topic, ours = publisher.topic_name, publisher.msg_type.__name__
        nodes, problem = {}, "" if matched else f"nobody listens on {topic}"
        for each in self._node.get_subscriptions_info_by_topic(topic):
            node = f"{each.node_namespace.rstrip('/')}/{each.node_name}"
            theirs = each.topic_type.rpartition("/")[2]
            if theirs != ours:
                mismatch = f"{node} expects {theirs} on {topic}, but the robot file says {ours}"
                self._warn(mismatch)
                problem = problem and mismatch
            elif not each.node_name.startswith(_ONLOOKERS):
                subscription = bytes(each.endpoint_gid)
                is_named = each.node_name != _NAMELESS
                nodes[subscription] = node if is_named else f"the subscriber {subscription.hex()}"
        if not (problem or nodes):
            self._warn(f"only recorders or viewers listen on {topic}")
        return Listeners(problem, nodes)
