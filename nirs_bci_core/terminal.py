"""Talking to a person. Results go to standard output, and all else to standard error."""

import argparse
import math
import sys

from nirs_bci_core.errors import printable


def progress(message: str) -> None:
    print(f"{printable(message)} ...", file=sys.stderr, flush=True)


def positive_number(text: str) -> float:
    """An argparse type."""
    try:
        if 0 < float(text) < math.inf:
            return float(text)
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"'{text}' is not a number above 0")
