"""A simulated participant steers a mock robot, in the namespace /nirs_bci_demo.

ros2 launch nirs_bci demo.launch.py
"""

from launch import LaunchDescription

from nirs_bci_bringup.launching import describe_launch


def generate_launch_description() -> LaunchDescription:
    return describe_launch("demo")
