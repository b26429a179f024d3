"""What a robot file asks for, and its own limits forbid.

Such a file still opens, so that its other commands work, the call for help among them.
"""

import math
from collections.abc import Iterator, Mapping

from nirs_bci_control.actions.action import Action
from nirs_bci_control.actions.arm import Joint
from nirs_bci_control.actions.goal import GoalAction
from nirs_bci_control.actions.velocity import VelocityAction
from nirs_bci_control.actions.wiring import Fields
from nirs_bci_control.robot.file import Robot

_NO_SCAN = "the base would drive blind; give it a 'scan', or 'may_drive_without_scan: true'"


def command_refusal(robot: Robot, command: str) -> str:
    """Why the command is never carried out, wherever the robot stands; or empty."""
    return next(filter(None, (step_refusal(robot, step, {}) for step in robot.steps[command])), "")


def step_refusal(robot: Robot, step: Action, positions: Mapping[str, float]) -> str:
    """`positions` are those of the arm's joints now, as far as they are known."""
    if isinstance(step, VelocityAction) and step.velocity and step.velocity.linear:
        return "" if robot.base.scan or robot.base.may_drive_without_scan else _NO_SCAN
    if isinstance(step, GoalAction) and robot.arm:
        goal = robot.goals.goal_of(step)
        if goal.action.package in ("control_msgs", "moveit_msgs"):
            return _beyond(robot.arm.joints, goal.goal, positions)
    return ""


def _beyond(joints: Mapping[str, Joint], goal: Fields, positions: Mapping[str, float]) -> str:
    before = {name: (position, 0.0) for name, position in positions.items()}
    for name, position, seconds in _targets(goal):
        if joint := joints.get(name):
            if not joint.min <= position <= joint.max:
                return f"{position:g} is outside the range of 'arm.joints.{name}'"
            start, since = before.get(name, (position, 0.0))
            if abs(position - start) > joint.max_speed * (seconds - since) + 1e-3:
                return f"the way to {position:g} is too fast for 'arm.joints.{name}.max_speed'"
            before[name] = position, seconds
    return ""


def _targets(goal: Fields) -> Iterator[tuple[str, float, float]]:
    """Each joint's position in a trajectory or a goal for MoveIt, and the seconds until then."""
    trajectory = goal.get("trajectory", {})
    trajectory = trajectory.get("joint_trajectory", trajectory)
    for point in trajectory.get("points", ()):
        due = point.get("time_from_start", {})
        seconds = due.get("sec", 0) + due.get("nanosec", 0) * 1e-9
        names, positions = trajectory.get("joint_names", ()), point.get("positions", ())
        yield from ((*each, seconds) for each in zip(names, positions, strict=False))
    for constraints in goal.get("request", {}).get("goal_constraints", ()):
        for each in constraints.get("joint_constraints", ()):
            yield each.get("joint_name", ""), each.get("position", 0.0), math.inf
