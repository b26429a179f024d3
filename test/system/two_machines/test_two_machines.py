"""Two hosts, as network namespaces joined by a cable that can lose packets or be cut."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

HERE = Path(__file__).parent


def ip(*words):
    subprocess.run(["ip", *words], check=True, capture_output=True)


@pytest.fixture
def hosts():
    """The names of a laptop and a robot. Nothing else is on their network."""
    for tool in ("ip", "nft", "faketime"):
        if shutil.which(tool) is None:
            pytest.skip(f"{tool} is not installed")
    names = [f"nirs_bci_{os.getpid()}_{host}" for host in ("laptop", "robot")]
    try:
        ip("netns", "add", names[0])
    except subprocess.CalledProcessError:
        pytest.skip("this user cannot make network namespaces")
    try:
        ip("netns", "add", names[1])
        cable = ["cable", "type", "veth", "peer", "cable", "netns", names[1]]
        ip("-n", names[0], "link", "add", *cable)
        for number, name in enumerate(names, 1):
            ip("-n", name, "address", "add", f"192.0.2.{number}/24", "dev", "cable")
            ip("-n", name, "link", "set", "lo", "up")
            ip("-n", name, "link", "set", "cable", "up")
            ip("-n", name, "route", "add", "224.0.0.0/4", "dev", "cable")
        yield names
    finally:
        for name in names:
            subprocess.run(["ip", "netns", "delete", name], check=False)


@pytest.mark.ros
@pytest.mark.parametrize(
    ("decoder_host", "laptop_clock"), [("laptop", "+1h"), ("robot", "-1h")], ids=["ahead", "behind"]
)
def test_a_lossy_link_decodes_and_a_cut_one_stops_until_enabled(
    hosts, tmp_path, decoder_host, laptop_clock
):
    laptop, robot = hosts
    scenario = [sys.executable, HERE / "scenario.py", tmp_path, laptop, decoder_host, laptop_clock]
    variables = os.environ | {
        "ROS_AUTOMATIC_DISCOVERY_RANGE": "SUBNET",
        "PYTHONPATH": os.pathsep.join(
            [str(HERE.parents[1] / "support"), os.environ.get("PYTHONPATH", "")]
        ),
    }
    command = ["ip", "netns", "exec", robot, *scenario]
    played = subprocess.run(command, env=variables, stderr=subprocess.PIPE, text=True, check=False)
    assert played.returncode == 0, played.stderr
