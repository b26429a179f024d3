"""The decoder's topics and services for choosing: displays, the switch, questions and alerts."""

import dataclasses
import math
import time
from pathlib import Path
from typing import Any

from rclpy.parameter import Parameter
from sensor_msgs.msg import Joy
from std_msgs.msg import Bool, Empty, String
from std_srvs.srv import SetBool

from nirs_bci_core import topics
from nirs_bci_core.errors import NirsBciError
from nirs_bci_core.freshness import MessageInfo, is_recorded
from nirs_bci_core.messages import set_stamp, stamp_seconds
from nirs_bci_core.node import EVENTS_QOS, BciNode
from nirs_bci_core.origin import Origin
from nirs_bci_decoder.decoder_settings import DecoderSettings
from nirs_bci_decoder.learned_models import LearnedSaver, newer_learned
from nirs_bci_decoder.selection.dialogue import WAKE_STEPS, Pick
from nirs_bci_decoder.selection.menus import check_menus
from nirs_bci_decoder.selection.outputs import CommanderWatch, DisplayWatch, RobotAction
from nirs_bci_decoder.selection.select import SelectMode
from nirs_bci_msgs import msg
from nirs_bci_msgs.srv import Ask

_PERIOD = 1.0  # Seconds between two repeats of an alert, and two looks at the graph.
# Seconds within which a second true means that the button is still held.
_REPEAT = {"switch": 1.5, "joy": math.inf}
_LONGEST_CHUNK = 3.0  # Seconds by which a press can be newer than the newest sample.
REHEARSALS = (Origin.SIMULATED, Origin.REPLAYED)


class DialogueInterface:
    """It outlives each model, so that a call for help does too.

    Attributes
    ----------
    mode : SelectMode or None
    menu_error : str
        Why the menus do not fit the commander's robot file; empty if they do.
    """

    def __init__(self, node: BciNode, settings: DecoderSettings) -> None:
        self.mode: SelectMode | None = None
        self.menu_error = ""
        self._node, self._settings = node, settings
        self._commander, self._displays = CommanderWatch(), DisplayWatch()
        self._saver: LearnedSaver | None = None
        self._saved: object = None
        self._newer_model: Path | None = None
        self._origin, self._advanced_at = Origin.UNKNOWN, -math.inf
        self._command = self._help = ""
        self._unsaid = ""  # The last text, until the commander shows that it was there to say it.
        self._down_until: dict[str, float] = {}
        self._selections = node.create_publisher(msg.Selection, topics.SELECTION, EVENTS_QOS)
        self._dialogues = node.create_publisher(msg.Dialogue, topics.DIALOGUE, EVENTS_QOS)
        self._picks = node.create_publisher(msg.Pick, topics.PICK, EVENTS_QOS)
        self._answers = node.create_publisher(msg.Answer, topics.ANSWER, EVENTS_QOS)
        self._alerts = node.create_publisher(msg.Alert, topics.ALERT, EVENTS_QOS)
        self._said = node.create_publisher(String, topics.SAID, EVENTS_QOS)
        inputs: list[tuple[Any, str, Any]] = [
            (msg.Permit, topics.PERMIT, self._on_permit),
            (msg.RobotActions, topics.ROBOT_ACTIONS, self._on_actions),
            (Empty, topics.ACKNOWLEDGE, self._on_acknowledge),
        ]
        if settings.mode == "select":
            inputs.append((msg.GoalReport, topics.GOAL, self._on_goal))
            inputs.append((msg.Shown, topics.SHOWN, self._on_shown))
        if settings.use_switch:
            inputs.append((Bool, topics.SWITCH, lambda down: self._on_button("switch", down.data)))
        if settings.joy_button is not None:
            inputs.append((Joy, "joy", self._on_joy))
        for kind, topic, callback in inputs:
            node.create_subscription(kind, topic, callback, EVENTS_QOS)
        node.create_service(Ask, topics.ASK_SERVICE, self._on_ask)
        node.create_service(SetBool, topics.LEARN_SERVICE, self._on_learn)
        node.create_steady_timer(_PERIOD, self._on_timer)

    def use(self, mode: SelectMode | None, model_file: Path | None = None) -> None:
        """In place of the last mode, whose question ends and whose lessons are saved."""
        self.end_question("the model was changed, or the decoder ended")
        if self._saver:
            self._saver.close()
        self.mode, self._advanced_at = mode, -math.inf
        self._saved = mode and _progress(mode)
        self._newer_model = newer_learned(model_file) if mode and model_file else None
        self._saver = LearnedSaver(model_file) if mode and model_file else None
        self.set_learning(self._node.get_parameter("learning").value)

    def set_learning(self, is_on: bool) -> None:
        if self.mode:
            self.mode.learning = is_on

    def end_question(self, why: str) -> None:
        if self.mode:
            self.mode.end_question(why)
            self.publish_events(time.time())

    def prepare(self, origin: Origin) -> None:
        """The mode is about to go on, with data of this origin."""
        now = time.monotonic()
        away = now - self._advanced_at
        if self.mode and origin is Origin.LIVE and _LONGEST_CHUNK < away < math.inf:
            self.mode.clock += away  # Checks and undo lapse while the cap is off too.
        self._origin, self._advanced_at = origin, now
        self._pass_on_outputs()

    def publish_events(self, stamp: float) -> None:
        """The picks and answers, which go ahead of their commands."""
        while self.mode and self.mode.events:
            event = self.mode.events.popleft()
            if isinstance(event, Pick):
                self._publish(self._picks, stamp, origin=int(self._origin), **event._asdict())
            else:
                self._publish(self._answers, stamp, **event._asdict())

    def note_command(self, command: str) -> None:
        """Raise a call for help, and speak for a commander that has gone. A replay does neither."""
        before, self._command = self._command, command
        if command == before or self._origin is Origin.REPLAYED:
            return
        action = (self._commander.actions or {}).get(command, RobotAction())
        self._unsaid = action.text or self._unsaid
        self._speak_for_the_commander()
        if action.is_help:
            self._help = action.text
            self._publish_alert(is_active=True)

    def publish_view(self, stamp: float, stream_id: int = 0, sample: int = 0) -> None:
        if (mode := self.mode) is None:
            return
        self._save_lessons(mode)
        self._displays.has_subscriber = bool(self._selections.get_subscription_count())
        dialogue, saver = mode.dialogue, self._saver
        if self._dialogues.get_subscription_count():
            self._publish(
                self._dialogues,
                stamp,
                path=dialogue.path,
                question=dialogue.questions.text,
                undoable=dialogue.undoable.item if dialogue.undoable else "",
                wake_step=dialogue.wake_step,
                wake_steps=WAKE_STEPS,
                is_shown=dialogue.outputs.is_shown,
                learning=mode.is_learning,
                learned_file=str((saver and saver.path) or ""),
                advice=self.advice(),
            )
        source = {"origin": int(self._origin), "stream_id": stream_id, "sample": sample}
        self._publish(self._selections, stamp, **source, **vars(mode.view))

    def advice(self) -> str:
        unsaved = self._saver.error if self._saver else ""
        newer = str(self._newer_model or "")
        parts = [
            self.menu_error,
            unsaved and f"what was learned is not saved: {unsaved}",
            newer and f"to go on from what was last learned, load {newer}",
        ]
        return "; ".join(filter(None, [*parts, *(self.mode.advice() if self.mode else ())]))

    def _save_lessons(self, mode: SelectMode) -> None:
        model, counts = mode.model, mode.dialogue.menus.counts
        if not (self._saver and model and mode.learning) or self._saved == _progress(mode):
            return
        # A rehearsal must not pass for the person's last visit.
        if model.simulated or self._origin not in REHEARSALS:
            self._saved, responses = _progress(mode), mode.selector.learned()
            self._saver.save(dataclasses.replace(model, responses=responses, pick_counts=counts))

    def _speak_for_the_commander(self) -> None:
        if self._unsaid and self._commander.is_silent(time.monotonic()):
            self._said.publish(String(data=self._unsaid))
            self._unsaid = ""

    def _pass_on_outputs(self) -> None:
        if self.mode:
            now = time.monotonic()
            outputs = self._commander.output_state(now)
            if not self._settings.lights:  # Those were shown when the data was recorded.
                outputs = self._displays.restrict(outputs, self._origin, now)
                self.mode.selector.display_delay = self._displays.delay
            self.mode.set_output_state(outputs)

    def _on_timer(self) -> None:
        node, displays = self._node, self._displays
        displays.has_reporter |= bool(node.count_publishers(node.resolve_topic_name(topics.SHOWN)))
        displays.has_commander |= bool(
            node.count_publishers(node.resolve_topic_name(topics.PERMIT))
        )
        self._speak_for_the_commander()
        if self._help:
            self._publish_alert(is_active=True)

    def _on_permit(self, permit: Any) -> None:
        self._displays.has_commander, self._unsaid = True, ""
        self._commander.hear_permit(permit.state, permit.valid_for, time.monotonic())
        self._pass_on_outputs()

    def _on_goal(self, report: Any) -> None:
        self._commander.hear_goal(report.state, time.monotonic())
        self._pass_on_outputs()

    def _on_actions(self, message: Any) -> None:
        rows = zip(message.names, message.texts, message.is_help, message.undone_by, strict=False)
        self._commander.actions = actions = {name: RobotAction(*rest) for name, *rest in rows}
        try:
            check_menus(self._settings, actions)
            self.menu_error = ""
        except NirsBciError as error:
            self.menu_error = str(error)

    def _on_shown(self, shown: Any, info: MessageInfo) -> None:
        stamp = stamp_seconds(shown.header.stamp)
        if shown.origin != Origin.REPLAYED and not (stamp and is_recorded(stamp, info)):
            origin = Origin.SIMULATED if shown.origin == Origin.SIMULATED else Origin.LIVE
            self._displays.hear_shown(origin, shown.delay, time.monotonic(), by_ear=shown.by_ear)

    def _on_joy(self, joy: Any) -> None:
        button = self._settings.joy_button or 0
        self._on_button("joy", button < len(joy.buttons) and bool(joy.buttons[button]))

    def _on_button(self, name: str, is_down: bool) -> None:
        """A held button may repeat its true, and a simple switch may never send a false."""
        now = time.monotonic()
        was_down = now < self._down_until.get(name, 0.0)
        self._down_until[name] = now + _REPEAT[name] if is_down else 0.0
        if is_down and not was_down and self.mode and self.mode.switch:
            self.mode.switch.press(self.now())

    def now(self) -> float:
        """On the mode's clock, which is as old as the newest sample."""
        age = min(time.monotonic() - self._advanced_at, _LONGEST_CHUNK)
        return self.mode.clock + age if self.mode else 0.0

    def _on_ask(self, request: Any, response: Any) -> Any:
        try:
            if not request.question.strip():
                self.end_question("the question was withdrawn")
            elif self.mode is None:
                raise NirsBciError("questions need mode:=select, and a model or a switch")
            elif time.monotonic() - self._advanced_at > _LONGEST_CHUNK:
                raise NirsBciError("no signal is coming from the person")
            else:
                self.mode.ask(request.question, request.known_answer)
            response.success = True
        except NirsBciError as error:
            response.message = str(error)
        return response

    def _on_learn(self, request: Any, response: Any) -> Any:
        [result] = self._node.set_parameters([Parameter("learning", value=request.data)])
        response.success = result.successful
        response.message = result.reason or f"learning is {'on' if request.data else 'off'}"
        return response

    def _on_acknowledge(self, _: Any) -> None:
        if self._help:
            self._publish_alert(is_active=False)
            self._help = ""

    def _publish_alert(self, *, is_active: bool) -> None:
        self._publish(
            self._alerts, time.time(), kind=msg.Alert.HELP, text=self._help, active=is_active
        )

    def _publish(self, publisher: Any, stamp: float, **fields: Any) -> None:
        message = publisher.msg_type(**fields)
        set_stamp(message.header.stamp, stamp)
        message.header.frame_id = self._settings.device
        publisher.publish(message)


def _progress(mode: SelectMode) -> object:
    """It changes whenever there is something new to save."""
    return mode.selector.lessons, mode.dialogue.menus.counts
