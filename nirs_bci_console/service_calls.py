"""Calls of services that answer with `success` and `message`. None blocks, and each is answered."""

import functools
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from nirs_bci_console.ros_graph import Answer

_USUAL_TIMEOUT = 15.0


@dataclass(frozen=True)
class _Call:
    client: Any
    deadline: float
    answered: Answer
    undo: Callable[[], None] | None


class ServiceCalls:
    def __init__(self) -> None:
        self._calls: dict[Any, _Call] = {}

    def call(
        self,
        client: Any,
        request: Any,
        server: str,
        answered: Answer,
        *,
        timeout: float = _USUAL_TIMEOUT,
        undo: Callable[[], None] | None = None,
    ) -> None:
        """A request cannot be taken back, so `undo` is called if it is not answered in time."""
        if not client.service_is_ready():
            answered(False, f"no {server} is running")
            return
        future = client.call_async(request)
        self._calls[future] = _Call(client, time.monotonic() + timeout, answered, undo)
        future.add_done_callback(functools.partial(self._on_answer, answered))

    def check(self) -> None:
        for future, call in list(self._calls.items()):
            if time.monotonic() > call.deadline:
                del self._calls[future]
                call.client.remove_pending_request(future)
                if call.undo:
                    call.undo()
                call.answered(False, f"{call.client.srv_name} did not answer in time")

    def _on_answer(self, answered: Answer, future: Any) -> None:
        if self._calls.pop(future, None) and (response := future.result()) is not None:
            answered(response.success, response.message)
