"""Everything public, gathered from the code: for the reference manual and the test of promises."""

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
from nirs_bci_core import topics
from nirs_bci_core.resources import share_folder
from nirs_bci_core.settings import Setting, settings_of
from nirs_bci_decoder.methods import METHODS
from nirs_bci_decoder.preprocessing import PREPROCESSORS
from nirs_bci_driver.instrument import Instrument
from nirs_bci_sim.flat.world import World

_DEVICE = "DEVICE"
# Each name, its type, and the nodes that publish or serve it.
INTERFACES = {
    topics.hemoglobin(_DEVICE): ("nirs_bci_msgs/msg/Hemoglobin", "driver"),
    topics.light(_DEVICE): ("nirs_bci_msgs/msg/Light", "driver"),
    topics.quality(_DEVICE): ("nirs_bci_msgs/msg/SignalQuality", "driver"),
    topics.eeg(_DEVICE): ("nirs_bci_msgs/msg/Eeg", "driver"),
    topics.MARKER: ("nirs_bci_msgs/msg/Marker", "driver, console"),
    topics.DECISION: ("nirs_bci_msgs/msg/Decision", "decoder"),
    topics.COMMAND: ("nirs_bci_msgs/msg/MentalCommand", "decoder"),
    topics.MENU: ("nirs_bci_msgs/msg/Menu", "decoder"),
    topics.SELECTION: ("nirs_bci_msgs/msg/Selection", "decoder"),
    topics.LOAD_MODEL_SERVICE: ("nirs_bci_msgs/srv/LoadModel", "decoder"),
    topics.PERMIT: ("nirs_bci_msgs/msg/Permit", "commander"),
    topics.STIMULATION: ("nirs_bci_msgs/msg/Stimulation", "commander"),
    topics.ROBOT_COMMANDS: ("nirs_bci_msgs/msg/RobotCommands", "commander"),
    topics.GOAL: ("nirs_bci_msgs/msg/GoalReport", "commander"),
    topics.LOCK: ("std_msgs/msg/Bool", "commander"),
    topics.STOP_SERVICE: ("std_srvs/srv/Trigger", "commander"),
    topics.CLEAR_STOP_SERVICE: ("std_srvs/srv/Trigger", "commander"),
    topics.PLACES: ("visualization_msgs/msg/MarkerArray", "commander"),
    topics.DOSE: ("nirs_bci_msgs/msg/Dose", "stimulator"),
    topics.ENABLE_SERVICE: ("std_srvs/srv/SetBool", "commander"),
    topics.OUTPUT_STATUS: ("nirs_bci_msgs/msg/OutputStatus", "stimulator, usb_arm, console"),
    topics.ESTOP: ("std_msgs/msg/Bool", "console, or your own button"),
    topics.HOLD_TO_RUN: ("std_msgs/msg/Bool", "console, or your own switch"),
    topics.VISUALIZATION: ("visualization_msgs/msg/MarkerArray", "console"),
    topics.DIAGNOSTICS: ("diagnostic_msgs/msg/DiagnosticArray", "every node"),
}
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
