import subprocess
import sys

import pytest

# PyDLL keeps the interpreter lock during a call, as rclpy does while it destroys a node.
HANG = """
import ctypes, sys
from nirs_bci_core.process import exit_within
exit_within(1, int(sys.argv[1]))
ctypes.PyDLL(None).sleep(600)
sys.exit(9)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="it needs POSIX timers")
@pytest.mark.parametrize("status", [0, 1])
def test_a_process_that_hangs_with_the_interpreter_lock_ends_with_the_given_status(status):
    assert subprocess.call([sys.executable, "-c", HANG, str(status)], timeout=60) == status
