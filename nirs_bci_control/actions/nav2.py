"""The robot file's `places` and `navigation`: what `go_to` sends, and what Nav2 answers."""

import math
from dataclasses import dataclass

from nirs_bci_control.actions.wiring import Fields, Goal, beside, check_ros_name, check_ros_type
from nirs_bci_core.errors import NirsBciError
from nirs_bci_core.goal_failures import Failure
from nirs_bci_core.settings import REQUIRED, setting

NAVIGATE_TO_POSE = "nav2_msgs/action/NavigateToPose"
# Seconds. Nav2's navigator gives feedback many times a second. If it dies, its controller drives
# on, and discovery notices only after 20 s. A lost packet can hold feedback up for 3 s.
LONGEST_SILENCE = 5.0
# The `error_code`s of nav2_msgs, Jazzy to Lyrical. The navigator passes on those of its children:
# 1xx follow a path, 2xx plan one, 5xx smooth it, 7xx recover, and 9xxx are its own.
ERROR_CODES = {
    Failure.NO_WAY: (103, 204, 207, 208, 503),
    Failure.PLACE_TAKEN: (206,),
    Failure.BLOCKED: (104, 105, 106, 205, 703, 714, 723),
    Failure.POSITION_UNKNOWN: (102, 202, 203, 702, 712, 722, 9002),
    Failure.TOO_SLOW: (107, 108, 502, 701, 711, 721, 741, 9003),
    Failure.NOT_READY: (1, 2, 101, 201, 501, 9001),
}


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
    type: str = setting(NAVIGATE_TO_POSE, "Any action whose goal has a `PoseStamped` named `pose`.")
    frame_id: str = setting("map", "The frame of the places.")
    odometry: str = setting(
        "", "The `Odometry` topic that confirms a stop. If empty, `odom` beside the action."
    )

    def __post_init__(self) -> None:
        check_ros_name("action", self.action)
        check_ros_type(self.type, like=NAVIGATE_TO_POSE)
        check_ros_name("odometry", self.odometry_topic)

    @property
    def odometry_topic(self) -> str:
        return self.odometry or beside(self.action, "odom")

    def goal_at(self, place: Place) -> Goal:
        # The stamp stays zero, which means the newest transform whatever the robot's clock says.
        pose = {"header": {"frame_id": self.frame_id}, "pose": place.pose}
        return Goal(self.action, self.type, {"pose": pose})
