"""Asks a commander to latch or clear its emergency stop, until it answers."""

import math
import os
import time
from typing import Any

from std_srvs.srv import Trigger

from nirs_bci_core import topics
from nirs_bci_core.errors import NirsBciError
from nirs_bci_core.messages import set_stamp
from nirs_bci_core.node import EVENTS_QOS, BciNode
from nirs_bci_msgs.msg import Cause
from nirs_bci_msgs.srv import Halt

# A request can be lost: discovery may offer a killed commander, or ours may not know us yet.
_REPEAT_PERIOD = 0.6
# A commander whose clock differs from ours wants to be asked twice.
_MOST_REFUSALS_TO_CLEAR = 3
_SOURCE = "nirs-bci stop"


class StopNode(BciNode):
    def __init__(self, namespace: str, timeout: float, *, clears: bool) -> None:
        super().__init__(f"stop_{os.getpid()}", namespace=namespace, start_parameter_services=False)
        self._clears, self._deadline = clears, time.monotonic() + timeout
        if clears:
            self._client = self.create_client(Trigger, topics.CLEAR_STOP_SERVICE)
            self._request = Trigger.Request()
        else:
            self._client = self.create_client(Halt, topics.HALT_SERVICE)
            self._request = Halt.Request(emergency=True, cause="emergency stop", source=_SOURCE)
        self._causes = self.create_publisher(Cause, topics.CAUSE, EVENTS_QOS)
        self._asked_at = -math.inf
        self._answers: list[Any] = []
        self.create_steady_timer(0.01, self._ask)

    def publish_diagnostics(self) -> None:
        """A command that ends at once has no health to tell of."""

    def confirmation(self) -> str:
        """The commander's words, or an error that says what is known instead."""
        if self._answers and self._answers[-1].success:
            return str(self._answers[-1].message)
        if self._answers:
            raise NirsBciError(self._answers[-1].message)
        outcome = "NOT CLEARED" if self._clears else "NOT STOPPED"
        if self._client.service_is_ready():
            raise NirsBciError(
                f"{outcome}: the commander in {self.get_namespace()} does not answer"
            )
        others = [
            name.removesuffix(f"/{topics.ENABLE_SERVICE}") or "/"
            for name, _ in self.get_service_names_and_types()
            if name.endswith(f"/{topics.ENABLE_SERVICE}")
        ]
        others = [each for each in others if each != self.get_namespace()]
        hint = f"try --namespace {' or '.join(others)}" if others else "check ROS_DOMAIN_ID"
        raise NirsBciError(f"{outcome}: no commander was found in {self.get_namespace()}; {hint}")

    def _ask(self) -> None:
        now = time.monotonic()
        if now >= self._deadline:
            self.finished = True
        elif now - self._asked_at >= _REPEAT_PERIOD and self._client.service_is_ready():
            self._asked_at = now
            self._client.call_async(self._request).add_done_callback(self._on_answer)

    def _on_answer(self, future: Any) -> None:
        self._answers.append(future.result())
        most = _MOST_REFUSALS_TO_CLEAR if self._clears else 1
        self.finished = self._answers[-1].success or len(self._answers) >= most
        if self._clears and self._answers[-1].success:
            cause = Cause(event=Cause.CLEARED, cause="cleared on request", source=_SOURCE)
            set_stamp(cause.header.stamp, time.time())
            self._causes.publish(cause)
