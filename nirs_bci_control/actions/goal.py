"""`go_to` and `action`: goals, which the robot's own stack carries out."""

import math
import uuid
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from nirs_bci_control.actions.action import LONGEST_DURATION, Action
from nirs_bci_control.actions.kind import ActionKind, Context
from nirs_bci_control.actions.mover import Mover
from nirs_bci_control.actions.wiring import (
    Call,
    Fields,
    RosAction,
    Service,
    Topic,
    beside,
    check_ros_name,
    check_ros_type,
)
from nirs_bci_control.safety import canceller
from nirs_bci_control.safety.guard import GOAL_TRANSIT
from nirs_bci_core.errors import NirsBciError
from nirs_bci_core.settings import REQUIRED, setting

_NAVIGATE_TO_POSE = "nav2_msgs/action/NavigateToPose"


@dataclass(frozen=True)
class Goal:
    name: str = setting(REQUIRED, "The action, as `ros2 action list` shows it.")
    type: str = setting(REQUIRED, "Such as control_msgs/action/GripperCommand.")
    goal: dict[str, Any] = setting({}, "The goal's fields. A duration may be given in seconds.")

    def __post_init__(self) -> None:
        check_ros_name("name", self.name)
        check_ros_type(self.type, like=_NAVIGATE_TO_POSE)

    @property
    def action(self) -> RosAction:
        return RosAction(self.name, self.type)


@dataclass(frozen=True)
class Place:
    x: float = setting(REQUIRED, "In m, in the frame of `navigation`.")
    y: float = setting(REQUIRED, "In m.")
    yaw: float = setting(0.0, "The heading on arrival, anticlockwise from the x axis, in rad.")

    def __post_init__(self) -> None:
        if abs(self.yaw) > 6.3:
            raise NirsBciError(f"'yaw' is {self.yaw:g}, over a full turn; give it in radians")

    @property
    def pose(self) -> Fields:
        orientation = {"z": math.sin(self.yaw / 2), "w": math.cos(self.yaw / 2)}
        return {"position": {"x": self.x, "y": self.y}, "orientation": orientation}


@dataclass(frozen=True)
class Navigation:
    action: str = setting("navigate_to_pose", "The action that drives to a place.")
    type: str = setting(
        "nav2_msgs/action/NavigateToPose", "Any action whose goal has a `PoseStamped` named `pose`."
    )
    frame_id: str = setting("map", "The frame of the places.")
    odometry: str = setting(
        "", "The `Odometry` topic that confirms a stop. If empty, `odom` beside the action."
    )

    def __post_init__(self) -> None:
        check_ros_name("action", self.action)
        check_ros_type(self.type, like=_NAVIGATE_TO_POSE)
        if self.odometry:
            check_ros_name("odometry", self.odometry)

    @property
    def odometry_topic(self) -> str:
        return self.odometry or beside(self.action, "odom")

    def goal_at(self, place: Place) -> Goal:
        # The stamp stays zero, which means the newest transform whatever the robot's clock says.
        pose = {"header": {"frame_id": self.frame_id}, "pose": place.pose}
        return Goal(self.action, self.type, {"pose": pose})


@dataclass(frozen=True, kw_only=True)
class GoalAction(Action):
    verbs = ("go_to", "action")
    is_goal = True

    go_to: str = setting("", "Have the robot drive itself to one of the `places`.")
    action: Goal | None = setting(None, "Send a goal to any ROS 2 action.")

    @property
    def holds(self) -> bool:
        return False

    @property
    def is_timed(self) -> bool:
        return False

    @property
    def seconds(self) -> float:
        return self.duration or LONGEST_DURATION


@dataclass(eq=False)
class _Sent:
    """A goal that may be running. We choose its id, so it can be cancelled before any answer."""

    action: RosAction
    at: float
    id: bytes = field(default_factory=lambda: uuid.uuid4().bytes)
    is_accepted: bool = False
    first_cancelled_at: float = math.inf
    cancelled_at: float = -math.inf

    @property
    def named(self) -> dict[str, Any]:
        return {"goal_id": {"uuid": list(self.id)}}


class GoalMover(Mover[GoalAction]):
    def __init__(self, goal_of: Callable[[GoalAction], Goal], context: Context) -> None:
        super().__init__()
        self._goal_of, self._context = goal_of, context
        self._wanted: _Sent | None = None
        self._unwanted: list[_Sent] = []

    def start(self, action: GoalAction, now: float) -> None:
        self.freeze(now)
        goal = self._goal_of(action)
        self._wanted = sent = _Sent(goal.action, now)
        super().start(action, now)
        self._context.brief_guard()
        request = sent.named | {"goal": goal.goal}
        self._context.wires.call(sent.action.send_goal, request, partial(self._on_answer, sent))

    def hear(self, topic: Topic, message: Any, now: float) -> None:
        if self._wanted and bytes(message.goal_id.uuid) == self._wanted.id:
            distance = getattr(message.feedback, "distance_remaining", None)
            if isinstance(distance, float) and math.isfinite(distance):
                self.progress = f"{distance:.1f} m to go"

    def freeze(self, now: float) -> None:
        if self._wanted:
            self._unwanted.append(self._wanted)
        self.action = self._wanted = None
        self._cancel(now)

    def pause(self, now: float) -> None:
        """A goal cannot be paused, so it runs on until the silence is a fault."""

    def advance(self, now: float) -> None:
        sent = self._wanted
        if sent and not sent.is_accepted and now - sent.at > self._context.patience:
            self.failure = f"{sent.action.name} did not answer"
            self.freeze(now)
        super().advance(now)
        self._cancel(now)

    @property
    def is_stopping(self) -> bool:
        return bool(self._unwanted)

    def unconfirmed(self, now: float) -> str:
        for sent in self._unwanted:
            if now - sent.first_cancelled_at > self._context.patience:
                return f"{sent.action.name} has not cancelled its goal"
        return ""

    @property
    def last_calls(self) -> Sequence[Call]:
        goals = filter(None, (self._wanted, *self._unwanted))
        return [canceller.cancel_call(each.action, each.id) for each in goals]

    def _end(self, now: float) -> None:
        if self.action:
            self.failure = f"it was overdue after {self.action.seconds:g} s"
        self.freeze(now)

    def _send(self, now: float) -> None:
        """A goal is sent once."""

    def _cancel(self, now: float) -> None:
        for sent in list(self._unwanted):
            if now - sent.cancelled_at >= canceller.CANCEL_PERIOD:
                sent.first_cancelled_at = min(sent.first_cancelled_at, now)
                sent.cancelled_at = now
                has_arrived = sent.is_accepted or now - sent.at > GOAL_TRANSIT
                on_answer = partial(self._on_cancel_answer, sent, has_arrived)
                self._context.wires.call(*canceller.cancel_call(sent.action, sent.id), on_answer)

    def _on_answer(self, sent: _Sent, answer: Any) -> None:
        if not answer.accepted:
            self._forget(sent, f"{sent.action.name} rejected the goal")
            return
        if not sent.is_accepted:
            sent.cancelled_at = -math.inf
            self._await_result(sent)

    def _await_result(self, sent: _Sent) -> None:
        sent.is_accepted = True
        if sent is not self._wanted and sent not in self._unwanted:  # It was taken for lost.
            self._unwanted.append(sent)
        self._context.wires.call(sent.action.get_result, sent.named, partial(self._on_result, sent))

    def _on_result(self, sent: _Sent, answer: Any) -> None:
        self._forget(sent, _failure(sent.action.name, answer))

    def _on_cancel_answer(self, sent: _Sent, has_arrived: bool, answer: Any) -> None:
        if has_arrived and answer.return_code == canceller.UNKNOWN_GOAL:
            self._forget(sent, "")
        elif answer.return_code == canceller.NOT_CANCELLABLE and not sent.is_accepted:
            self._await_result(sent)  # The answer to the goal itself was lost.

    def _forget(self, sent: _Sent, failure: str) -> None:
        if sent is self._wanted:
            self.action, self._wanted, self.failure = None, None, failure
        elif sent in self._unwanted:
            self._unwanted.remove(sent)


def _failure(name: str, answer: Any) -> str:
    if answer.status == canceller.SUCCEEDED:
        return ""
    if answer.status == canceller.CANCELED:
        return f"someone else cancelled the goal of {name}"
    # As Nav2 and ros2_control name them.
    result = answer.result
    words = getattr(result, "error_msg", "") or getattr(result, "error_string", "")
    code = getattr(result, "error_code", 0)
    cause = words or (f"error code {code}" if code and isinstance(code, int) else "")
    ending = "aborted" if answer.status == canceller.ABORTED else "lost"
    return f"{name} {ending} the goal" + (f": {cause}" if cause else "")


@dataclass(frozen=True, kw_only=True)
class GoalKind(ActionKind[GoalAction]):
    action_class = GoalAction

    places: dict[str, Place] = setting({}, "Named destinations, for `go_to`.")
    navigation: Navigation = setting(Navigation(), "How `go_to` is sent. The defaults suit Nav2.")

    @property
    def navigator(self) -> RosAction | None:
        """The action that drives the base, if any command sends it a goal."""
        return next((each for each in self.outputs if each.name == self.navigation.action), None)

    def goal_of(self, action: GoalAction) -> Goal:
        return action.action or self.navigation.goal_at(self.places[action.go_to])

    def check(self, key: str, action: GoalAction) -> None:
        for other_key, other in self.actions.items():
            if other.go_to and other.go_to not in self.places:
                raise NirsBciError(f"'commands.{other_key}.go_to': 'places' has no '{other.go_to}'")
        name = self.goal_of(action).name
        if len(types := [each.type for each in self.outputs if each.name == name]) > 1:
            raise NirsBciError(f"'{key}': {name} cannot be both {' and '.join(types)}")

    @property
    def outputs(self) -> Sequence[RosAction]:
        return list(dict.fromkeys(self.goal_of(each).action for each in self.actions.values()))

    @property
    def inputs(self) -> Sequence[Topic]:
        return [action.feedback for action in self.outputs]

    @property
    def guarded(self) -> Sequence[Service]:
        return [action.cancel_goal for action in self.outputs]

    def make_mover(self, context: Context) -> GoalMover:
        return GoalMover(self.goal_of, context)
