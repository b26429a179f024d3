"""The robot file's `moveit`: what `plan_to` sends, how MoveIt is stopped, and what it answers."""

from dataclasses import dataclass, replace
from functools import cached_property
from xml.etree import ElementTree

from nirs_bci_control.actions.wiring import Goal, RosAction, Topic, beside, check_ros_name
from nirs_bci_core.errors import NirsBciError
from nirs_bci_core.goal_failures import Failure
from nirs_bci_core.settings import setting

MOVE_GROUP = "moveit_msgs/action/MoveGroup"
STOP = {"data": "stop"}
# The values of MoveItErrorCodes. move_group says FAILURE, 99999, of most plans that fail.
ERROR_CODES = {
    Failure.NO_PLAN: (99999, -1, -2, -6, -10, -11, -13, -14, -26, -27, -31),
    Failure.PLACE_TAKEN: (-12,),
    Failure.BLOCKED: (-3,),
    Failure.ARM_STUCK: (-4,),
    Failure.TAKEN_OVER: (-7,),
    Failure.POSITION_UNKNOWN: (-21, -23),
    Failure.NOT_READY: (-5, -15, -22, -24, -25, -29),
}
_SCALINGS = ("max_velocity_scaling_factor", "max_acceleration_scaling_factor")
# How near to its pose each joint must come, in rad or m.
_TOLERANCE = {"tolerance_above": 1e-3, "tolerance_below": 1e-3, "weight": 1.0}


@dataclass(frozen=True)
class MoveIt:
    group: str = setting("", "The planning group.")
    controllers: tuple[str, ...] = setting(
        (), "The group's `FollowJointTrajectory` actions, whose goals every stop cancels."
    )
    speed: float = setting(
        0.1, "The share of full speed and of full acceleration.", minimum=0.01, maximum=0.5
    )
    poses: dict[str, dict[str, float]] = setting({}, "Named joint positions, for `plan_to`.")
    srdf: str = setting("", "An SRDF file, by its path from this one. Its states are poses too.")
    action: str = setting("move_action", "The `MoveGroup` action of move_group.")
    planning_time: float = setting(2.0, "Seconds that planning may take.", above=0, maximum=60)

    def __post_init__(self) -> None:
        check_ros_name("action", self.action)
        for name in self.controllers:
            check_ros_name("controllers", name)

    @cached_property
    def all_poses(self) -> dict[str, dict[str, float]]:
        if not self.srdf:
            return self.poses
        try:
            states = ElementTree.parse(self.srdf).iter("group_state")
            return {
                state.attrib["name"]: {j.attrib["name"]: float(j.attrib["value"]) for j in state}
                for state in states
                if state.get("group") == self.group
            } | self.poses
        except (OSError, ElementTree.ParseError, KeyError, ValueError) as error:
            raise NirsBciError(f"'moveit.srdf': cannot read {self.srdf}: {error}") from error

    @property
    def controller_actions(self) -> list[RosAction]:
        follow = "control_msgs/action/FollowJointTrajectory"
        return [RosAction(name, follow) for name in self.controllers]

    def check(self, key: str, pose: str) -> None:
        if not (self.group and self.controllers):
            raise NirsBciError(f"'{key}' needs 'moveit.group' and 'moveit.controllers'")
        if not self.all_poses.get(pose):
            known = ", ".join(name for name, joints in self.all_poses.items() if joints) or "none"
            raise NirsBciError(f"'{key}': 'moveit' has no pose '{pose}'; known: {known}")

    def goal_at(self, pose: str) -> Goal:
        joints = self.all_poses[pose].items()
        constraints = [{"joint_name": name, "position": at} | _TOLERANCE for name, at in joints]
        request = {
            "group_name": self.group,
            "goal_constraints": [{"joint_constraints": constraints}],
            "start_state": {"is_diff": True},
            "allowed_planning_time": self.planning_time,
        }
        scene = {"is_diff": True, "robot_state": {"is_diff": True}}
        fields = {"request": request, "planning_options": {"planning_scene_diff": scene}}
        return Goal(self.action, MOVE_GROUP, fields)

    def slowed(self, goal: Goal) -> Goal:
        """MoveIt takes a scaling outside 0 to 1, and so the default of 0, for full speed."""
        if goal.type != MOVE_GROUP:
            return goal
        request = dict(goal.goal.get("request", {}))
        for name in _SCALINGS:
            if not 0 < request.get(name, 0) <= 1:
                request[name] = self.speed
        return replace(goal, goal=goal.goal | {"request": request})


def stop_topic(action: RosAction) -> Topic:
    """`STOP` here ends what MoveIt executes. `execute_trajectory` heeds no cancel."""
    name = beside(action.name, "trajectory_execution_event")
    return Topic(name, "std_msgs/msg/String", depth=10)
