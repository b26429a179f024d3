"""One device's driver alone. Start it once for each device.

ros2 launch nirs_bci driver.launch.py device:=left source:=lsl instrument:=nirx-aurora
"""

from launch import LaunchDescription

from nirs_bci_bringup.launching import describe_launch


def generate_launch_description() -> LaunchDescription:
    return describe_launch("driver")
