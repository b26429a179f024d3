"""The flat node's parameters."""

from dataclasses import dataclass

from nirs_bci_core.settings import setting


@dataclass(frozen=True)
class FlatSettings:
    world: str = setting("flat", "A shipped world's name, or the path of a world file.")
    robot: str = setting("flat", "The robot file, whose `publish` topics the flat listens on.")
    use_stamped: bool = setting(True, "Take `TwistStamped` (true) or `Twist` (false).")
    cmd_vel_timeout: float = setting(
        0.5, "Seconds after which a velocity expires; 0 is never.", minimum=0
    )
