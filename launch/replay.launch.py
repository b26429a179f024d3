"""A bag's samples, played into the decoder and a mock robot. Its commands are left out.

ros2 launch nirs_bci replay.launch.py bag:=session model:=me.nbci
"""

from launch import Action, LaunchDescription
from launch_ros.actions import Node

from nirs_bci_bringup.launching import Bringup, describe


def actions(bringup: Bringup) -> list[Action]:
    """Each node gets `params_file` as it is. It overrides the set-up; arguments override both."""
    return [
        Node(package="nirs_bci_decoder", executable="decoder", **bringup.node("decoder")),
        Node(package="nirs_bci_console", executable="console", **bringup.node("console")),
        Node(package="nirs_bci_control", executable="commander", **bringup.node("commander")),
        Node(package="nirs_bci_driver", executable="lsl_outlet", **bringup.node("lsl_outlet")),
        # If it is killed, a new record begins. No node that moves anything is ever restarted.
        Node(
            package="nirs_bci_console",
            executable="drive_recorder",
            respawn=True,
            **bringup.node("drive_recorder"),
        ),
        # The robot file, the set-up and `mock` decide which of these four start.
        Node(package="nirs_bci_control", executable="stimulator", **bringup.node("stimulator")),
        Node(package="nirs_bci_control", executable="usb_arm", **bringup.node("usb_arm")),
        Node(package="nirs_bci_control", executable="mock_robot", **bringup.node("mock_robot")),
        Node(package="nirs_bci_control", executable="flat", **bringup.node("flat")),
        bringup.player(),
        *bringup.recorder(),
    ]


def generate_launch_description() -> LaunchDescription:
    return describe("replay", actions, mock="true", use_sim_time="true")
