"""Where the nodes' parameters come from: a set-up, or standard ROS 2 parameter files."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from nirs_bci_bringup.nodes import PACKAGES, scratch_folder, settings_class
from nirs_bci_core.errors import NirsBciError, warn
from nirs_bci_core.files import read_text
from nirs_bci_core.resources import find_config
from nirs_bci_core.settings import from_parameters, setting, settings_of
from nirs_bci_core.yaml_file import read_yaml, settings_from
from nirs_bci_decoder.methods import DEFAULT_METHOD

Parameters = dict[str, dict[str, Any]]
Source = Path | str | tuple[str, Any]  # A parameter file, or a name and a value for every node.
# No file names this node, so it gets only what is meant for every node of a namespace.
_ANY_NODE = "nirs_bci_launch"
# Stored files may hold these parameters of the scanning menu, which `select` has replaced.
_RETIRED = {
    *("menu_item_time", "menu_delay", "menu_confirmation_time", "menu_rounds"),
    *("menu_effort", "menu_recovery"),
}
_STARTED_BY_A_SECTION = {"mock_robot", "flat", "drive_recorder", "lsl_outlet"}


@dataclass(frozen=True)
class Setup:
    description: str = setting("", "The set-up, in a line.")
    nodes: Parameters = setting({}, "Each node's parameters, under its executable's name.")
    use_sim_time: bool = setting(False, "Launch every node on simulated time.")
    method: str = setting(DEFAULT_METHOD, "The method that the demo trains.")
    method_settings: dict[str, Any] = setting({}, "That method's settings.")
    demo_nodes: Parameters = setting({}, "Parameters that only the demo adds to `nodes`.")
    demo_training: dict[str, Any] = setting(
        {}, "The simulator's settings that differ in the runs on which the demo trains."
    )

    def __post_init__(self) -> None:
        for key in ("nodes", "demo_nodes"):
            for node, parameters in getattr(self, key).items():
                # Stored set-ups may hold the token, which as a parameter any node could read.
                if node == "console" and (token := parameters.pop("token", "")):
                    file = scratch_folder() / "token"
                    file.touch(0o600)
                    file.write_text(str(token), encoding="utf-8")
                    parameters["token_file"] = str(file)
                known = {each.name for each in settings_of(settings_class(node))}
                for name in parameters.keys() - known:
                    _refuse_unless_retired(name, f"'{key}.{node}.{name}'", node)
                    del parameters[name]
        for name in self.demo_training.keys() & _RETIRED:
            del self.demo_training[name]


def _refuse_unless_retired(name: str, key: str, node: str) -> None:
    if name not in _RETIRED:
        hint = "; put it in a file, and name that as 'token_file'" if name == "token" else ""
        raise NirsBciError(f"{key} is not a parameter of {node}{hint}")
    warn(f"{key} is ignored, since the scanning menu has been replaced by `select`")


def load_setup(name_or_path: str, encoding: str | None = None) -> Setup:
    path = find_config("setups", name_or_path)
    return settings_from(Setup, read_yaml(path, encoding), path)


def open_setup(
    name_or_path: str, namespace: str, encoding: str | None = None
) -> tuple[Setup, list[Path]]:
    """A set-up and no file; or, if it is a ROS parameter file, an empty set-up and that file."""
    path = find_config("setups", name_or_path).absolute()
    if not re.search(r"(?m)^[^#\n]*\bros__parameters\b", read_text(path, encoding)):
        return load_setup(name_or_path, encoding), []
    given = RosParameters.read([path], namespace)
    if not given.sim_time and not any(given.nodes.values()):
        raise NirsBciError(f"{path} has parameters for none of our nodes in {namespace}")
    return Setup(), [path]


@dataclass(frozen=True)
class RosParameters:
    """What parameter files give to our nodes in one namespace. ROS decides which entry is whose."""

    nodes: Parameters = field(default_factory=dict)
    own: Mapping[str, set[str]] = field(default_factory=dict)  # Names that not every node gets.
    sim_time: Mapping[str, bool] = field(default_factory=dict)  # Of the nodes that are given it.

    @classmethod
    def read(cls, sources: Sequence[Source], namespace: str) -> "RosParameters":
        arguments = []
        for each in sources:
            arguments += (
                ["-p", "{}:={}".format(*each)]
                if isinstance(each, tuple)
                else ["--params-file", str(each)]
            )
        if not arguments:
            return cls()
        from nirs_bci_core.settings_node import resolve_parameters

        found = resolve_parameters(arguments, namespace, [*PACKAGES, _ANY_NODE])
        shared, nodes = found.pop(_ANY_NODE), {}
        for node, given in found.items():
            try:
                nodes[node], unknown = from_parameters(settings_class(node), given, arguments)
            except NirsBciError as error:
                raise NirsBciError(f"{node}: {error}") from error
            for name in set(unknown) - set(shared):
                _refuse_unless_retired(name, f"'{name}'", node)
        own = {node: {k for k in each if each[k] != shared.get(k)} for node, each in found.items()}
        key = "use_sim_time"
        return cls(nodes, own, {node: each[key] for node, each in found.items() if key in each})

    def over(self, setup: Parameters) -> Parameters:
        """The files' values over a set-up's. An entry for all nodes starts no node."""
        nodes = {
            node: dict(each)
            for node, each in self.nodes.items()
            if node in setup or self.own[node] or node not in _STARTED_BY_A_SECTION
        }
        if "mock_robot" in nodes and "mock" not in self.own["mock_robot"]:
            nodes["mock_robot"].pop("mock", None)  # False would put it on the real robot's topics.
        return merged(setup, nodes)


def merged(*layers: Mapping[str, Mapping[str, Any]]) -> Parameters:
    """Each node's parameters, with later layers winning."""
    parameters: Parameters = {}
    for layer in layers:
        for node, values in layer.items():
            parameters.setdefault(node, {}).update(values)
    return parameters
