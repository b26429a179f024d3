"""Everything public, gathered from the code for the reference manual."""

import argparse
import dataclasses
import typing
from collections.abc import Iterator
from typing import Any

from nirs_bci_bringup.nodes import PACKAGES, settings_class
from nirs_bci_bringup.setups import Setup
from nirs_bci_cli.main import COMMANDS, make_parser
from nirs_bci_console.calibration.protocol import Protocol
from nirs_bci_control.robot.file import Robot
from nirs_bci_core.resources import share_folder
from nirs_bci_core.settings import Setting, settings_of
from nirs_bci_decoder.methods import METHODS
from nirs_bci_decoder.preprocessing import PREPROCESSORS
from nirs_bci_driver.instrument import Instrument
from nirs_bci_sim.flat.world import World

# Each folder of `config`, and what its files hold.
YAML_FILES = {
    "setups": Setup,
    "robots": Robot,
    "instruments": Instrument,
    "protocols": Protocol,
    "worlds": World,
}


def node_settings() -> dict[str, type]:
    return {node: settings_class(node) for node in PACKAGES}


def learners() -> dict[str, type]:
    return {f"--method {name}": METHODS[name] for name in METHODS} | {
        f"--preprocess {name}": PREPROCESSORS[name] for name in PREPROCESSORS
    }


def nested_settings(cls: type, prefix: str = "") -> Iterator[Setting]:
    """Every key of a settings class by its dotted name; `*` stands for a name of the user's."""
    for each in settings_of(cls):
        yield dataclasses.replace(each, name=prefix + each.name)
        yield from _inner_settings(each.type, f"{prefix}{each.name}.")


def _inner_settings(hint: Any, prefix: str) -> Iterator[Setting]:
    if isinstance(hint, type) and dataclasses.is_dataclass(hint):
        yield from nested_settings(hint, prefix)
    is_container = typing.get_origin(hint) in (dict, tuple)
    for argument in typing.get_args(hint):
        yield from _inner_settings(argument, f"{prefix}*." if is_container else prefix)


def command_arguments() -> dict[str, list[argparse.Action]]:
    [commands] = [each for each in make_parser(list(COMMANDS))._actions if each.dest == "command"]
    parsers = typing.cast("dict[str, argparse.ArgumentParser]", commands.choices)
    return {
        name: [action for action in parser._actions if action.dest != "help"]
        for name, parser in parsers.items()
    }


def interface_lines(type_name: str) -> list[str]:
    """The definition of one of our messages or services, with its comments."""
    kind = type_name.split("/")[1]
    return (share_folder() / f"{type_name}.{kind}").read_text().splitlines()
