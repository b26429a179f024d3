"""A mobile robot, commanded by thought. Outputs start disabled.

ros2 launch nirs_bci mobile.launch.py model:=me.nbci robot:=turtlebot3
"""

from launch import LaunchDescription

from nirs_bci_bringup.launching import describe_launch


def generate_launch_description() -> LaunchDescription:
    return describe_launch("mobile")
