"""Driver, decoder and console, to check the cap, record cued runs and train.

ros2 launch nirs_bci calibrate.launch.py
"""

from launch import LaunchDescription

from nirs_bci_bringup.launching import describe_launch


def generate_launch_description() -> LaunchDescription:
    return describe_launch("calibrate")
