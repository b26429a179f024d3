"""Tuning Fast DDS so that neither a lost packet nor a frozen peer holds a node up."""

import os
from collections.abc import Mapping, MutableMapping
from pathlib import Path

from nirs_bci_core.resources import config_folder

# The package's name, the variable that names its profiles, and ours: these differ by version.
_VERSIONS = (
    ("fastdds", "FASTDDS_DEFAULT_PROFILES_FILE", "fast_dds_3.xml"),
    ("fastrtps", "FASTRTPS_DEFAULT_PROFILES_FILE", "fast_dds_2.xml"),
)
# A profile would override the transports that this variable asks for.
_TRANSPORTS = "FASTDDS_BUILTIN_TRANSPORTS"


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
