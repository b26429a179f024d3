"""A standard ROS 2 parameter file, read as a set-up."""

from collections.abc import Iterator, Mapping
from typing import Any

from nirs_bci_bringup.nodes import PACKAGES, settings_class
from nirs_bci_core.errors import NirsBciError
from nirs_bci_core.settings import settings_of

_PARAMETERS = "ros__parameters"
_EVERY_NODE = ("*", "**")


def is_parameter_file(content: object) -> bool:
    return any(_sections(content))


def as_setup(content: object) -> dict[str, Any]:
    """Sections go by the node's name, in any namespace. Those of other nodes are passed over."""
    nodes: dict[str, dict[str, Any]] = {}
    sections: dict[str, str] = {}
    sim_time = False
    for path, given in sorted(_sections(content), key=lambda each: "*" not in each[0][-1:]):
        name = path.rpartition("/")[2]
        if name in PACKAGES and sections.setdefault(name, path) != path:
            raise NirsBciError(f"both '{sections[name]}' and '{path}' set the {name}; keep one")
        parameters = _undotted(given)
        if name in (*PACKAGES, *_EVERY_NODE):
            sim_time = parameters.pop("use_sim_time", False) or sim_time
        if name in PACKAGES:
            nodes.setdefault(name, {}).update(parameters)
        for node in PACKAGES if name in _EVERY_NODE else ():
            known = parameters.keys() & {each.name for each in settings_of(settings_class(node))}
            if known:
                nodes.setdefault(node, {}).update({key: parameters[key] for key in known})
    if not nodes and not sections:
        raise NirsBciError(f"it has parameters for none of our nodes ({', '.join(PACKAGES)})")
    return {"nodes": nodes, "use_sim_time": sim_time}


def _sections(content: object, path: str = "") -> Iterator[tuple[str, Mapping[str, Any]]]:
    for key, value in content.items() if isinstance(content, Mapping) else ():
        if key != _PARAMETERS:
            yield from _sections(value, f"{path}/{str(key).strip('/')}")
        elif isinstance(value, Mapping):
            yield path, value


def _undotted(parameters: Mapping[str, Any]) -> dict[str, Any]:
    """`commands.sums: forward` is the same as `commands: {sums: forward}`."""
    nested: dict[str, Any] = {}
    for name, value in parameters.items():
        outer, dot, inner = str(name).partition(".")
        if dot and isinstance(nested.setdefault(outer, {}), dict):
            nested[outer] = nested[outer] | {inner: value}
        else:
            nested[outer] = value
    nested.pop("qos_overrides", None)
    return nested
