"""Settings that are declared once, with range and description, as fields of a dataclass.

The same declaration checks ROS parameters, YAML files and `--set NAME=VALUE`, and fills the docs.
"""

import dataclasses
import difflib
import math
import reprlib
import types
import typing
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import MISSING, dataclass
from typing import Any, TypeVar

from nirs_bci_core.errors import NirsBciError

T = TypeVar("T")
REQUIRED: Any = MISSING
_PARAMETERS_OF_ROS = ("use_sim_time", "qos_overrides", "start_type_description_service")
_TRUTHS = {"true": True, "false": False}


@dataclass(frozen=True)
class Rule:
    description: str = ""
    minimum: float | None = None
    maximum: float | None = None
    above: float | None = None
    choices: tuple[object, ...] = ()
    changeable: bool = False  # As a ROS parameter, while the node runs.

    def allowed(self) -> str:
        """The range in words; empty if any value will do."""
        bounds = (("above", self.above), ("at least", self.minimum), ("at most", self.maximum))
        words = " and ".join(f"{word} {bound:.12g}" for word, bound in bounds if bound is not None)
        return f"one of {', '.join(map(str, self.choices))}" if self.choices else words

    def admits(self, value: Any) -> bool:
        if self.choices:
            return value in self.choices
        return not isinstance(value, (int, float)) or (
            (self.above is None or value > self.above)
            and (self.minimum is None or value >= self.minimum)
            and (self.maximum is None or value <= self.maximum)
        )


@dataclass(frozen=True)
class Setting:
    name: str
    type: Any
    default: Any  # REQUIRED if there is none.
    rule: Rule


def setting(
    default: Any,
    description: str,
    *,
    minimum: float | None = None,
    maximum: float | None = None,
    above: float | None = None,
    choices: Iterable[object] = (),
    changeable: bool = False,
) -> Any:
    """Declare a field. The range of a tuple or a dict holds for each of its values."""
    metadata = {"rule": Rule(description, minimum, maximum, above, tuple(choices), changeable)}
    if isinstance(default, dict):
        return dataclasses.field(default_factory=default.copy, metadata=metadata)
    return dataclasses.field(default=default, metadata=metadata)


def settings_of(cls: Any) -> list[Setting]:
    hints = typing.get_type_hints(cls)
    return [
        Setting(
            field.name,
            hints[field.name],
            field.default if field.default_factory is MISSING else field.default_factory(),
            field.metadata.get("rule", Rule()),
        )
        for field in dataclasses.fields(cls)
        if field.init
    ]


def build(cls: type[T], given: object, key: str = "") -> T:
    """Make the dataclass `cls` from a mapping, or refuse it and name the key at fault.

    Fields may be bool, int, float, str, dataclasses, and tuples, dicts and optionals of these.
    Text is accepted for all but dataclasses: "0.5", "true", "a,b", "task=forward,other=back".
    """
    if not isinstance(given, Mapping):
        raise NirsBciError(f"{_quoted(key)} must be a set of keys and values, not {brief(given)}")
    declared = {each.name: each for each in settings_of(cls)}
    for name in given:
        if name not in declared:
            close = difflib.get_close_matches(str(name), declared, n=1)
            hint = f"did you mean '{close[0]}'?" if close else f"known: {', '.join(declared)}"
            raise NirsBciError(f"unknown key '{_child(key, name)}'; {hint}")
    values = {}
    for name, each in declared.items():
        if name in given:
            values[name] = _convert(given[name], each.type, each.rule, _child(key, name))
        elif each.default is REQUIRED:
            raise NirsBciError(f"the key '{_child(key, name)}' is missing")
    try:
        return cls(**values)
    except NirsBciError as error:
        raise NirsBciError(f"{key}: {error}" if key else str(error)) from error


def check(instance: Any) -> None:
    """Refuse a dataclass whose fields were set in Python to values outside their ranges."""
    for each in settings_of(type(instance)):
        _convert(getattr(instance, each.name), each.type, each.rule, each.name)


def parse_pairs(pairs: Iterable[str], key: str) -> dict[str, str]:
    """Turn ["a=1", "b=2"] into a dict."""
    parsed = {}
    for pair in pairs:
        name, equals, value = str(pair).partition("=")
        if not equals or not name.strip():
            raise NirsBciError(f"{_quoted(key)} takes NAME=VALUE, not {brief(pair)}")
        parsed[name.strip()] = value.strip()
    return parsed


def as_parameters(name: str, value: Any) -> dict[str, Any]:
    """A setting as ROS parameters: one for each entry of a dict. None stands for no value."""
    entries = {name: value}
    if isinstance(value, Mapping):
        entries = {f"{name}.{key}": item for key, item in value.items()} or {name: ""}
    return {
        key: (list(item) or None) if isinstance(item, tuple) else item
        for key, item in entries.items()
    }


def from_parameters(
    cls: type, given: Mapping[str, Any], arguments: Sequence[str] = (), *, is_from_ros: bool = True
) -> tuple[dict[str, Any], list[str]]:
    """What `build` takes, from a node's parameters; and the names of those that `cls` lacks.

    A dict comes as `name.key: value`, or whole as "key=value,key=value", which then wins.
    """
    hints = {each.name: each.type for each in settings_of(cls)}
    values: dict[str, Any] = {}
    entries: dict[str, dict[str, Any]] = {}
    unknown = []
    for name, value in given.items():
        outer, dot, key = name.partition(".")
        if outer not in hints:
            unknown += [] if outer in _PARAMETERS_OF_ROS else [name]
        elif dot:
            entries.setdefault(outer, {})[key] = value
        elif hints[name] is not str:
            values[name] = "" if value in (None, "null") else value  # As `ros2 param dump` writes.
        else:
            values[name] = _as_typed(name, value, arguments) if is_from_ros else value
    return values | {name: values.get(name) or each for name, each in entries.items()}, unknown


def _as_typed(name: str, value: Any, arguments: Sequence[str]) -> Any:
    """ROS reads 01 as 1 and 010 as 8, which could file a recording under another person's code."""
    if not isinstance(value, (int, float)):
        return value
    for argument in reversed(arguments):
        target, _, text = argument.partition(":=")
        if target.rpartition(":")[2] == name:
            return text
    raise NirsBciError(f"'{name}' is text, but ROS read it as {brief(value)}; put it in quotes")


def held_type(hint: Any, *, is_entry: bool) -> Any:
    """The type of a setting's ROS parameter, or of one for an entry of its dict."""
    if typing.get_origin(hint) in (types.UnionType, typing.Union):
        hint = typing.get_args(hint)[0]
    if is_entry:
        return held_type(typing.get_args(hint)[1], is_entry=False)
    if typing.get_origin(hint) is tuple:
        return types.GenericAlias(tuple, (typing.get_args(hint)[0], ...))
    return hint


def _convert(value: Any, hint: Any, rule: Rule, key: str) -> Any:
    container, arguments = typing.get_origin(hint), typing.get_args(hint)
    if hint is Any:
        return value
    if container in (types.UnionType, typing.Union):
        return _convert_union(value, arguments, rule, key)
    if container is tuple:
        return _convert_tuple(value, arguments, rule, key)
    if container in (dict, Mapping):
        pairs = value if isinstance(value, Mapping) else parse_pairs(_items(value), key)
        return {
            _scalar(name, arguments[0], key): _convert(item, arguments[1], rule, _child(key, name))
            for name, item in pairs.items()
        }
    if isinstance(hint, type) and dataclasses.is_dataclass(hint):
        # A bare `key:` in YAML is None, and asks for the defaults.
        return (
            value if isinstance(value, hint) else build(hint, {} if value is None else value, key)
        )
    converted = _scalar(value, hint, key)
    if not rule.admits(converted):
        raise NirsBciError(f"'{key}' must be {rule.allowed()}, not {brief(value)}")
    return converted


def _convert_union(value: Any, options: tuple[Any, ...], rule: Rule, key: str) -> Any:
    if type(None) in options and (value is None or (isinstance(value, str) and not value)):
        return None
    *earlier, last = (option for option in options if option is not type(None))
    for option in earlier:
        try:
            return _convert(value, option, rule, key)
        except NirsBciError:
            continue
    return _convert(value, last, rule, key)


def _convert_tuple(value: Any, hints: tuple[Any, ...], rule: Rule, key: str) -> tuple[Any, ...]:
    items = _items(value)
    if hints[-1] is Ellipsis:
        hints = hints[:1] * len(items)
    if len(items) != len(hints):
        raise NirsBciError(f"'{key}' must have {len(hints)} values, not {len(items)}")
    return tuple(
        _convert(item, hint, rule, f"{key}[{index}]")
        for index, (item, hint) in enumerate(zip(items, hints, strict=True))
    )


def _items(value: Any) -> list[Any]:
    if isinstance(value, str):
        return [item.strip() for item in value.split(",") if item.strip()]
    return (
        list(value) if isinstance(value, Iterable) and not isinstance(value, Mapping) else [value]
    )


def _scalar(value: Any, hint: type, key: str) -> Any:
    text = "" if isinstance(value, (list, dict)) else str(value)
    if hint is str and value is None:  # A bare `key:` in YAML.
        return ""
    if hint is bool and text.lower() in _TRUTHS:
        return _TRUTHS[text.lower()]
    if hint is str and isinstance(value, (str, int, float)) and not isinstance(value, bool):
        return text
    if hint in (int, float):
        try:
            number = float(text)
        except ValueError:
            number = math.nan
        if math.isfinite(number) and (hint is float or number.is_integer()):
            return value if hint is int and isinstance(value, int) else hint(number)
    wanted = {bool: "true or false", int: "a whole number", float: "a finite number", str: "text"}
    raise NirsBciError(f"'{key}' must be {wanted[hint]}, not {brief(value)}")


def brief(value: object) -> str:
    """Its `repr`, short enough for a one-line message."""
    shortener = reprlib.Repr()
    shortener.maxlevel, shortener.maxstring, shortener.maxother = 2, 80, 80
    return shortener.repr(value)


def _child(key: str, name: object) -> str:
    return f"{key}.{name}" if key else str(name)


def _quoted(key: str) -> str:
    return f"'{key}'" if key else "the top level"
