"""What the benchmarks of live nodes share: the tests' harness, and a simulated person's model."""

import contextlib
import importlib
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from nirs_bci_core.recording import Recording
from nirs_bci_driver.hemoglobin import to_hemoglobin
from nirs_bci_driver.simulator import SimulatorSettings, simulate

sys.path.insert(0, str(Path(__file__).parents[1] / "test" / "support"))
commander_rig, ros_harness = map(importlib.import_module, ("commander_rig", "ros_harness"))

Operator: Any = commander_rig.Operator
wait_until: Any = ros_harness.wait_until
# A benchmark's own pauses must not count as faults.
PATIENT = {"grace": 5.0, "max_lag": 5.0}


@contextlib.contextmanager
def graph() -> Iterator[Any]:
    """A ROS graph of its own. The nodes' logs, which it prints at the end, go to stderr."""
    with tempfile.TemporaryDirectory() as folder:
        ros = ros_harness.Graph(folder)
        try:
            yield ros
        finally:
            with contextlib.redirect_stdout(sys.stderr):
                ros.__exit__()


def simulated_run(seed: int, **settings: Any) -> Recording:
    return to_hemoglobin(simulate(SimulatorSettings(seed=seed, **settings)))
