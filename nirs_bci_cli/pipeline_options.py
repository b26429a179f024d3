"""The flags that give `decode` and `evaluate` the decoder node's parameters."""

import argparse

from nirs_bci_core.settings import build, parse_pairs
from nirs_bci_decoder.decoder_settings import DecoderSettings
from nirs_bci_decoder.selection import MODES


def add_pipeline_arguments(parser: argparse.ArgumentParser, effect: str = "") -> None:
    group = parser.add_argument_group("commands", effect or None)
    group.add_argument(
        "--mode",
        choices=list(MODES),
        help="how decisions become commands (default: select, or with --commands direct)",
    )
    group.add_argument("--commands", metavar="TASK=COMMAND,...", help="each task's command")
    group.add_argument(
        "--param",
        action="append",
        default=[],
        metavar="NAME=VALUE",
        help="another parameter of the decoder node, such as menu_items=forward,back",
    )


def pipeline_settings(arguments: argparse.Namespace) -> DecoderSettings | None:
    """None if no flag asks for commands."""
    flags = {name: value for name in ("mode", "commands") if (value := getattr(arguments, name))}
    given = parse_pairs(arguments.param, "--param") | flags
    if "commands" in given:  # A task is its own command only in direct mode.
        given.setdefault("mode", "direct")
    return build(DecoderSettings, given) if given else None
