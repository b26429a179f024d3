"""The guard's process, which the commander starts. Standard input is a socket to the commander."""

import json
import socket
import sys
import time
from typing import Any

from nirs_bci_control.actions.wiring import Fields, Service, Topic
from nirs_bci_control.robot.interfaces import RosCalls, fill, load_type
from nirs_bci_control.safety.guard import GuardDuties, read_all, write
from nirs_bci_core.node import BciNode, NodeGroup
from nirs_bci_core.process import StopSignal

_PERIOD = 0.05


class _Wires(RosCalls):
    def __init__(self, node: BciNode) -> None:
        super().__init__()
        self._node = node
        self._publishers: dict[Topic, Any] = {}

    def connect(self, name: str, type_name: str) -> Service | Topic:
        if "/msg/" in type_name:
            if (topic := Topic(name, type_name)) not in self._publishers:
                self._publishers[topic] = self._node.create_publisher(load_type(type_name), name, 1)
            return topic
        if (service := Service(name, type_name)) not in self.clients:
            self.clients[service] = self._node.create_client(load_type(type_name), name)
        return service

    def publish(self, topic: Topic, fields: Fields) -> None:
        """A stamp stays zero, which controllers take for now, whichever clock they run on."""
        publisher = self._publishers[topic]
        publisher.publish(fill(publisher.msg_type(), fields))

    def reaches(self, end: Service | Topic) -> bool:
        if isinstance(end, Topic):
            return bool(self._publishers[end].get_subscription_count())
        return self.is_served(end)


class GuardNode(BciNode):
    def __init__(self, channel: socket.socket, timeout: float, needed: list[list[str]]) -> None:
        super().__init__("commander_guard", start_parameter_services=False)
        self._channel, self._wires = channel, _Wires(self)
        self._needed = [self._wires.connect(*each) for each in needed]
        self._duties = GuardDuties(timeout, self._wires)
        self.create_steady_timer(_PERIOD, self._tick)

    def _tick(self) -> None:
        duties, now = self._duties, time.monotonic()
        briefings, is_commander_there = read_all(self._channel)
        for briefing in briefings:
            duties.hear([(self._wires.connect(*end), fields) for *end, fields in briefing], now)
        if not is_commander_there:
            duties.hear_end(now)
        had_acted = duties.has_acted
        duties.advance(now)
        if duties.has_acted and not had_acted:
            self.get_logger().warning("the commander is gone or frozen; stopping the robot")
        write(self._channel, self._trouble())
        self.finished = duties.is_over(now)

    def _trouble(self) -> str:
        if self._duties.has_acted:
            return "the commander was frozen, so its guard stopped the robot"
        unreached = [each.name for each in self._needed if not self._wires.reaches(each)]
        return f"the commander's guard cannot reach {unreached[0]}" if unreached else ""

    def close(self) -> None:
        for name in self._duties.unconfirmed:
            self.get_logger().error(f"{name} never confirmed the stop; if it runs, it may move")


def main() -> None:
    timeout, needed = json.loads(sys.argv[1])
    # A signal to all processes must not end the guard before the commander, so it heeds none.
    with StopSignal(), socket.socket(fileno=sys.stdin.fileno()) as channel:
        channel.setblocking(False)
        with NodeGroup(sys.argv[2:], ends_process=True) as group:
            node = group.add(GuardNode(channel, timeout, needed))
            group.spin_until(lambda: node.finished)


if __name__ == "__main__":
    main()
