"""A set-up file: the parameters of every node, and how the demo plays it."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from nirs_bci_bringup.nodes import settings_class
from nirs_bci_bringup.parameter_file import as_setup, is_parameter_file
from nirs_bci_core.errors import NirsBciError
from nirs_bci_core.resources import find_config
from nirs_bci_core.settings import setting, settings_of
from nirs_bci_core.yaml_file import read_yaml, settings_from
from nirs_bci_decoder.methods import DEFAULT_METHOD

Parameters = dict[str, dict[str, Any]]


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
                known = {each.name for each in settings_of(settings_class(node))}
                for name in parameters.keys() - known:
                    raise NirsBciError(f"'{key}.{node}.{name}' is not a parameter of {node}")


def load_setup(name_or_path: str) -> Setup:
    """A set-up, or a standard ROS 2 parameter file."""
    path = find_config("setups", name_or_path)
    content = read_yaml(path)
    if is_parameter_file(content):
        try:
            content = as_setup(content)
        except NirsBciError as error:
            raise NirsBciError(f"{path}: {error}") from error
    return settings_from(Setup, content, path)


def merged(*layers: Mapping[str, Mapping[str, Any]]) -> Parameters:
    """Each node's parameters, with later layers winning."""
    parameters: Parameters = {}
    for layer in layers:
        for node, values in layer.items():
            parameters.setdefault(node, {}).update(values)
    return parameters
