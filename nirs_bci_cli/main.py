"""The entry point of `nirs-bci`. A user's mistake ends in one line, never a traceback."""

import argparse
import importlib
import io
import os
import sys
import warnings
from collections.abc import Sequence
from typing import NoReturn

from nirs_bci_core import __version__
from nirs_bci_core.errors import NirsBciError, NirsBciWarning, printable
from nirs_bci_core.files import os_reason
from nirs_bci_core.process import use_one_thread

# Each is a module in `commands` with EXAMPLES, add_arguments(parser) and run(arguments).
COMMANDS = {
    "demo": "run the real nodes with a mock robot",
    "info": "describe a recording or a model",
    "simulate": "write a run of a simulated participant",
    "train": "train or update a model",
    "decode": "label a recording as the live decoder would",
    "evaluate": "score a model, or compare methods",
    "convert": "write a recording as SNIRF, CSV or a bag",
    "export": "write a data folder as a BIDS data set",
    "calibrate": "cue a participant and record the run",
    "stop": "latch the emergency stop, or clear it",
    "ask": "put a yes-or-no question to the person",
    "report": "report on a drive: who drove, with what, and each command and stop",
    "devices": "list attached instruments and streams",
    "doctor": "check this installation",
}


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"{self.prog}: {message} (see {self.prog} --help)\n")


def make_parser(commands: Sequence[str]) -> argparse.ArgumentParser:
    """The parser, with the arguments of only `commands`, since importing each takes time."""
    parser = _Parser(
        prog="nirs-bci",
        description="Command a robot by thought, through fNIRS.",
        epilog="Start with: nirs-bci demo",
    )
    parser.add_argument("--version", action="version", version=f"nirs-bci {__version__}")
    subparsers = parser.add_subparsers(dest="command", metavar="COMMAND", required=True)
    for name, summary in COMMANDS.items():
        subparser = subparsers.add_parser(
            name,
            help=summary,
            description=f"{summary[0].upper()}{summary[1:]}.",
            formatter_class=argparse.RawDescriptionHelpFormatter,
            allow_abbrev=False,
        )
        if name in commands:
            module = importlib.import_module(f"nirs_bci_cli.commands.{name}")
            module.add_arguments(subparser)
            subparser.epilog = "examples:\n" + "".join(f"  {line}\n" for line in module.EXAMPLES)
            subparser.set_defaults(run=module.run)
    return parser


def main(words: Sequence[str] | None = None) -> int:
    use_one_thread()
    if isinstance(sys.stdout, io.TextIOWrapper):  # An ASCII locale cannot print every name.
        sys.stdout.reconfigure(errors="backslashreplace")
    words = sys.argv[1:] if words is None else words
    try:
        arguments = make_parser(words[:1]).parse_args(words)
        with warnings.catch_warnings():
            warnings.simplefilter("default", NirsBciWarning)
            warnings.showwarning = lambda message, *_, **__: _say(f"warning: {message}")
            status: int | None = arguments.run(arguments)
        sys.stdout.flush()
        return status or 0
    except NirsBciError as error:
        _say(str(error))
    except BrokenPipeError:  # The reader, such as `head`, has seen enough.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except OSError as error:
        _say(f"{error.filename}: {os_reason(error)}" if error.filename else os_reason(error))
    except MemoryError:
        _say("there is not enough memory for this")
    except KeyboardInterrupt:
        _say("interrupted")
        return 130
    return 1


def _say(message: str) -> None:
    print(f"nirs-bci: {printable(message)}", file=sys.stderr)
