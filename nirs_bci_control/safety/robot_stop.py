"""Stopping the whole robot, whoever moves it, until it confirms. Times are on the steady clock."""

import math
from collections.abc import Mapping
from typing import Any

from nirs_bci_control.actions.action import Action
from nirs_bci_control.actions.kind import Context
from nirs_bci_control.actions.mover import LastCall, Mover
from nirs_bci_control.actions.velocity import VelocityAction
from nirs_bci_control.actions.wiring import RosAction, Topic
from nirs_bci_control.robot.file import Robot
from nirs_bci_control.safety.canceller import Canceller
from nirs_bci_control.safety.standstill import ODOMETRY, OdometryWatchdog, driving_actions
from nirs_bci_core.messages import stamp_seconds

# Seconds after a stop in which it still goes to a server that discovery has only just found.
_DISCOVERY_TIME = 3.0


class RobotStop:
    def __init__(
        self, robot: Robot, movers: Mapping[type[Action], Mover[Any]], context: Context
    ) -> None:
        self._movers, self._context = movers, context
        self.odometry = OdometryWatchdog(context.timeout, context.patience)
        base = robot.base
        # A stop cancels their goals once `note_server` has told that they exist.
        self.driving_actions = driving_actions(base.topic if base else "", robot.goals.navigator)
        self.driving_actions += map(RosAction, base.cancels if base else ())
        self._displaced_by = {k.action_class: k.outputs for k in robot.kinds if k.displaces_goals}
        self._cancellers: dict[Topic, Canceller] = {}
        self._frozen_at = -math.inf
        for output in robot.outputs:
            if isinstance(output, RosAction):
                self.note_server(output)

    @property
    def _parts(self) -> list[Mover[Any] | Canceller]:
        return [*self._movers.values(), *self._cancellers.values()]

    @property
    def is_stopping(self) -> bool:
        """The robot has yet to confirm a stop."""
        return self.odometry.is_stopping or any(part.is_stopping for part in self._parts)

    def is_quiet(self, now: float) -> bool:
        return not self.odometry.is_stopping and all(part.is_quiet(now) for part in self._parts)

    def unconfirmed(self, now: float) -> str:
        """Which stop is refused or overdue, if one is."""
        stops = (part.unconfirmed(now) for part in self._parts)
        return self.odometry.unconfirmed(now) or next(filter(None, stops), "")

    def last_calls(self, *, is_active: bool) -> list[LastCall]:
        """What the guard must send if the commander dies now."""
        cancellers = (each for each in self._cancellers.values() if is_active or each.is_stopping)
        calls = (call for mover in self._movers.values() for call in mover.last_calls)
        return [*(each.cancel_all for each in cancellers), *calls]

    def note_server(self, action: RosAction) -> None:
        canceller = Canceller(action, self._context.wires, self._context.patience)
        cancellers = {action.status: canceller} | self._cancellers
        in_order = [each.status for each in self.driving_actions if each.status in cancellers]
        self._cancellers = {status: cancellers[status] for status in (*in_order, *cancellers)}

    def hear(self, topic: Topic, message: Any, now: float) -> None:
        if topic.type == ODOMETRY:
            age = self._context.age(stamp_seconds(message.header.stamp))
            self.odometry.note(message.twist.twist, age, now)
        elif canceller := self._cancellers.get(topic):
            canceller.hear(message, now)

    def make_way_for(self, action: Action, now: float) -> None:
        self._frozen_at = -math.inf
        for displaced in self._displaced_by.get(type(action), ()):
            if isinstance(displaced, RosAction):
                self._cancellers[displaced.status].cancel_those_known(now)
        if isinstance(action, VelocityAction) or action.is_goal:
            self.odometry.expect_motion()
        for canceller in self._cancellers.values():
            canceller.new_goals = 0

    def freeze(self, now: float, *, is_latched: bool) -> None:
        self._frozen_at = now
        self.odometry.expect_standstill(now)
        for part in self._parts:
            part.freeze(now)
            if is_latched:
                part.hold(now)

    def note_abort(self, action: RosAction, now: float) -> None:
        """The base may drive on: for the goal's child actions, or for the goal that replaced it."""
        if RosAction(action.name) in self.driving_actions:
            if self._cancellers[action.status].new_goals > 1:
                self._context.fail(f"another client's goal replaced ours on {action.name}", now)
            self._keep_stopping_the_base(now)

    def advance(self, now: float, *, is_latched: bool) -> None:
        if self.odometry.is_moving(now) and (is_latched or self.odometry.is_stopping):
            self._keep_stopping_the_base(now)
        if now - self._frozen_at < _DISCOVERY_TIME:
            for canceller in self._cancellers.values():
                if not canceller.got_last_stop and canceller.is_served:
                    canceller.freeze(now)
        for part in self._parts:
            if is_latched:
                part.hold(now)
            part.advance(now)

    def _keep_stopping_the_base(self, now: float) -> None:
        self.odometry.expect_standstill(now)
        if (base := self._movers.get(VelocityAction)) and base.is_quiet(now):
            base.freeze(now)
        for action in self.driving_actions:
            if canceller := self._cancellers.get(action.status):
                canceller.hold(now)
