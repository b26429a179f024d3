"""Which ROS 2 release is in use, found without starting it."""

import importlib.metadata
from collections.abc import Mapping

from nirs_bci_core.errors import NirsBciError

_BY_RCLPY = {"3": "humble", "4": "iron", "7": "jazzy", "9": "kilted", "10": "lyrical"}
TOO_OLD = ("foxy", "galactic", "humble", "iron")


def installed_version(distribution: str) -> str:
    """Empty if it is not installed."""
    try:
        return importlib.metadata.version(distribution)
    except importlib.metadata.PackageNotFoundError:
        return ""


def ros_distro(variables: Mapping[str, str]) -> str:
    version = installed_version("ros-rclpy") or installed_version("rclpy")
    return _BY_RCLPY.get(version.partition(".")[0]) or variables.get("ROS_DISTRO", "")


def refuse_old_distro(variables: Mapping[str, str]) -> None:
    """A sourced old release counts even beside newer wheels, whose traffic can crash its nodes."""
    for distro in (variables.get("ROS_DISTRO", ""), ros_distro(variables)):
        if distro in TOO_OLD:
            raise NirsBciError(f"ROS 2 {distro.title()} is too old; nirs_bci needs Jazzy or later")
