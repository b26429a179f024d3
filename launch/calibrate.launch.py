"""Driver, decoder and console, to check the cap, record cued runs and train.

ros2 launch nirs_bci calibrate.launch.py
"""

from launch import Action, LaunchDescription
from launch_ros.actions import Node

from nirs_bci_bringup.launching import Bringup, describe


def actions(bringup: Bringup) -> list[Action]:
    """Each node gets `params_file` as it is. It overrides the set-up; arguments override both."""
    return [
        Node(package="nirs_bci_driver", executable="driver", **bringup.node("driver")),
        Node(package="nirs_bci_decoder", executable="decoder", **bringup.node("decoder")),
        Node(package="nirs_bci_console", executable="console", **bringup.node("console")),
        Node(package="nirs_bci_driver", executable="lsl_outlet", **bringup.node("lsl_outlet")),
        *bringup.recorder(),
    ]


def generate_launch_description() -> LaunchDescription:
    return describe("calibrate", actions)
