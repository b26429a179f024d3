"""Write docs/reference.md from the code: ./run python tools/write_reference.py"""

import argparse
import dataclasses
import re
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

import catalogue

from nirs_bci_bringup.launch_arguments import LAUNCH_FILES, arguments_of
from nirs_bci_bringup.nodes import PACKAGES
from nirs_bci_cli.main import COMMANDS
from nirs_bci_core import topics
from nirs_bci_core.resources import shipped_names
from nirs_bci_core.settings import REQUIRED, Setting

PAGE = Path(__file__).parents[1] / "docs" / "reference.md"
_FOREIGN_TYPES = {
    "bci/enable": "Turns the outputs on or off.",
    "bci/estop": "`true` latches an emergency stop. Only `bci/clear_stop` clears it.",
    topics.SWITCH: "A physical switch; `true` is a press.",
    topics.SAID: "Each text that the person chose to say, once.",
    topics.ACKNOWLEDGE: "The carer has noticed an alert, which then ends.",
    topics.LEARN_SERVICE: "Turns learning from use on or off.",
    "bci/stop": "Latches the emergency stop, and answers once it holds.",
    "bci/clear_stop": "Clears the emergency stop. The outputs stay disabled.",
    "bci/lock": "For a twist_mux lock: `true` while nothing else may move the robot.",
    "bci/hold_to_run": "`true`, repeated, lets a real stimulator run.",
    topics.PLACES: "The robot file's named places.",
    topics.VISUALIZATION: "The state and the selection, for RViz and Foxglove.",
    "/diagnostics": "Each node's health, once a second.",
}


def table(headings: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = [headings, ["---"] * len(headings), *rows]
    return "\n".join(f"| {' | '.join(cell.replace('|', '/') for cell in line)} |" for line in lines)


def code(value: object) -> str:
    if value is REQUIRED:
        return "required"
    if value is None or dataclasses.is_dataclass(value):
        return ""
    if isinstance(value, dict):
        value = tuple(f"{key}={item}" for key, item in value.items())
    text = ",".join(map(str, value)) if isinstance(value, tuple) else str(value)
    return f"`{text.lower() if isinstance(value, bool) else text}`" if text else ""


def meaning_of(each: Setting) -> str:
    allowed = re.sub(r"at least (\S+) and at most", r"\1 to", each.rule.allowed())
    return each.rule.description + (
        f" ({allowed.replace('one of , ', 'empty or ')})" if allowed else ""
    )


class SettingsTables:
    """Describes each setting once. A later table names it, and points to the first."""

    def __init__(self) -> None:
        self._first: dict[tuple[str, ...], tuple[str, str]] = {}

    def of(self, cls: type, heading: str) -> Iterator[str]:
        settings = list(catalogue.nested_settings(cls))
        rows: list[list[str]] = []
        repeated: dict[str, list[str]] = {}
        for each in settings:
            group, _, key = each.name.rpartition(".")
            row = (code(each.default), meaning_of(each))
            first_heading, first_group = self._first.setdefault((key, *row), (heading, group))
            if (first_heading, first_group) == (heading, group):
                rows.append([f"`{each.name}`", *row])
            else:
                place = f"`{first_group}`" if first_heading == heading else link_to(first_heading)
                repeated.setdefault(place, []).append(f"`{each.name}`")
        yield from [table(["Name", "Default", "Meaning"], rows)] if rows else []
        yield from (f"As in {place}: {', '.join(names)}." for place, names in repeated.items())
        yield from [] if settings else ["It has no settings."]


def link_to(heading: str) -> str:
    return f"[{heading}](#{heading.lower()})"


def interfaces() -> Iterator[str]:
    yield "## Topics and services"
    yield (
        "Names are relative, so a namespace moves them. Every topic is reliable and volatile. "
        "A [robot file](#robots) names the robot's own topics: by default `cmd_vel`, "
        "`joint_trajectory` and `joint_states`."
    )
    rows = []
    for name, (kind, senders) in topics.interfaces("DEVICE").items():
        if name in _FOREIGN_TYPES:
            rows.append([f"`{name}`", f"`{kind}`", senders, _FOREIGN_TYPES[name]])
        else:
            link = f"[`{kind.rpartition('/')[2]}`](../{kind}.{kind.split('/')[1]})"
            rows.append([f"`{name}`", link, senders, catalogue.interface_lines(kind)[0][2:]])
    yield table(["Name", "Type", "From", "Meaning"], rows)


def command_row(action: argparse.Action) -> list[str]:
    value = action.metavar or ("/".join(map(str, action.choices or [])) or action.dest.upper())
    words = [*action.option_strings, *([str(value)] if action.nargs != 0 else [])]
    meaning = (action.help or "") % {"default": action.default}
    return [f"`{' '.join(words)}`", meaning]


def commands() -> Iterator[str]:
    yield "## Commands"
    arguments = catalogue.command_arguments()
    rows = {name: [command_row(each) for each in actions] for name, actions in arguments.items()}
    reading = [row for row in rows["info"] if row in rows["train"] and row in rows["decode"]]
    driver = catalogue.nested_settings(catalogue.node_settings()["driver"])
    of_the_driver = {each.rule.description for each in driver}
    for name, summary in COMMANDS.items():
        reads = all(row in rows[name] for row in reading)
        yield f"### nirs-bci {name}"
        also = " It also takes the [flags for reading](#flags-for-reading)." if reads else ""
        yield f"{summary[0].upper()}{summary[1:]}.{also}"
        own = [row for row in rows[name] if not (reads and row in reading)]
        shared = [row for row in own if row[1].partition(" Default: ")[0] in of_the_driver]
        if own := [row for row in own if row not in shared]:
            yield table(["Argument", "Meaning"], own)
        if shared:
            yield f"As in {link_to('driver')}: {', '.join(flag for flag, _ in shared)}."
    yield "### Flags for reading"
    yield table(["Argument", "Meaning"], reading)


def launch_arguments() -> Iterator[str]:
    yield "## Launch arguments"
    yield "An argument that is left empty leaves its parameter to the [set-up](launching.md)."
    files = {name: arguments_of(name) for name in LAUNCH_FILES}
    meanings = {key: each.description for own in files.values() for key, each in own.items()}
    rows = []
    for key, meaning in sorted(meanings.items()):
        takers = [name for name, own in files.items() if key in own]
        others = [name for name in files if name not in takers]
        all_but = f"all but {', '.join(others)}" if others else "all"
        rows.append([f"`{key}`", min(all_but, ", ".join(takers), key=len), meaning])
    yield table(["Argument", "Launch files", "Meaning"], rows)


def settings() -> Iterator[str]:
    tables = SettingsTables()
    yield "## Node parameters"
    yield "Parameters are read once, at the start. Lists and maps may be text: `a,b` and `a=1,b=2`."
    for node, cls in catalogue.node_settings().items():
        yield from (f"### {node}", f"`ros2 run {PACKAGES[node]} {node}`", *tables.of(cls, node))
    yield "## Methods and preprocessing steps"
    for flag, cls in catalogue.learners().items():
        summary = (cls.__doc__ or "").strip().splitlines()[0]
        name = flag.partition(" ")[2]
        yield from (f"### {name}", f"`{flag}`: {summary}", *tables.of(cls, name))
    yield "## YAML files"
    yield "Each may state `version: 1`. `*` stands for a name of your own, or a list's item."
    for folder, cls in catalogue.YAML_FILES.items():
        shipped = ", ".join(f"`{name}`" for name in shipped_names(folder))
        yield from (
            f"### {folder.title()}",
            f"In `config/{folder}`: {shipped}.",
            *tables.of(cls, folder.title()),
        )


def reference() -> str:
    parts = [
        "# Reference",
        "Generated from the code by `./run python tools/write_reference.py`.",
        *interfaces(),
        *commands(),
        *launch_arguments(),
        *settings(),
    ]
    return "\n\n".join(parts) + "\n"


if __name__ == "__main__":
    PAGE.write_text(reference())
