"""Whether the robot is still at the other end of our topics and services."""

from collections.abc import Mapping
from typing import NamedTuple


class Listeners(NamedTuple):
    """Who is at the other end of a topic or a service, as discovery tells it."""

    # Why nobody can hear us, if nobody can.
    problem: str = ""
    # The node behind each subscription, by the subscription's id. Recorders are left out.
    nodes: Mapping[bytes, str] = {}


class ListenerWatchdog:
    """A robot that went away must not come back to a command that is under way."""

    def __init__(self) -> None:
        self._listeners: dict[str, Listeners] = {}
        self._relied_on: dict[str, Listeners] = {}

    def note(self, topic: str, listeners: Listeners, *, is_active: bool) -> str:
        """Nodes that join the robot while the outputs are active are free to leave again."""
        self._listeners[topic] = listeners
        if not is_active:
            self._relied_on[topic] = listeners
        known = self._relied_on.get(topic, listeners).nodes
        for subscription, node in known.items():
            if subscription not in listeners.nodes and node not in listeners.nodes.values():
                return f"{node} stopped listening on {topic}"
        for subscription, node in listeners.nodes.items():
            if not known:
                return f"{node} began to listen on {topic} after the enabling"
            if subscription not in known and node in known.values():
                return f"{node}, which listens on {topic}, restarted"
        return ""

    def problem(self, now: float) -> str:
        return next((each.problem for each in self._listeners.values() if each.problem), "")
