"""A lab's own system: our mobile robot, and a second driver for EEG beside it.

ros2 launch lab_bringup lab.launch.py model:=me.nbci
"""

from launch import LaunchDescription
from launch.actions import DeclareLaunchArgument, IncludeLaunchDescription
from launch.substitutions import LaunchConfiguration, PathJoinSubstitution
from launch_ros.actions import Node
from launch_ros.substitutions import FindPackageShare


def generate_launch_description() -> LaunchDescription:
    parameters = PathJoinSubstitution([FindPackageShare("lab_bringup"), "config", "lab.yaml"])
    mobile = PathJoinSubstitution([FindPackageShare("nirs_bci"), "launch", "mobile.launch.py"])
    return LaunchDescription(
        [
            DeclareLaunchArgument("mock", default_value="true", description="Only rehearse."),
            IncludeLaunchDescription(
                mobile,
                launch_arguments={
                    "namespace": "lab",
                    "params_file": parameters,
                    "mock": LaunchConfiguration("mock"),
                }.items(),
            ),
            Node(
                package="nirs_bci_driver",
                executable="driver",
                name="eeg_driver",
                namespace="lab",
                parameters=[parameters],
                output="screen",
            ),
        ]
    )
