"""A humanoid, commanded by thought. Outputs start disabled.

ros2 launch nirs_bci humanoid.launch.py model:=me.nbci mock:=true
"""

from launch import LaunchDescription

from nirs_bci_bringup.launching import describe_launch


def generate_launch_description() -> LaunchDescription:
    return describe_launch("humanoid")
