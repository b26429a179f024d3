"""`go_to`, `plan_to` and `action`: goals, which the robot's own stack carries out."""

import math
import uuid
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from nirs_bci_control.actions import moveit, nav2
from nirs_bci_control.actions.action import LONGEST_DURATION, Action
from nirs_bci_control.actions.kind import ActionKind, Context
from nirs_bci_control.actions.moveit import MoveIt
from nirs_bci_control.actions.mover import STOP_REPEATS, LastCall, Mover
from nirs_bci_control.actions.nav2 import Navigation, Place
from nirs_bci_control.actions.wiring import (
    Goal,
    GoalNews,
    Output,
    RosAction,
    Service,
    Topic,
)
from nirs_bci_control.safety import canceller
from nirs_bci_control.safety.guard import GOAL_TRANSIT
from nirs_bci_core.errors import NirsBciError
from nirs_bci_core.goal_failures import Failure
from nirs_bci_core.settings import setting

_ERROR_CODES: Mapping[str, Mapping[Failure, Sequence[int]]] = {
    "nav2_msgs": nav2.ERROR_CODES,
    "moveit_msgs": moveit.ERROR_CODES,
    # A trajectory's path or goal tolerance, and a gripper that stalls, which gives no code.
    "control_msgs": {Failure.ARM_STUCK: (-4, -5, 0)},
}


@dataclass(frozen=True, kw_only=True)
class GoalAction(Action):
    verbs = ("go_to", "plan_to", "action")
    is_goal = True

    go_to: str = setting("", "Have the robot drive itself to one of the `places`.")
    plan_to: str = setting("", "Have MoveIt take the arm to one of the poses of `moveit`.")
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
class _SentGoal:
    """A goal that may be running. We choose its id, so it can be cancelled before any answer."""

    action: RosAction
    at: float
    id: bytes = field(default_factory=lambda: uuid.uuid4().bytes)
    news: GoalNews = field(default_factory=GoalNews)
    # What the action's status topic says of it, and since when that is not "running".
    status: int = 0
    not_running_since: float = math.inf
    # The server has taken another client's goal beside it.
    has_rival: bool = False
    first_cancelled_at: float = math.inf
    cancelled_at: float = -math.inf
    _feedback: Any = None
    _feedback_at: float = math.inf

    def has_fallen_silent(self, now: float) -> bool:
        if self.news.feedback is not self._feedback:
            self._feedback, self._feedback_at = self.news.feedback, now
        is_nav2 = self.action.type == nav2.NAVIGATE_TO_POSE
        return is_nav2 and now - self._feedback_at > nav2.LONGEST_SILENCE


class GoalMover(Mover[GoalAction]):
    def __init__(self, kind: "GoalKind", context: Context) -> None:
        super().__init__()
        self._kind, self._context = kind, context
        self._wanted: _SentGoal | None = None
        self._unwanted: list[_SentGoal] = []
        # Goals that their server did not know. A hung one may take them yet.
        self._unknown: dict[bytes, _SentGoal] = {}

    @property
    def _goals(self) -> list[_SentGoal]:
        return [self._wanted, *self._unwanted] if self._wanted else list(self._unwanted)

    def start(self, action: GoalAction, now: float) -> None:
        goal = self._kind.moveit.slowed(self._kind.goal_of(action))
        self._wanted = sent = _SentGoal(goal.action, now)
        super().start(action, now)
        self._context.brief_guard()
        self._context.wires.send_goal(sent.action, sent.id, goal.goal, sent.news)

    def hear(self, topic: Topic, message: Any, now: float) -> None:
        statuses = {bytes(each.goal_info.goal_id.uuid): each.status for each in message.status_list}
        running = {goal for goal, status in statuses.items() if status < canceller.SUCCEEDED}
        self._unwanted += [self._unknown.pop(goal) for goal in running & self._unknown.keys()]
        for sent in (each for each in self._goals if each.action.status == topic):
            if sent.id in running and not sent.status:
                sent.cancelled_at = -math.inf  # An earlier cancel may have overtaken the goal.
            sent.status = statuses.get(sent.id, 0)
            sent.has_rival = bool(running - {sent.id})
            if sent.status:  # The answer to the goal may be lost, or yet to come.
                sent.news.is_accepted = True
            if sent.id in running:
                sent.not_running_since = math.inf
            elif sent.news.is_accepted:
                sent.not_running_since = min(sent.not_running_since, now)
        self._cancel(now)

    def freeze(self, now: float) -> None:
        self._unwanted, self._wanted = self._goals, None
        self.action = None
        self._cancel(now)
        if self._kind.stop_topics:
            self._come_to_rest(now)

    def pause(self, now: float) -> None:
        """A goal cannot be paused, so it runs on until the silence is a fault."""

    def advance(self, now: float) -> None:
        for sent in self._goals:
            self._follow(sent, now)
        self._cancel(now)
        super().advance(now)

    @property
    def is_stopping(self) -> bool:
        return bool(self._unwanted)

    def unconfirmed(self, now: float) -> str:
        for sent in self._unwanted:
            if now - sent.first_cancelled_at > self._context.patience:
                return f"{sent.action.name} has not cancelled its goal"
        return ""

    @property
    def last_calls(self) -> Sequence[LastCall]:
        cancels = [canceller.cancel_call(each.action, each.id) for each in self._goals]
        return [*cancels, *((topic, moveit.STOP) for topic in self._kind.stop_topics if cancels)]

    def _end(self, now: float) -> None:
        if self.action:
            self.failure = Failure.TOO_SLOW.because(f"overdue after {self.action.seconds:g} s")
        self.freeze(now)

    def _send(self, now: float) -> None:
        """A goal is sent once. Only MoveIt's stop is repeated."""
        for topic in () if self.action else self._kind.stop_topics:
            self._context.wires.publish(topic, moveit.STOP)

    def _follow(self, sent: _SentGoal, now: float) -> None:
        news, name, patience = sent.news, sent.action.name, self._context.patience
        status = news.status
        if status is None and now - sent.not_running_since > patience:
            status = sent.status  # The result was lost, or the goal itself.
        if news.is_accepted is False:
            self._forget(sent, Failure.NOT_READY.because(f"{name} rejected the goal"))
        elif status == canceller.SUCCEEDED:
            self._forget(sent, "")
        elif status in (canceller.CANCELED, canceller.ABORTED):
            was_wanted = sent is self._wanted
            self._forget(sent, _failure(sent, status))
            if was_wanted:
                self._context.note_abort(sent.action, now)
        elif sent is not self._wanted:
            return
        elif status is not None:
            self._lose(sent, f"{name} has lost our goal; did it restart?", now)
        elif not news.is_accepted and now - sent.at > patience:
            self._lose(sent, f"{name} did not answer", now)
        elif sent.has_fallen_silent(now):
            self._lose(sent, f"{name} has stopped reporting on the trip", now)
        elif math.isfinite(distance := getattr(news.feedback, "distance_remaining", math.nan)):
            self.progress = f"{distance:.1f} m to go"

    def _lose(self, sent: _SentGoal, fault: str, now: float) -> None:
        """It may still run somewhere, so it is cancelled until its server denies knowing it."""
        self.failure = Failure.NOT_READY.because(fault)
        self.freeze(now)
        self._context.fail(fault, now)
        self._context.note_abort(sent.action, now)

    def _forget(self, sent: _SentGoal, failure: str) -> None:
        if sent is self._wanted:
            self.action, self._wanted, self.failure = None, None, failure
        elif sent in self._unwanted:
            self._unwanted.remove(sent)

    def _cancel(self, now: float) -> None:
        for sent in self._unwanted:
            if sent.action.package == "moveit_msgs":  # A plan may start although it is cancelled.
                self._quiet_at = now + STOP_REPEATS
            if now - sent.cancelled_at >= canceller.CANCEL_PERIOD:
                self._ask_to_cancel(sent, now)

    def _ask_to_cancel(self, sent: _SentGoal, now: float) -> None:
        has_arrived = sent.news.is_accepted or now - sent.at > GOAL_TRANSIT

        def on_answer(answer: Any) -> None:
            if has_arrived and answer.return_code == canceller.UNKNOWN_GOAL:
                self._forget(sent, "")
                self._unknown[sent.id] = sent

        sent.first_cancelled_at, sent.cancelled_at = min(sent.first_cancelled_at, now), now
        self._context.wires.call(*canceller.cancel_call(sent.action, sent.id), on_answer)


def _failure(sent: _SentGoal, status: int) -> str:
    name, result = sent.action.name, sent.news.result
    if status == canceller.CANCELED:
        return Failure.TAKEN_OVER.because(f"the goal of {name} was cancelled")
    # As Nav2, ros2_control and MoveIt name them.
    error = getattr(result, "error_code", 0)
    code = getattr(error, "val", error)
    words = getattr(result, "error_msg", "") or getattr(result, "error_string", "")
    causes = [words or getattr(error, "message", ""), f"error code {code}" if code else ""]
    if sent.has_rival and not code:
        return Failure.TAKEN_OVER.because(f"{name} was given another goal")
    codes = _ERROR_CODES.get(sent.action.package, {})
    failure = next((each for each in codes if code in codes[each]), Failure.OTHER)
    return failure.because(": ".join(filter(None, [f"{name} aborted the goal", *causes])))


@dataclass(frozen=True, kw_only=True)
class GoalKind(ActionKind[GoalAction]):
    action_class = GoalAction

    places: dict[str, Place] = setting({}, "Named destinations, for `go_to`.")
    navigation: Navigation = setting(Navigation(), "How `go_to` is sent. The defaults suit Nav2.")
    moveit: MoveIt = setting(MoveIt(), "An arm that MoveIt plans for, with `plan_to`.")

    def goal_of(self, action: GoalAction) -> Goal:
        if action.go_to:
            return self.navigation.goal_at(self.places[action.go_to])
        return action.action or self.moveit.goal_at(action.plan_to)

    def check(self, key: str, action: GoalAction) -> None:
        if action.go_to and action.go_to not in self.places:
            raise NirsBciError(f"'{key}.go_to': 'places' has no '{action.go_to}'")
        if action.plan_to:
            self.moveit.check(f"{key}.plan_to", action.plan_to)

    @cached_property
    def ros_actions(self) -> Sequence[RosAction]:
        sent_to = [self.goal_of(each).action for each in self.actions.values()]
        return list(dict.fromkeys([*sent_to, *self.moveit.controller_actions]))

    @cached_property
    def stop_topics(self) -> Sequence[Topic]:
        planners = [each for each in self.ros_actions if each.package == "moveit_msgs"]
        return list(dict.fromkeys(map(moveit.stop_topic, planners)))

    @property
    def navigator(self) -> RosAction | None:
        """The action that drives the base, if any command sends it a goal."""
        return next((a for a in self.ros_actions if a.name == self.navigation.action), None)

    @property
    def outputs(self) -> Sequence[Output]:
        return [*self.ros_actions, *self.stop_topics]

    @property
    def inputs(self) -> Sequence[Topic]:
        return [action.status for action in self.ros_actions]

    @property
    def guarded(self) -> Sequence[Service | Topic]:
        return [*(action.cancel_goal for action in self.ros_actions), *self.stop_topics]

    def make_mover(self, context: Context) -> GoalMover:
        return GoalMover(self, context)
