"""The parameters of the bag recorder, and the warning that goes with every bag of a drive."""

from dataclasses import dataclass

from nirs_bci_core.settings import REQUIRED, setting
from nirs_bci_core.topics import DEFAULT_DEVICE

REPLAY_WARNING = (
    "This bag holds the robot's commands, so `ros2 bag play` on all of it MOVES THE ROBOT, past "
    "every limit and stop. Replay it with: ros2 launch nirs_bci replay.launch.py bag:=FOLDER"
)


@dataclass(frozen=True)
class BagRecorderSettings:
    folder: str = setting(REQUIRED, "The bag to create. It must not exist, or be an empty folder.")
    device: str = setting(
        DEFAULT_DEVICE, "The device to record from its first sample; others once they are found."
    )
    topics: tuple[str, ...] = setting((), "Further topics of standard types, from any namespace.")
