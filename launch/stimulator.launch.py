"""Functional electrical stimulation (FES), by default in a dry run. Read docs/stimulation.md first.

ros2 launch nirs_bci stimulator.launch.py model:=me.nbci
"""

from launch import LaunchDescription

from nirs_bci_bringup.launching import describe_launch


def generate_launch_description() -> LaunchDescription:
    return describe_launch("stimulator")
