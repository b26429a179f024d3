"""The operator's way in to the commander: `bci/estop`, and the services that stop and enable."""

import time
from collections.abc import Callable
from functools import partial
from typing import Any

from std_msgs.msg import Bool
from std_srvs.srv import SetBool, Trigger

from nirs_bci_control.commander import Commander
from nirs_bci_control.safety.stop_requests import Buttons, Timeliness
from nirs_bci_control.safety.supervisor import State
from nirs_bci_core import topics
from nirs_bci_msgs.srv import Halt

# Takes whether the request succeeded, and the words that say so.
Answer = Callable[[bool, str], None]


class OperatorInterface:
    """Any true latches the emergency stop, and only `bci/clear_stop` clears it."""

    def __init__(
        self,
        node: Any,
        commander: Commander,
        timeliness: Timeliness,
        reliable_qos: Any,
        best_effort_qos: Any,
        latched_qos: Any,
    ) -> None:
        self._node, self._commander, self._timeliness = node, commander, timeliness
        self._supervisor, self._latched_qos = commander.supervisor, latched_qos
        self._buttons = Buttons()
        # None until a transient-local button is found; then whether its last word was true.
        self._is_latching_button_down: bool | None = None
        self._awaiting_stop: list[Answer] = []
        self._awaiting_release: list[tuple[float, Answer]] = []
        # A reliable subscription loses no true, and a best-effort one hears every publisher.
        node.create_subscription(Bool, topics.ESTOP, self._on_button, reliable_qos)
        node.create_subscription(Bool, topics.ESTOP, self._on_button, best_effort_qos)
        # Output nodes, and users' programs, follow the topic.
        self._estops = node.create_publisher(Bool, topics.ESTOP, reliable_qos)
        self._serve(Halt, topics.HALT_SERVICE, self._on_halt)
        self._serve(Trigger, topics.STOP_SERVICE, self._on_stop)
        self._serve(Trigger, topics.CLEAR_STOP_SERVICE, self._on_clear)
        self._serve(SetBool, topics.ENABLE_SERVICE, self._on_enable)
        node.create_steady_timer(0.5, self._look_for_latching_buttons)

    def tick(self) -> None:
        if self._awaiting_stop:
            self._confirm_stops(time.monotonic())
        if self._awaiting_release:
            self._clear_once_released(time.monotonic())

    def _serve(self, cls: Any, name: str, handle: Callable[[Any, int, Answer], None]) -> None:
        """rclpy tells a service's callback neither when the request was sent, nor of a failure to
        answer it, which would end the process. Only `send_response` meets both.
        """
        service = self._node.create_service(cls, name, lambda request, _: request)
        send_response = service.send_response

        def answer(header: Any, success: bool, message: str) -> None:
            try:
                send_response(cls.Response(success=success, message=message), header)
            except RuntimeError:
                self._commander.warn(f"the answer of {name} could not be sent")

        service.send_response = lambda request, header: handle(
            request, header.source_timestamp, partial(answer, header)
        )

    def _on_halt(self, request: Any, _sent: int, answer: Answer) -> None:
        source = request.source or topics.HALT_SERVICE
        if request.emergency:
            self._stop(request.cause or "emergency stop", source, answer)
        else:
            self._supervisor.disable(request.cause or "disabled", time.monotonic(), source)
            answer(True, self._supervisor.summary)

    def _on_stop(self, _request: Any, _sent: int, answer: Answer) -> None:
        self._stop("emergency stop", topics.STOP_SERVICE, answer)

    def _stop(self, cause: str, source: str, answer: Answer) -> None:
        now = time.monotonic()
        self._commander.stop(cause, source, now)
        self._buttons.press(now)
        self._estops.publish(Bool(data=True))
        self._awaiting_stop.append(answer)
        self.tick()

    def _confirm_stops(self, now: float) -> None:
        stop = self._commander.robot_stop
        if self._supervisor.state is not State.ESTOP:
            success, words = False, "was cleared before the robot confirmed it"
        elif unconfirmed := stop.unconfirmed(now):
            success, words = False, f"is latched, but {unconfirmed}"
        elif stop.is_stopping:
            return
        elif self._node.is_rehearsal:
            success, words = True, "is latched, but this is a rehearsal: it stops no real robot"
        elif stop.odometry.is_heard:
            success, words = True, "is latched, and odometry shows that the base stands"
        else:
            advice = " (the base reports no odometry, so look at it)"
            success, words = True, f"is latched{advice if stop.driving_actions else ''}"
        while self._awaiting_stop:
            self._awaiting_stop.pop()(success, f"the emergency stop {words}")

    def _on_clear(self, _request: Any, sent: int, answer: Answer) -> None:
        if refusal := self._timeliness.refusal(sent, time.time()):
            answer(False, refusal)
        else:
            self._awaiting_release.append((time.monotonic(), answer))
            self.tick()

    def _clear_once_released(self, now: float) -> None:
        """A request waits to see whether the last true is repeated."""
        is_latched_down = self._is_latching_button_down and self._has_latching_button()
        requests, self._awaiting_release = self._awaiting_release, []
        for asked_at, answer in requests:
            if is_latched_down or self._buttons.pressed_at > asked_at:
                holder = "a latching button" if is_latched_down else "a console or a button"
                answer(False, f"the emergency stop is still held by {holder}; release it there")
            elif now < self._buttons.held_until:
                self._awaiting_release.append((asked_at, answer))
            else:
                self._supervisor.clear_estop(now)
                self._estops.publish(Bool(data=False))
                answer(True, self._supervisor.summary)

    def _on_enable(self, request: Any, sent: int, answer: Answer) -> None:
        supervisor, now, refusal = self._supervisor, time.monotonic(), ""
        if request.data:
            refusal = self._timeliness.refusal(sent, time.time()) or supervisor.enable(now)
        else:
            supervisor.disable("disabled on request", now)
        answer(not refusal, refusal or supervisor.summary)

    def _on_button(self, message: Any) -> None:
        if message.data:
            now = time.monotonic()
            self._buttons.press(now)
            self._supervisor.latch_estop(now)

    def _on_latching_button(self, message: Any) -> None:
        self._is_latching_button_down = message.data
        self._on_button(message)

    def _has_latching_button(self) -> bool:
        node, durability = self._node, self._latched_qos.durability
        buttons = node.get_publishers_info_by_topic(node.resolve_topic_name(topics.ESTOP))
        return any(each.qos_profile.durability == durability for each in buttons)

    def _look_for_latching_buttons(self) -> None:
        # Not from the start, since every volatile button would warn that we cannot hear it.
        if self._is_latching_button_down is None and self._has_latching_button():
            self._is_latching_button_down = False
            self._node.create_subscription(
                Bool, topics.ESTOP, self._on_latching_button, self._latched_qos
            )
