"""One device's driver alone. Start it once for each device.

ros2 launch nirs_bci driver.launch.py device:=left source:=lsl instrument:=nirx-aurora
"""

from launch import Action, LaunchDescription
from launch_ros.actions import Node

from nirs_bci_bringup.launching import Bringup, describe


def actions(bringup: Bringup) -> list[Action]:
    """Each node gets `params_file` as it is. It overrides the set-up; arguments override both."""
    return [
        Node(package="nirs_bci_driver", executable="driver", **bringup.node("driver")),
        *bringup.recorder(),
    ]


def generate_launch_description() -> LaunchDescription:
    return describe("driver", actions)
