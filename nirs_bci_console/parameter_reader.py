"""Asking running nodes for their parameters, through the services that every node has."""

from collections.abc import Callable
from typing import Any

from rcl_interfaces.srv import GetParameters, ListParameters
from rclpy.parameter import parameter_value_to_python

_PATIENCE = 5.0  # Seconds after which a node is asked again.


class ParameterReader:
    def __init__(self, node: Any, on_parameters: Callable[[str, dict[str, Any]], None]) -> None:
        self._node = node
        self._on_parameters = on_parameters
        self._clients: dict[str, tuple[Any, Any]] = {}
        self._due: dict[str, float] = {}

    def ask(self, name: str) -> None:
        """`name` is a node's full name."""
        if name not in self._clients:
            self._clients[name] = (
                self._node.create_client(ListParameters, f"{name}/list_parameters"),
                self._node.create_client(GetParameters, f"{name}/get_parameters"),
            )
        self._due[name] = 0.0

    def tick(self, now: float) -> None:
        for name, due in self._due.items():
            if now >= due and all(client.service_is_ready() for client in self._clients[name]):
                self._due[name] = now + _PATIENCE
                self._request(name)

    def _request(self, name: str) -> None:
        lister, getter = self._clients[name]

        def on_names(listed: Any) -> None:
            names = list(listed.result().result.names)
            answer = getter.call_async(GetParameters.Request(names=names))
            answer.add_done_callback(lambda done: on_values(names, done.result().values))

        def on_values(names: list[str], values: list[Any]) -> None:
            self._due.pop(name, None)
            plain = map(parameter_value_to_python, values)
            self._on_parameters(name, dict(zip(names, plain, strict=False)))

        lister.call_async(ListParameters.Request()).add_done_callback(on_names)
