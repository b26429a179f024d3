"""`publish`: one message on any topic, for things around the house.

No stop can take a message back, so those that are known to set a robot moving are refused.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from nirs_bci_control.actions.action import Action
from nirs_bci_control.actions.kind import ActionKind, Context
from nirs_bci_control.actions.mover import Mover
from nirs_bci_control.actions.wiring import Topic, check_ros_name, check_ros_type
from nirs_bci_core.errors import NirsBciError
from nirs_bci_core.goal_failures import Failure
from nirs_bci_core.settings import REQUIRED, setting

_UNSTOPPABLE = "would move the robot past every limit and stop; use"
# Each pattern is searched for in "TYPE TOPIC".
_REFUSALS = {
    r"^nirs_bci_msgs/|[ /]bci/\w+$": "belongs to nirs_bci itself",
    r"/_action/|[ /]tf(_static)?$": "belongs to ROS itself",
    r" /?(clock|rosout|diagnostics|parameter_events)$": "belongs to ROS itself",
    r"/(Twist|AckermannDrive)(Stamped)? ": f"{_UNSTOPPABLE} 'velocity'",
    r"[ /]goal_pose$": f"{_UNSTOPPABLE} 'go_to'",
    r"/(\w*JointTrajectory\w*|JointJog) |_controller/(commands|reference)$": (
        f"{_UNSTOPPABLE} 'pose' or 'jog'"
    ),
}


def check_publishable(topic: str, message_type: str) -> None:
    for pattern, refusal in _REFUSALS.items():
        if re.search(pattern, f"{message_type} {topic}"):
            raise NirsBciError(f"{message_type} on {topic} {refusal}")


@dataclass(frozen=True)
class Publication:
    topic: str = setting(REQUIRED, "The topic, as `ros2 topic list` shows it.")
    type: str = setting(REQUIRED, "Such as std_msgs/msg/Bool.")
    message: dict[str, Any] = setting({}, "The message's fields. A header is stamped when sent.")

    def __post_init__(self) -> None:
        check_ros_name("topic", self.topic)
        check_ros_type(self.type, like="std_msgs/msg/Bool")
        check_publishable(self.topic, self.type)

    @property
    def output(self) -> Topic:
        # A lamp that is unplugged must not keep the robot from driving.
        return Topic(self.topic, self.type, depth=10, needs_listener=False, is_users=True)


@dataclass(frozen=True, kw_only=True)
class PublishAction(Action):
    verbs = ("publish",)

    publish: Publication | None = setting(None, "Send one message on any topic.")


class PublishMover(Mover[PublishAction]):
    def __init__(self, context: Context) -> None:
        super().__init__()
        self._context = context

    def start(self, action: PublishAction, now: float) -> None:
        assert action.publish
        topic, wires = action.publish.output, self._context.wires
        wires.publish(topic, action.publish.message)
        if not wires.is_heard(topic):
            self.failure = Failure.NOT_READY.because(f"nobody takes {topic.type} on {topic.name}")
            self._context.warn(self.failure)

    def freeze(self, now: float) -> None:
        """A message cannot be taken back."""

    def _send(self, now: float) -> None:
        """A message is sent once."""


@dataclass(frozen=True, kw_only=True)
class PublishKind(ActionKind[PublishAction]):
    action_class = PublishAction

    @property
    def outputs(self) -> Sequence[Topic]:
        return list(dict.fromkeys(a.publish.output for a in self.actions.values() if a.publish))

    def make_mover(self, context: Context) -> PublishMover:
        return PublishMover(context)
