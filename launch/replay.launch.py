"""A bag's samples, played into the decoder and a mock robot. Its commands are left out.

ros2 launch nirs_bci replay.launch.py bag:=session model:=me.nbci
"""

from launch import LaunchDescription

from nirs_bci_bringup.launching import describe_launch


def generate_launch_description() -> LaunchDescription:
    return describe_launch("replay")
