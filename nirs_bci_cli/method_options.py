"""The flags that choose and adjust a method, shared by `train` and `evaluate`."""

import argparse
import inspect
import math
import re
import textwrap
from collections.abc import Iterator, Sequence
from typing import Any

from nirs_bci_core.errors import NirsBciError
from nirs_bci_core.settings import parse_pairs, settings_of
from nirs_bci_decoder.method import Learner, Method
from nirs_bci_decoder.methods import DEFAULT_METHOD, METHODS
from nirs_bci_decoder.preprocessing import PREPROCESSORS
from nirs_bci_decoder.preprocessing.base import Preprocessor

BUDGET = "false_per_minute"
_WIDTH = 100


def add_method_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--set",
        action="append",
        default=[],
        metavar="NAME=VALUE",
        help="change a setting of the method; may be repeated",
    )
    parser.add_argument(
        "--preprocess",
        action="append",
        default=[],
        metavar="STEP[:NAME=VALUE,...]",
        help=f"a step before the method: {', '.join(PREPROCESSORS)}; may be repeated",
    )
    parser.add_argument(
        "--false-per-minute",
        type=_budget,
        metavar="N",
        help="the false positives a minute that you accept; training finds the threshold",
    )
    parser.add_argument(
        "--list-methods",
        action=_ListMethods,
        nargs="?",
        metavar="NAME",
        help="list the methods and steps, or the one named, with their settings",
    )


def chosen_methods(names: Sequence[str], arguments: argparse.Namespace) -> list[Method]:
    """A setting goes to each method that has it; METHOD.NAME=VALUE goes to that one alone."""
    declared = {name: {each.name for each in settings_of(METHODS[name])} for name in names}
    given: dict[str, dict[str, object]] = {name: {} for name in names}
    if arguments.false_per_minute is not None:
        check_budget(names)
        for name in filter(lambda name: BUDGET in declared[name], names):
            given[name][BUDGET] = arguments.false_per_minute
    pairs = parse_pairs(arguments.set, "--set")
    for key in sorted(pairs, key=lambda key: "." in key):
        owner, _, setting = key.rpartition(".")
        setting = setting.replace("-", "_")
        if owner and owner not in given:
            raise NirsBciError(f"--set {key}: '{owner}' is not among the chosen methods")
        owners = [owner] if owner else [name for name in names if setting in declared[name]]
        for name in owners or names[:1]:  # The first refuses it, and hints at what it knows.
            given[name][setting] = pairs[key]
    return [METHODS.create(name, settings) for name, settings in given.items()]


def check_budget(names: Sequence[str]) -> None:
    if not any(map(_has_budget, names)):
        raise NirsBciError(
            f"--false-per-minute is for {', '.join(filter(_has_budget, METHODS))}, not for "
            f"{', '.join(names)}; see --list-methods {names[0]} for what --set can change"
        )


def chosen_steps(arguments: argparse.Namespace) -> list[Preprocessor]:
    steps = []
    for text in arguments.preprocess:
        name, _, settings = text.partition(":")
        # A comma starts the next setting only before NAME=, since a value may be a list.
        pairs = re.split(r",(?=\s*[\w-]+\s*=)", settings) if settings.strip() else []
        given = parse_pairs(pairs, f"--preprocess {name}")
        steps.append(
            PREPROCESSORS.create(name, {key.replace("-", "_"): v for key, v in given.items()})
        )
    return steps


def _has_budget(name: str) -> bool:
    return any(each.name == BUDGET for each in settings_of(METHODS[name]))


def _budget(text: str) -> float:
    try:
        if 0 <= float(text) < math.inf:
            return float(text)
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"'{text}' is not a number of at least 0")


class _ListMethods(argparse.Action):
    def __call__(self, parser: argparse.ArgumentParser, _: Any, name: Any, *__: Any) -> None:
        if name is None:
            lines = ["Methods, for --method and --set:"]
            lines += [line for each in METHODS for line in _described(METHODS[each])]
            lines += ["", "Steps, for --preprocess:"]
            lines += [line for each in PREPROCESSORS for line in _described(PREPROCESSORS[each])]
        else:
            is_step = name in PREPROCESSORS and name not in METHODS
            lines = list(_described(PREPROCESSORS[name] if is_step else METHODS[name]))[1:]
        print("\n".join(lines))
        parser.exit()


def _described(learner: type[Learner]) -> Iterator[str]:
    default = " (the default)" if learner.name == DEFAULT_METHOD else ""
    summary = (inspect.getdoc(learner) or "").partition("\n")[0]
    yield ""
    yield textwrap.fill(f"{learner.name}{default}: {summary}", _WIDTH, subsequent_indent="  ")
    for each in settings_of(learner):
        allowed = f" ({each.rule.allowed()})" if each.rule.allowed() else ""
        assignment = f"    {each.name}={_as_typed(each.default)}"
        yield textwrap.fill(
            f"{assignment:<31} {each.rule.description}{allowed}", _WIDTH, subsequent_indent=" " * 32
        )


def _as_typed(value: object) -> str:
    """A default as --set would take it."""
    if isinstance(value, tuple):
        return ",".join(map(_as_typed, value))
    if isinstance(value, dict):
        return ",".join(f"{key}={_as_typed(item)}" for key, item in value.items())
    if isinstance(value, bool):
        return str(value).lower()
    return "" if value is None else f"{value:g}" if isinstance(value, float) else str(value)
