"""A node whose typed ROS parameters are the fields of a settings dataclass."""

import math
import os
import sys
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, ClassVar, TypeVar

import rclpy
from rcl_interfaces.msg import (
    FloatingPointRange,
    IntegerRange,
    ParameterDescriptor,
    SetParametersResult,
)
from rclpy.exceptions import ParameterUninitializedException
from rclpy.node import Node
from rclpy.parameter import Parameter

from nirs_bci_core.errors import NirsBciError
from nirs_bci_core.settings import (
    Rule,
    as_parameters,
    build,
    from_parameters,
    held_type,
    settings_of,
)

Settings = TypeVar("Settings")

_TYPES = {
    bool: Parameter.Type.BOOL,
    int: Parameter.Type.INTEGER,
    float: Parameter.Type.DOUBLE,
    tuple[bool, ...]: Parameter.Type.BOOL_ARRAY,
    tuple[int, ...]: Parameter.Type.INTEGER_ARRAY,
    tuple[float, ...]: Parameter.Type.DOUBLE_ARRAY,
    tuple[str, ...]: Parameter.Type.STRING_ARRAY,
}
_LARGEST_INTEGER = 2**63 - 1


class SettingsNode(Node):  # type: ignore[misc]
    # The dataclass of the node's parameters; the reference manual is made from it.
    settings_class: ClassVar[type]

    def __init__(
        self, name: str, *, parameters: Mapping[str, Any] | None = None, **options: Any
    ) -> None:
        """`options` are those of rclpy's Node. `parameters` override them with Python values."""
        self._given = dict(parameters or {})
        overrides = list(options.pop("parameter_overrides", None) or ())
        if "use_sim_time" in self._given:
            overrides.append(Parameter("use_sim_time", value=self._given["use_sim_time"]))
        self._arguments = [*sys.argv, *(options.get("cli_args") or ())]
        options.pop("automatically_declare_parameters_from_overrides", None)  # We declare them.
        super().__init__(options.pop("node_name", name), parameter_overrides=overrides, **options)

    def read_settings(
        self, cls: type[Settings], on_change: Callable[[Settings], None] | None = None
    ) -> Settings:
        """Check the parameters against the dataclass `cls`, and declare them.

        They are read-only, but for `changeable` ones, whose new values go to `on_change`.
        """
        given = {name: each.value for name, each in self._parameter_overrides.items()}
        values, unknown = from_parameters(cls, given, self._arguments)
        own, also_unknown = from_parameters(cls, self._given, is_from_ros=False)
        for name in (*unknown, *also_unknown):
            # Only a warning, since a `/**` section gives its parameters to every node.
            self.get_logger().warning(f"ignoring the unknown parameter '{name}'")
        values |= own
        settings = build(cls, values)
        for each in settings_of(cls):
            for name, value in as_parameters(each.name, getattr(settings, each.name)).items():
                kind = _TYPES.get(held_type(each.type, is_entry=name != each.name))
                self._declare(name, value, kind or Parameter.Type.STRING, each.rule)
        if on_change:
            self._follow_changes(cls, values, on_change)
        return settings

    def _declare(self, name: str, value: Any, kind: Any, rule: Rule) -> None:
        descriptor = ParameterDescriptor(
            description=rule.description,
            additional_constraints=rule.allowed(),
            read_only=not rule.changeable,
        )
        low = rule.minimum if rule.above is None else rule.above
        if (low, rule.maximum) != (None, None) and kind is Parameter.Type.DOUBLE:
            ends = _ends(low, rule.maximum, math.inf, float)
            descriptor.floating_point_range = [FloatingPointRange(**ends)]
        if (low, rule.maximum) != (None, None) and kind is Parameter.Type.INTEGER:
            ends = _ends(low, rule.maximum, _LARGEST_INTEGER, int)
            descriptor.integer_range = [IntegerRange(**ends, step=1)]
        if value is not None and kind is Parameter.Type.DOUBLE:
            value = float(value)
        # ROS has no empty list and no None, so such a parameter has a type and no value.
        self.declare_parameter(
            name, kind if value is None else value, descriptor, ignore_override=True
        )

    def _follow_changes(
        self, cls: type[Settings], values: dict[str, Any], on_change: Callable[[Settings], None]
    ) -> None:
        def changed(parameters: Sequence[Any]) -> dict[str, Any]:
            news = {each.name: each.value for each in parameters}
            return from_parameters(cls, news, is_from_ros=False)[0]

        def check(parameters: Sequence[Any]) -> Any:
            try:
                build(cls, values | changed(parameters))
            except NirsBciError as error:
                return SetParametersResult(successful=False, reason=str(error))
            return SetParametersResult(successful=True)

        def apply(parameters: Sequence[Any]) -> None:
            if news := changed(parameters):
                values.update(news)
                on_change(build(cls, values))

        self.add_on_set_parameters_callback(check)
        self.add_post_set_parameters_callback(apply)

    def get_parameter(self, name: str) -> Any:
        """With rclpy's error for one unset parameter, `ros2 param dump` would show none at all."""
        try:
            return super().get_parameter(name)
        except ParameterUninitializedException:
            return Parameter(name)


def _ends(low: float | None, high: float | None, widest: float, number: type) -> dict[str, Any]:
    return {
        "from_value": number(-widest if low is None else low),
        "to_value": number(widest if high is None else high),
    }


def resolve_parameters(
    arguments: Sequence[str], namespace: str, names: Iterable[str]
) -> dict[str, dict[str, Any]]:
    """What ROS would give a node of each name, from `--params-file` and `-p` arguments.

    ROS tells this only to a node, so one of each name exists for a moment, with no topics of ours.
    """
    context, found = rclpy.Context(), {}
    # Fast DDS 3 can spin for ever on destroying a node that is just discovering another.
    variable = "ROS_AUTOMATIC_DISCOVERY_RANGE"
    discovery, os.environ[variable] = os.environ.get(variable), "OFF"
    try:
        context.init(["--ros-args", *arguments], initialize_logging=False)
    except RuntimeError as error:
        reason = str(error).partition(", at ")[0].removeprefix("failed to initialize rcl: ")
        form = "a parameter file is UTF-8, is indented by spaces, and has `ros__parameters`"
        raise NirsBciError(f"ROS cannot read the parameters ({form}): {reason}") from error
    finally:
        del os.environ[variable]
        os.environ.update({} if discovery is None else {variable: discovery})
    try:
        for name in names:
            quiet = {"enable_rosout": False, "start_parameter_services": False}
            node = Node(name, namespace=namespace, context=context, **quiet)
            found[name] = {key: each.value for key, each in node._parameter_overrides.items()}
            node.destroy_node()
    finally:
        context.try_shutdown()
    return found
