"""Cancelling the goals of an action, whoever sent them. Times are on the steady clock.

rclpy's action client can cancel only its own goals, and needs the action's package. So this uses
the action's cancel service and status topic, which need only action_msgs.
"""

import math
from functools import partial
from typing import Any

from nirs_bci_control.actions.mover import STOP_REPEATS
from nirs_bci_control.actions.wiring import Call, RosAction, Wires

# Of action_msgs: `GoalStatus.status`, and the `return_code` of `CancelGoal`.
SUCCEEDED, CANCELED, ABORTED = 4, 5, 6
UNKNOWN_GOAL = 2
# ERROR_GOAL_TERMINATED. Servers also say it of a goal that is being cancelled, and still runs.
NOT_CANCELLABLE = 3
# Seconds between requests to cancel one goal.
CANCEL_PERIOD = 0.25
EVERY_GOAL = bytes(16)


def cancel_call(action: RosAction, goal_id: bytes) -> Call:
    return Call(action.cancel_goal, {"goal_info": {"goal_id": {"uuid": list(goal_id)}}})


class Canceller:
    """A goal has stopped when its server says that it is over, not when a cancel is accepted."""

    def __init__(self, action: RosAction, wires: Wires, patience: float) -> None:
        self._action, self._wires, self._patience = action, wires, patience
        self.cancel_all = cancel_call(action, EVERY_GOAL)
        # Counts each goal that shows up. Two while we sent one mean that another client did too.
        self.new_goals = 0
        self._listed: set[bytes] = set()
        self._running: set[bytes] = set()
        # When each goal was first told to stop, and when last.
        self._told: dict[bytes, tuple[float, float]] = {}
        # Until then, each goal that shows up is cancelled too.
        self._closed_until = -math.inf
        # Whether discovery had found the server in time for the last stop.
        self.got_last_stop = False

    def hear(self, statuses: Any, now: float) -> None:
        listed = {bytes(each.goal_info.goal_id.uuid): each.status for each in statuses.status_list}
        self.new_goals += len(listed.keys() - self._listed)
        self._listed = set(listed)
        self._running = {goal for goal, status in listed.items() if status < SUCCEEDED}
        self._told = {goal: times for goal, times in self._told.items() if goal in self._running}
        self.advance(now)

    def freeze(self, now: float) -> None:
        self.got_last_stop = self.is_served
        if self.got_last_stop:
            self._wires.call(*self.cancel_all, lambda _: None)
        self.hold(now)
        self._told = dict.fromkeys(self._running, (now, now)) | self._told

    def hold(self, now: float) -> None:
        self._closed_until = now + STOP_REPEATS

    def cancel_those_known(self, now: float) -> None:
        self._told = dict.fromkeys(self._running, (now, -math.inf)) | self._told
        self._repeat(now)

    def advance(self, now: float) -> None:
        if now < self._closed_until:
            self.cancel_those_known(now)
        else:
            self._repeat(now)

    def is_quiet(self, now: float) -> bool:
        return now >= self._closed_until and not self._told

    @property
    def is_served(self) -> bool:
        return self._wires.is_served(self._action.cancel_goal)

    @property
    def is_stopping(self) -> bool:
        return bool(self._told)

    def unconfirmed(self, now: float) -> str:
        if any(now - first > self._patience for first, _ in self._told.values()):
            return f"{self._action.name} has not cancelled its goal"
        return ""

    def _repeat(self, now: float) -> None:
        if self._told and not self.is_served:
            self._running, self._told = set(), {}  # Its goals have gone with the server.
        for goal, (first, last) in list(self._told.items()):
            if now - last >= CANCEL_PERIOD:
                self._told[goal] = first, now
                self._wires.call(*cancel_call(self._action, goal), partial(self._on_answer, goal))

    def _on_answer(self, goal: bytes, answer: Any) -> None:
        if answer.return_code == UNKNOWN_GOAL:
            self._running.discard(goal)
            self._told.pop(goal, None)
