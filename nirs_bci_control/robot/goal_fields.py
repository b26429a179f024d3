"""Checking a robot file's goals and messages against their ROS types, which are loaded only now.

ROS itself checks little, and a value of the wrong type can abort the process when it is sent.
"""

import difflib
import math
import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, TypeVar

from nirs_bci_control.actions.nav2 import Place
from nirs_bci_control.actions.wiring import Fields
from nirs_bci_control.robot.file import Entry, Robot, SequenceStep
from nirs_bci_control.robot.interfaces import load_type
from nirs_bci_core.errors import NirsBciError

AnyStep = TypeVar("AnyStep", bound=SequenceStep)

_TIMES = ("builtin_interfaces/Duration", "builtin_interfaces/Time")
_LARGEST_FLOATS = {"float": 3.4e38, "double": math.inf}


def with_typed_goals(robot: Robot) -> Robot:
    """The robot, with each field of its goals as the Python type that ROS expects."""
    steps = [step for steps in robot.steps.values() for step in steps]
    if any(getattr(step, "go_to", "") for step in steps):
        example = robot.navigation.goal_at(Place(0.0, 0.0))
        typed(_class(example.type, "navigation.type").Goal, example.goal, "navigation.type")
    if pose := next(filter(None, (getattr(step, "plan_to", "") for step in steps)), ""):
        example = robot.moveit.goal_at(pose)
        typed(_class(example.type, "moveit").Goal, example.goal, "moveit")
    commands = {name: _typed_entry(e, f"commands.{name}") for name, e in robot.commands.items()}
    return replace(robot, commands=commands)


def _typed_entry(entry: Entry, key: str) -> Entry:
    steps = tuple(
        _typed_step(step, f"{key}.sequence[{index}]") if isinstance(step, SequenceStep) else step
        for index, step in enumerate(entry.sequence)
    )
    return replace(_typed_step(entry, key), sequence=steps)


def _typed_step(step: AnyStep, key: str) -> AnyStep:
    if goal := step.action:
        cls = _class(goal.type, f"{key}.action.type").Goal
        goal = replace(goal, goal=typed(cls, goal.goal, f"{key}.action.goal"))
    if sent := step.publish:
        cls = _class(sent.type, f"{key}.publish.type")
        sent = replace(sent, message=typed(cls, sent.message, f"{key}.publish.message"))
    return replace(step, action=goal, publish=sent)  # type: ignore[call-arg]


def _class(type_name: str, key: str) -> Any:
    try:
        return load_type(type_name)
    except NirsBciError as error:
        raise NirsBciError(f"'{key}': {error}") from error


def typed(cls: Any, given: Any, key: str) -> Fields:
    """The fields of a message of this class, or a refusal that names the key at fault."""
    if not isinstance(given, Mapping):
        raise NirsBciError(f"'{key}' must be a set of keys and values, not {given!r}")
    types = cls.get_fields_and_field_types()
    for name in given:
        if name not in types:
            close = difflib.get_close_matches(str(name), types, n=1)
            hint = f"did you mean '{close[0]}'?" if close else f"known: {', '.join(types)}"
            raise NirsBciError(f"'{key}': {cls.__name__} has no field '{name}'; {hint}")
    return {name: _value(types[name], value, f"{key}.{name}") for name, value in given.items()}


def _value(idl: str, value: Any, key: str) -> Any:
    """`idl` is such as "double", "string<8>", "uint8[16]" or "sequence<package/Type, 3>"."""
    if array := re.fullmatch(r"(.+)\[(\d+)\]", idl):
        return _items(array[1], value, int(array[2]), int(array[2]), key)
    if sequence := re.fullmatch(r"sequence<(.+?)(?:, (\d+))?>", idl):
        return _items(sequence[1], value, 0, float(sequence[2] or math.inf), key)
    if idl in _TIMES and not isinstance(value, Mapping):
        seconds, nanoseconds = divmod(round(_number(value, 2**31 - 1, key) * 1e9), 10**9)
        return {"sec": seconds, "nanosec": nanoseconds}
    if "/" in idl:
        return typed(load_type(idl.replace("/", "/msg/")), value, key)
    if idl in _LARGEST_FLOATS:
        return _number(value, _LARGEST_FLOATS[idl], key)
    return _plain(idl, value, key)


def _items(idl: str, value: Any, fewest: int, most: float, key: str) -> list[Any]:
    if not isinstance(value, list):
        raise NirsBciError(f"'{key}' must be a list, not {value!r}")
    if not fewest <= len(value) <= most:
        raise NirsBciError(f"'{key}' has {len(value)} values, but room for {most:g}")
    return [_value(idl, item, f"{key}[{index}]") for index, item in enumerate(value)]


def _number(value: Any, largest: float, key: str) -> float:
    try:
        number = float(str(value))  # YAML takes 1e-3 for text.
    except ValueError:
        number = math.nan
    if not abs(number) < largest:
        raise NirsBciError(f"'{key}' must be a finite number that fits its field, not {value!r}")
    return number


def _plain(idl: str, value: Any, key: str) -> Any:
    if text := re.fullmatch(r"w?string(?:<(\d+)>)?", idl):
        if isinstance(value, str) and len(value) <= float(text[1] or math.inf):
            return value
    elif whole := re.fullmatch(r"(u?)int(\d+)", "uint8" if idl == "octet" else idl):
        span = 2 ** int(whole[2])
        lowest = 0 if whole[1] else -span // 2
        if type(value) is int and lowest <= value < lowest + span:
            return bytes([value]) if idl == "octet" else value
    elif idl == "boolean" and isinstance(value, bool):
        return value
    raise NirsBciError(f"'{key}' must be of the type {idl}, which {value!r} is not")
