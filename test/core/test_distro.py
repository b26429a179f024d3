import os
import subprocess
import sys

import pytest

from nirs_bci_cli.commands.doctor import check_discovery
from nirs_bci_core.middleware import tune_fast_dds
from nirs_bci_core.resources import share_folder


def test_a_node_on_humble_refuses_in_one_line():
    commander = share_folder() / "executables" / "nirs_bci_control" / "commander"
    variables = os.environ | {"ROS_DISTRO": "humble"}
    ended = subprocess.run(
        [sys.executable, commander],
        env=variables,
        capture_output=True,
        text=True,
        timeout=60,
        check=False,
    )
    assert ended.returncode == 1
    assert ended.stderr.splitlines() == [
        "commander: ROS 2 Humble is too old; nirs_bci needs Jazzy or later"
    ]


@pytest.mark.parametrize("name", ["FASTDDS_BUILTIN_TRANSPORTS", "FASTRTPS_DEFAULT_PROFILES_FILE"])
def test_our_dds_profile_yields_to_the_users_and_the_doctor_says_so(tmp_path, name):
    (tmp_path / "share" / "fastrtps").mkdir(parents=True)
    ours = {"AMENT_PREFIX_PATH": str(tmp_path)}
    theirs = ours | {name: "UDPv4"}
    for variables in (ours, theirs):
        tune_fast_dds(variables)
    assert theirs == {"AMENT_PREFIX_PATH": str(tmp_path), name: "UDPv4"}
    assert any(f"{name} displaces" in each.text for each in check_discovery(theirs))
    assert ours["FASTRTPS_DEFAULT_PROFILES_FILE"].endswith("fast_dds_2.xml")
    assert not any("displaces" in each.text for each in check_discovery(ours))
