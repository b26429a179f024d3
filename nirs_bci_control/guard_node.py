"""The guard's process, which the commander starts. Standard input is a socket to the commander."""

import json
import socket
import sys
import time

from nirs_bci_control.actions.wiring import Call, Service
from nirs_bci_control.robot.interfaces import load_type
from nirs_bci_control.robot.ros_calls import RosCalls
from nirs_bci_control.safety.guard import Watch, read_all, write
from nirs_bci_core.node import BciNode, NodeGroup
from nirs_bci_core.process import StopSignal

_PERIOD = 0.05


class GuardNode(BciNode):
    def __init__(self, channel: socket.socket, timeout: float, services: list[Service]) -> None:
        super().__init__("commander_guard", start_parameter_services=False)
        self._channel, self._guarded = channel, services
        self._calls = RosCalls()
        for each in services:
            self._calls.clients[each] = self.create_client(load_type(each.type), each.name)
        self._watch = Watch(timeout, self._calls.call)
        self.create_steady_timer(_PERIOD, self._tick)

    def _tick(self) -> None:
        watch, now = self._watch, time.monotonic()
        briefings, is_commander_there = read_all(self._channel)
        for briefing in briefings:
            watch.hear([Call(self._guarded[index], fields) for index, fields in briefing], now)
        if not is_commander_there:
            watch.hear_end(now)
        had_acted = watch.has_acted
        watch.advance(now)
        if watch.has_acted and not had_acted:
            self.get_logger().warning("the commander is silent; stopping what it began")
        write(self._channel, self._trouble())
        self.finished = watch.is_over(now, self._calls.is_served)

    def _trouble(self) -> str:
        if self._watch.has_acted:
            return "the commander was frozen, so its guard stopped the robot"
        unreached = [each.name for each in self._guarded if not self._calls.is_served(each)]
        return f"the commander's guard cannot reach {unreached[0]}" if unreached else ""

    def close(self) -> None:
        for name in self._watch.unconfirmed:
            server = name.partition("/_action/")[0]
            self.get_logger().error(f"{server} never confirmed the stop; if it runs, it may move")


def main() -> None:
    timeout, services = json.loads(sys.argv[1])
    # A signal to all processes must not end the guard before the commander, so it heeds none.
    with StopSignal(), socket.socket(fileno=sys.stdin.fileno()) as channel:
        channel.setblocking(False)
        with NodeGroup(sys.argv[2:], ends_process=True) as group:
            node = group.add(GuardNode(channel, timeout, [Service(*each) for each in services]))
            group.spin_until(lambda: node.finished)


if __name__ == "__main__":
    main()
