"""Ending a process that hangs in native code, where no Python thread or signal handler can run."""

import ctypes
import sys
import time

_SIGEV_THREAD = 2


class _SigEvent(ctypes.Structure):
    _fields_ = (
        ("value", ctypes.c_void_p),
        ("signal", ctypes.c_int),
        ("notify", ctypes.c_int),
        ("function", ctypes.c_void_p),
        ("unused", ctypes.c_char * 40),
    )


def exit_within(seconds: int, status: int) -> None:
    """A POSIX timer calls C's `_exit`, which needs no interpreter lock. Only on Linux."""
    libc = ctypes.CDLL(None) if sys.platform == "linux" else None
    if libc is None or not hasattr(libc, "timer_create"):
        return
    leave = ctypes.cast(libc._exit, ctypes.c_void_p)
    event, timer = _SigEvent(value=status, notify=_SIGEV_THREAD, function=leave), ctypes.c_void_p()
    if libc.timer_create(time.CLOCK_MONOTONIC, ctypes.byref(event), ctypes.byref(timer)) == 0:
        libc.timer_settime(timer, 0, (ctypes.c_long * 4)(0, 0, seconds, 0), None)
