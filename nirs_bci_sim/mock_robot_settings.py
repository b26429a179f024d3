"""The mock robot node's parameters."""

from dataclasses import dataclass

from nirs_bci_core.settings import setting


@dataclass(frozen=True)
class MockRobotSettings:
    robot: str = setting("mobile", "A preset's name, or the path of a robot file.")
    mock: bool = setting(
        True, "Live under `mock/`. If false, stand in for the robot on its own topics."
    )
    use_stamped: bool | None = setting(
        None, "Take `TwistStamped` (true) or `Twist` (false). If empty, the robot file decides."
    )
    cmd_vel_timeout: float = setting(
        0.5, "Seconds after which a velocity expires; 0 is never.", minimum=0
    )
    speed_scale: float = setting(
        1.0,
        "The share of its speed that the arm keeps, as on UR's slider.",
        above=0,
        maximum=1,
    )
    goal_duration: float = setting(5.0, "Seconds after which a goal succeeds.", minimum=0)
    rate: float = setting(20.0, "Odometry and joint states per second.", minimum=10, maximum=200)
