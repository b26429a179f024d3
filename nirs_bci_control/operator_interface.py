"""The operator's way in to the commander: `bci/estop`, and the services that stop and enable."""

import time
from collections import deque
from collections.abc import Callable
from typing import Any

from std_msgs.msg import Bool
from std_srvs.srv import SetBool, Trigger

from nirs_bci_control.commander import Commander
from nirs_bci_control.safety.bag_screen import BagScreen
from nirs_bci_control.safety.stop_latch import StopLatch
from nirs_bci_control.safety.timeliness import Timeliness
from nirs_bci_core import topics
from nirs_bci_core.freshness import MessageInfo

# Takes whether the request succeeded, and the words that say so.
Answer = Callable[[bool, str], None]


class OperatorInterface:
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
        self._latched_qos = latched_qos
        self._latch, self._bag_screen = StopLatch(), BagScreen()
        self._hears_latching_buttons = False
        self._awaiting_stop: list[Answer] = []
        # Each subscription hears a message that suits it, so one message may come three times.
        self._trues_heard: deque[int] = deque(maxlen=reliable_qos.depth)
        # Between which times each message of our own was stamped.
        self._own_messages: deque[tuple[int, int]] = deque(maxlen=reliable_qos.depth)
        node.create_subscription(Bool, topics.ESTOP, self._on_reliable, reliable_qos)
        node.create_subscription(Bool, topics.ESTOP, self._on_any, best_effort_qos)
        self._estops = node.create_publisher(Bool, topics.ESTOP, reliable_qos)
        self._serve(Trigger, topics.STOP_SERVICE, self._on_stop)
        self._serve(Trigger, topics.CLEAR_STOP_SERVICE, self._on_clear)
        self._serve(SetBool, topics.ENABLE_SERVICE, self._on_enable)
        node.create_steady_timer(0.5, self._look_at_buttons)

    def tick(self) -> None:
        now, commander = time.monotonic(), self._commander
        self._settle_false()
        self._latch.advance(now)
        self._follow_latch()
        unconfirmed = commander.unconfirmed(now) if self._awaiting_stop else ""
        if self._awaiting_stop and (unconfirmed or not commander.is_stopping):
            answers, self._awaiting_stop = self._awaiting_stop, []
            words = "the emergency stop is latched" + (
                f", but {unconfirmed}" if unconfirmed else ""
            )
            for answer in answers:
                if self._latch.is_latched:
                    answer(not unconfirmed, words)
                else:
                    answer(False, "the emergency stop was cleared before the robot confirmed it")

    def _serve(self, cls: Any, name: str, handle: Callable[[Any, int, Answer], None]) -> None:
        """A callback learns no time of sending, and cannot answer later. `send_response` can."""
        service = self._node.create_service(cls, name, lambda request, _: request)
        send_response = service.send_response

        def take(request: Any, header: Any) -> None:
            def answer(success: bool, message: str) -> None:
                try:
                    send_response(cls.Response(success=success, message=message), header)
                except RuntimeError:  # A client that has left must not end the commander.
                    self._commander.warn(f"the answer of {name} could not be sent")

            handle(request, header.source_timestamp, answer)

        service.send_response = take

    def _on_stop(self, _request: Any, _sent: int, answer: Answer) -> None:
        self._bag_screen.drop()
        self._latch.stop()
        self._follow_latch()
        self._tell_listeners(True)
        self._awaiting_stop.append(answer)
        self.tick()

    def _on_clear(self, _request: Any, sent: int, answer: Answer) -> None:
        self._forget_a_button_that_left()
        refusal = self._timeliness.refusal(sent, time.time()) or self._latch.clear(time.monotonic())
        if not refusal:
            self._follow_latch()
            self._tell_listeners(False)
        answer(not refusal, refusal or self._state())

    def _on_enable(self, request: Any, sent: int, answer: Answer) -> None:
        supervisor, now, refusal = self._commander.supervisor, time.monotonic(), ""
        if request.data:
            refusal = self._timeliness.refusal(sent, time.time()) or supervisor.enable(now)
        else:
            supervisor.disable("disabled on request", now)
        answer(not refusal, refusal or self._state())

    def _state(self) -> str:
        return f"{self._commander.supervisor.state.value}: {self._commander.supervisor.reason}"

    def _on_reliable(self, message: Any, info: MessageInfo) -> None:
        self._hear(message.data, info, may_clear=True)

    def _on_any(self, message: Any, info: MessageInfo) -> None:
        """A best-effort or latched message can stop. It cannot clear, as it may be out of date."""
        self._hear(message.data, info, may_clear=False)

    def _on_latched(self, message: Any, info: MessageInfo) -> None:
        self._latch.is_latching_button_down = message.data
        self._on_any(message, info)

    def _hear(self, pressed: bool, info: MessageInfo, *, may_clear: bool) -> None:
        sent, number = info["source_timestamp"], info.get("publication_sequence_number") or 0
        if any(earliest <= sent <= latest for earliest, latest in self._own_messages):
            return
        if not pressed:
            self._latch.release(number, time.monotonic(), may_clear=False)
            if may_clear and self._latch.is_latched:
                self._screen_false(sent)
        elif not (sent and sent in self._trues_heard):
            self._trues_heard.append(sent)
            self._bag_screen.drop()
            self._latch.press(number, time.monotonic())
            self._timeliness.note_peer(topics.ESTOP, sent, time.time())
        elif may_clear:  # Its copy may have overtaken a false that was sent before it.
            self._bag_screen.drop()
            self._latch.latch()
        self._follow_latch()

    def _screen_false(self, sent: int) -> None:
        if refusal := self._timeliness.refusal(sent, time.time()):
            self._ignore_false(refusal)
        else:
            self._bag_screen.hold(self._buttons(), time.monotonic())
            self._settle_false()

    def _settle_false(self) -> None:
        if not self._bag_screen.is_holding:
            return
        refusal = self._bag_screen.refusal(self._buttons(), time.monotonic())
        if refusal:
            self._ignore_false(refusal)
        elif refusal is not None:
            self._forget_a_button_that_left()
            self._latch.release(0, time.monotonic(), may_clear=True)

    def _ignore_false(self, reason: str) -> None:
        self._commander.warn(f"ignored a false on {topics.ESTOP}: {reason}")

    def _follow_latch(self) -> None:
        self._commander.supervisor.set_estop(self._latch.is_latched, time.monotonic())

    def _tell_listeners(self, pressed: bool) -> None:
        """Output nodes, and users' programs, follow the topic."""
        earliest = time.time_ns() - 1000  # A stamp may be rounded to microseconds.
        self._estops.publish(Bool(data=pressed))
        self._own_messages.append((earliest, time.time_ns()))

    def _buttons(self) -> list[Any]:
        topic = self._node.resolve_topic_name(topics.ESTOP)
        return list(self._node.get_publishers_info_by_topic(topic))

    def _any_latches(self, buttons: list[Any]) -> bool:
        return any(each.qos_profile.durability == self._latched_qos.durability for each in buttons)

    def _forget_a_button_that_left(self) -> None:
        if self._latch.is_latching_button_down:
            self._latch.is_latching_button_down = self._any_latches(self._buttons())

    def _look_at_buttons(self) -> None:
        buttons = self._buttons()
        self._bag_screen.note(buttons, time.monotonic())
        # Not from the start, since every volatile button would warn that we cannot hear it.
        if not self._hears_latching_buttons and self._any_latches(buttons):
            self._hears_latching_buttons = True
            self._node.create_subscription(Bool, topics.ESTOP, self._on_latched, self._latched_qos)
