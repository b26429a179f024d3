"""Starting and ending a process. Thread limits and signals come before any heavy import."""

import ctypes
import gc
import importlib
import os
import signal
import sys
import time
from typing import NoReturn

from nirs_bci_core.errors import NirsBciError, printable

_STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)
_SIGEV_THREAD = 2


def use_one_thread() -> None:
    """Our matrices are small, so BLAS threads only cost time. Call this before importing numpy."""
    for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ.setdefault(name, "1")


class StopSignal:
    """Notes SIGINT, SIGTERM and SIGHUP, so that outputs can be stopped before ROS shuts down."""

    def __init__(self) -> None:
        self.received = ""
        self._earlier = {number: signal.getsignal(number) for number in _STOP_SIGNALS}
        for number in _STOP_SIGNALS:
            if number != signal.SIGHUP or signal.getsignal(number) != signal.SIG_IGN:  # nohup
                signal.signal(number, self._note)

    def _note(self, number: int, _frame: object) -> None:
        name = "Ctrl-C" if number == signal.SIGINT else signal.Signals(number).name
        self.received = self.received or name

    def __enter__(self) -> "StopSignal":
        return self

    def __exit__(self, *_: object) -> None:
        for number, handler in self._earlier.items():
            signal.signal(number, handler)


class _SigEvent(ctypes.Structure):
    _fields_ = (
        ("value", ctypes.c_void_p),
        ("signal", ctypes.c_int),
        ("notify", ctypes.c_int),
        ("function", ctypes.c_void_p),
        ("unused", ctypes.c_char * 40),
    )


def exit_within(seconds: int, status: int) -> None:
    """End a process even if it hangs in native code, where no Python thread or handler can run.

    A POSIX timer calls C's `_exit`, which needs no interpreter lock. Only on Linux.
    """
    libc = ctypes.CDLL(None) if sys.platform == "linux" else None
    if libc is None or not hasattr(libc, "timer_create"):
        return
    leave = ctypes.cast(libc._exit, ctypes.c_void_p)
    event, timer = _SigEvent(value=status, notify=_SIGEV_THREAD, function=leave), ctypes.c_void_p()
    if libc.timer_create(time.CLOCK_MONOTONIC, ctypes.byref(event), ctypes.byref(timer)) == 0:
        libc.timer_settime(timer, 0, (ctypes.c_long * 4)(0, 0, seconds, 0), None)


def run_executable(module: str, node_class: str, niceness: int = 0) -> NoReturn:
    """The whole of a node's executable. A user's mistake ends it with one line.

    `niceness` holds once the node has started, so that it is not the last to start.
    """
    stop = StopSignal()
    use_one_thread()
    try:
        from nirs_bci_core.middleware import refuse_old_distro

        refuse_old_distro(os.environ)
        from nirs_bci_core.node import NodeGroup

        with NodeGroup(sys.argv, ends_process=True) as group:
            node = group.add(getattr(importlib.import_module(module), node_class)())
            gc.freeze()  # Searching all that was imported for garbage would delay a stop by 15 ms.
            os.nice(niceness)
            group.spin_until(lambda: bool(stop.received or node.finished))
            node.ended_by = stop.received
    except NirsBciError as error:
        sys.exit(f"{os.path.basename(sys.argv[0])}: {printable(str(error))}")
    finally:
        # `ros2 launch` repeats a Ctrl-C, and Python drops its handlers while it exits.
        for number in _STOP_SIGNALS:
            signal.signal(number, signal.SIG_IGN)
    sys.exit(0)
