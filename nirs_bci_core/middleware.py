"""The ROS 2 in use: its release, and the profile that keeps Fast DDS from holding a node up."""

import importlib.metadata
import os
from collections.abc import Mapping, MutableMapping
from pathlib import Path

from nirs_bci_core.errors import NirsBciError
from nirs_bci_core.resources import config_folder

_BY_RCLPY = {"3": "humble", "4": "iron", "7": "jazzy", "9": "kilted", "10": "lyrical"}
TOO_OLD = ("foxy", "galactic", "humble", "iron")
# The package's name, the variable that names its profiles, and ours: these differ by version.
_VERSIONS = (
    ("fastdds", "FASTDDS_DEFAULT_PROFILES_FILE", "fast_dds_3.xml"),
    ("fastrtps", "FASTRTPS_DEFAULT_PROFILES_FILE", "fast_dds_2.xml"),
)
# A profile would override the transports that this variable asks for.
_TRANSPORTS = "FASTDDS_BUILTIN_TRANSPORTS"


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


def displacing_variable(variables: Mapping[str, str]) -> str:
    """The variable by which the user has configured Fast DDS in place of our profile, if any."""
    ours = {str(config_folder() / "dds" / profile) for _, _, profile in _VERSIONS}
    names = (*(variable for _, variable, _ in _VERSIONS), _TRANSPORTS)
    return next((name for name in names if variables.get(name, "") not in ("", *ours)), "")


def tune_fast_dds(variables: MutableMapping[str, str]) -> None:
    """Name our profile before ROS starts, unless the user has configured Fast DDS."""
    if displacing_variable(variables):
        return
    prefixes = [Path(each) for each in variables.get("AMENT_PREFIX_PATH", "").split(os.pathsep)]
    for package, variable, profile in _VERSIONS:
        if any((prefix / "share" / package).is_dir() for prefix in prefixes):
            variables[variable] = str(config_folder() / "dds" / profile)
            return
