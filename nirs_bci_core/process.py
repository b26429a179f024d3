"""Starting a process: thread limits and signals come before any heavy import."""

import gc
import importlib
import os
import signal
import sys
from typing import NoReturn

from nirs_bci_core.errors import NirsBciError, printable

_STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)


def use_one_thread() -> None:
    """Our matrices are small, so BLAS threads only cost time. Call this before importing numpy."""
    for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ.setdefault(name, "1")


class StopSignal:
    """Notes SIGINT, SIGTERM and SIGHUP, so that outputs can be stopped before ROS shuts down."""

    def __init__(self) -> None:
        self.received = False
        self._earlier = {number: signal.getsignal(number) for number in _STOP_SIGNALS}
        for number in _STOP_SIGNALS:
            if number != signal.SIGHUP or signal.getsignal(number) != signal.SIG_IGN:  # nohup
                signal.signal(number, self._note)

    def _note(self, _number: int, _frame: object) -> None:
        self.received = True

    def __enter__(self) -> "StopSignal":
        return self

    def __exit__(self, *_: object) -> None:
        for number, handler in self._earlier.items():
            signal.signal(number, handler)


def run_executable(module: str, node_class: str, niceness: int = 0) -> NoReturn:
    """The whole of a node's executable. A user's mistake ends it with one line.

    `niceness` holds once the node has started, so that it is not the last to start.
    """
    stop = StopSignal()
    use_one_thread()
    try:
        from nirs_bci_core.distro import refuse_old_distro

        refuse_old_distro(os.environ)
        from nirs_bci_core.node import NodeGroup

        with NodeGroup(sys.argv, ends_process=True) as group:
            node = group.add(getattr(importlib.import_module(module), node_class)())
            gc.freeze()  # Searching all that was imported for garbage would delay a stop by 15 ms.
            os.nice(niceness)
            group.spin_until(lambda: stop.received or node.finished)
    except NirsBciError as error:
        sys.exit(f"{os.path.basename(sys.argv[0])}: {printable(str(error))}")
    finally:
        # `ros2 launch` repeats a Ctrl-C, and Python drops its handlers while it exits.
        for number in _STOP_SIGNALS:
            signal.signal(number, signal.SIG_IGN)
    sys.exit(0)
