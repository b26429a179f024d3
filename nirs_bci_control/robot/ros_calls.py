"""Calls to services, which do not wait for their answers."""

from collections import defaultdict, deque
from collections.abc import Callable
from typing import Any

from nirs_bci_control.actions.wiring import Fields, Service
from nirs_bci_control.robot.interfaces import fill

# A stop is repeated for as long as a dead server does not answer, so old calls are forgotten.
_MOST_PENDING_CALLS = 100


class RosCalls:
    def __init__(self) -> None:
        self.clients: dict[Service, Any] = {}
        self._calls: dict[Service, deque[Any]] = defaultdict(deque)

    def call(self, service: Service, fields: Fields, on_answer: Callable[[Any], None]) -> None:
        def on_done(future: Any) -> None:
            if (answer := future.result()) is not None:
                on_answer(answer)

        client, calls = self.clients[service], self._calls[service]
        calls.append(client.call_async(fill(client.srv_type.Request(), fields)))
        calls[-1].add_done_callback(on_done)
        if len(calls) > _MOST_PENDING_CALLS:
            client.remove_pending_request(calls.popleft())

    def is_served(self, service: Service) -> bool:
        return bool(self.clients[service].service_is_ready())
