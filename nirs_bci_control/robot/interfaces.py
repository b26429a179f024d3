"""ROS messages and services by the name of their type, and their content from plain data."""

import importlib
import re
from collections import defaultdict, deque
from collections.abc import Callable
from functools import cache
from typing import Any

from nirs_bci_control.actions.wiring import Fields, Service, Topic
from nirs_bci_core.errors import NirsBciError

# A stop is repeated for as long as a dead server does not answer, so old calls are forgotten.
_MOST_PENDING_CALLS = 100


@cache
def load_type(name: str) -> Any:
    """The class of a type such as "geometry_msgs/msg/Twist"."""
    package, folder, class_name = name.split("/")
    try:
        return getattr(importlib.import_module(f"{package}.{folder}"), class_name)
    except (ImportError, AttributeError) as error:
        raise NirsBciError(f"the type {name} is not installed; it is in {package}") from error


def fill(message: Any, fields: Fields) -> Any:
    """Set the message's fields, and return it."""
    for name, value in fields.items():
        if isinstance(value, dict):
            fill(getattr(message, name), value)
        elif isinstance(value, list) and value and isinstance(value[0], dict):
            # Such as "sequence<package/Type, 3>" or "package/Type[3]".
            array = message.get_fields_and_field_types()[name]
            item = load_type("{}/msg/{}".format(*re.findall(r"(\w+)/(\w+)", array)[0]))
            setattr(message, name, [fill(item(), each) for each in value])
        else:
            setattr(message, name, value)
    return message


def sender(publisher: Any, topic: Topic, clock: Any) -> Callable[[Fields], None]:
    """A function that publishes. It uses one message again, since making one delays a command."""
    kept = publisher.msg_type()
    has_header = kept.get_fields_and_field_types().get("header") == "std_msgs/Header"

    def send(fields: Fields) -> None:
        message = fill(publisher.msg_type() if topic.is_users else kept, fields)
        wants_stamp = topic.is_users and has_header and "stamp" not in fields.get("header", ())
        if topic.is_stamped or wants_stamp:
            stamp = message.header.stamp
            stamp.sec, stamp.nanosec = clock.now().seconds_nanoseconds()
        publisher.publish(message)

    return send


class RosCalls:
    """Calls to services, which do not wait for their answers."""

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
