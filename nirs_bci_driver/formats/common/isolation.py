"""Parsing in a child process, for libraries that a damaged file can crash or send in circles."""

import faulthandler
import gc
import os
import pickle
import resource
import signal
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import BinaryIO, TypeVar

T = TypeVar("T")

# Seconds of the processor's time, which a busy host does not use up. A large file gets more.
PATIENCE = 10.0


def isolated(parse: Callable[[], T], path: Path, per_mib: float = 1.0) -> T:
    """What `parse` returns, raises and warns of. A crash or an endless loop is a ValueError.

    The child is a fork, which costs milliseconds. Import first what `parse` needs, or every child
    will. It is not `multiprocessing`'s, which a pool's worker may not start.
    """
    seconds = PATIENCE + per_mib * (path.stat().st_size >> 20)
    reading, writing = os.pipe()
    with open(reading, "rb") as answer:
        with open(writing, "wb") as pipe, warnings.catch_warnings():
            warnings.simplefilter("ignore", DeprecationWarning)  # Python 3.12's, of other threads.
            if (child := os.fork()) == 0:
                try:
                    _answer(parse, pipe, seconds)
                finally:
                    os._exit(0)
        try:
            result, error, told = pickle.load(answer)
        except (EOFError, pickle.UnpicklingError):
            raise ValueError("it makes the library that reads it crash or never end") from None
        finally:
            os.kill(child, signal.SIGKILL)
            os.waitpid(child, 0)
    for message in told:
        warnings.warn(message, stacklevel=2)
    if error:
        raise error
    parsed: T = result
    return parsed


def _answer(parse: Callable[[], object], pipe: BinaryIO, seconds: float) -> None:
    gc.freeze()  # The parent's garbage may hold its sockets and threads.
    faulthandler.disable()
    os.dup2(os.open(os.devnull, os.O_WRONLY), 2)  # For the last words of the C library.
    signal.set_wakeup_fd(-1)
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGPROF, signal.SIGALRM):
        signal.signal(number, signal.SIG_DFL)
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    signal.setitimer(signal.ITIMER_PROF, seconds)
    signal.alarm(int(60 + 30 * seconds))  # A lock that another thread held is never released here.
    result, error = None, None
    with warnings.catch_warnings(record=True) as told:
        try:
            result = parse()
        except Exception as raised:
            error = raised
    pickle.dump((result, error, [each.message for each in told]), pipe, pickle.HIGHEST_PROTOCOL)
    pipe.flush()
