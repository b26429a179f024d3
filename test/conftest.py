import importlib
import importlib.util
import os
import platform
from dataclasses import dataclass
from pathlib import Path

import pytest
from hypothesis import settings

from nirs_bci_core.process import use_one_thread

TESTS = Path(__file__).parent

use_one_thread()
# DDS and LSL multicast by default. Tests keep both on loopback, whatever the user has set.
os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
os.environ.pop("ROS_STATIC_PEERS", None)
os.environ.pop("ROS_DISCOVERY_SERVER", None)
os.environ["LSLAPICFG"] = str(TESTS / "lsl_loopback.cfg")

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=30)
settings.load_profile("seeded")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if "ros" in item.fixturenames:
            item.add_marker("ros")


@pytest.fixture(scope="session")
def shared_data():
    """The folder of real recordings, which are other people's and not part of the project."""
    folder = Path(os.environ.get("NIRS_BCI_DATA", TESTS.parents[1] / "shared" / "data"))
    if not folder.is_dir():
        pytest.skip(f"no real recordings in {folder}; NIRS_BCI_DATA names their folder")
    return folder


@pytest.fixture
def benchmark_module(monkeypatch):
    """Imports a script of `benchmarks/` by its name."""
    monkeypatch.syspath_prepend(TESTS.parent / "benchmarks")
    return importlib.import_module


@pytest.fixture
def ros(tmp_path):
    """A ROS graph on a domain of its own. Import message types inside the test."""
    if importlib.util.find_spec("rclpy") is None:
        if platform.machine() == "x86_64":
            pytest.fail("rclpy is missing; run the tests with ./run test")
        pytest.skip("rclpy is missing, and its wheels exist only for x86-64")
    from ros_harness import Graph

    with Graph(tmp_path) as graph:
        yield graph


@dataclass
class CliResult:
    status: int
    out: str
    err: str


@pytest.fixture
def cli(capsys):
    """Run `nirs-bci` in this process. It must succeed, unless `check=False`."""
    from nirs_bci_cli.main import main

    def run(*words, check=True):
        capsys.readouterr()
        try:
            status = main([str(word) for word in words])
        except SystemExit as ending:
            status = ending.code
        result = CliResult(status, *capsys.readouterr())
        assert status == 0 or not check, result.err
        return result

    return run
