"""Puts one question to the decoder, and waits for its answer."""

import os
import time
from collections.abc import Callable
from typing import Any

from rclpy.exceptions import InvalidNamespaceException
from rclpy.validate_namespace import validate_namespace

from nirs_bci_core import topics
from nirs_bci_core.errors import NirsBciError
from nirs_bci_core.node import EVENTS_QOS, BciNode, NodeGroup
from nirs_bci_core.process import StopSignal
from nirs_bci_msgs.msg import Answer
from nirs_bci_msgs.srv import Ask

_TIME_OUT = 15.0  # Seconds for finding the decoder, and for its reply to a request.


class _AskNode(BciNode):
    def publish_diagnostics(self) -> None:
        """A command that soon ends has no health to tell of."""


def ask(question: str, known_answer: str, namespace: str) -> Any:
    try:
        validate_namespace(absolute := f"/{namespace.strip('/')}")
    except InvalidNamespaceException as error:
        raise NirsBciError(f"--namespace must be like /lab, not {namespace!r}") from error
    with StopSignal() as stop, NodeGroup() as group:
        node = group.add(_AskNode(f"ask_{os.getpid()}", namespace=absolute))
        answers: list[Any] = []
        heard = node.create_subscription(Answer, topics.ANSWER, answers.append, EVENTS_QOS)
        client = node.create_client(Ask, topics.ASK_SERVICE)

        def wait_for(is_done: Callable[[], bool]) -> None:
            end = time.monotonic() + _TIME_OUT
            group.spin_until(lambda: is_done() or time.monotonic() > end)
            if not is_done():
                raise NirsBciError(f"no decoder answers in {node.get_namespace()}")

        wait_for(lambda: client.service_is_ready() and heard.get_publisher_count())
        reply = client.call_async(Ask.Request(question=question, known_answer=known_answer))
        wait_for(reply.done)
        if not reply.result().success:
            raise NirsBciError(reply.result().message)

        def own() -> list[Any]:
            return [answer for answer in answers if answer.question == question]

        group.spin_until(lambda: bool(own() or stop.received or not heard.get_publisher_count()))
        if not own():
            client.call_async(Ask.Request())
            wait_for(lambda: bool(own()))
        return own()[0]
