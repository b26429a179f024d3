"""Reading a robot file. Each kind of action brings its own sections, and checks them."""

from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any

from nirs_bci_control.actions.action import Action
from nirs_bci_control.actions.kind import Kind
from nirs_bci_control.actions.table import KINDS
from nirs_bci_control.actions.velocity import TWIST, TWIST_STAMPED
from nirs_bci_control.actions.wiring import Service, Topic
from nirs_bci_control.robot.keys import added_keys, with_keys_of
from nirs_bci_core.errors import NirsBciError
from nirs_bci_core.labels import COMMANDS, STOP
from nirs_bci_core.resources import find_config
from nirs_bci_core.settings import REQUIRED, setting
from nirs_bci_core.yaml_file import load_settings

_MOVING_COMMANDS = tuple(command for command in COMMANDS if command != STOP)
_ACTION_CLASSES = [kind.action_class for kind in KINDS]
_CLASS_OF_VERB = {verb: cls for cls in _ACTION_CLASSES for verb in cls.verbs}
_ActionKeys = with_keys_of(_ACTION_CLASSES, Action)
_Sections = with_keys_of(KINDS, Kind)


@dataclass(frozen=True, kw_only=True)
class Entry(Action, _ActionKeys):  # type: ignore[misc, valid-type]
    """An entry of `commands` as it is written. It may hold the keys of one kind only."""

    def __post_init__(self) -> None:
        chosen = type(self.action)
        for cls in _ACTION_CLASSES:
            for key in added_keys(cls, Action):
                if cls is not chosen and getattr(self, key.name):
                    verbs = " or ".join(map(repr, cls.verbs))
                    raise NirsBciError(f"'{key.name}' goes only with {verbs}")

    @cached_property
    def action(self) -> Action:
        verbs = [verb for verb in _CLASS_OF_VERB if getattr(self, verb)]
        if len(verbs) != 1:
            found = " and ".join(verbs) or "none"
            raise NirsBciError(f"give exactly one of {', '.join(_CLASS_OF_VERB)}; found {found}")
        cls = _CLASS_OF_VERB[verbs[0]]
        return cls(**{key.name: getattr(self, key.name) for key in fields(cls)})


@dataclass(frozen=True, kw_only=True)
class Robot(_Sections):  # type: ignore[misc, valid-type]
    """A robot file. The sections of every kind, such as `base` and `arm`, are attributes too."""

    commands: dict[str, Entry] = setting(REQUIRED, "What each command does.")
    description: str = setting("", "The robot, in a line.")
    rate: float = setting(20.0, "Messages per second while moving.", minimum=20, maximum=200)

    def __post_init__(self) -> None:
        if not self.commands:
            raise NirsBciError("'commands' is empty")
        for command in self.commands:
            key = f"commands.{command}"
            if command == STOP:
                raise NirsBciError(f"'{key}' cannot be set: stop always freezes everything")
            if command not in _MOVING_COMMANDS:
                raise NirsBciError(f"'{key}' is not a command: {', '.join(_MOVING_COMMANDS)}")
        for kind in self._all_kinds:
            for command, action in kind.actions.items():
                kind.check(f"commands.{command}", action)
        self._check_topics_differ()

    @cached_property
    def _all_kinds(self) -> list[Kind[Any]]:
        actions = {command: entry.action for command, entry in self.commands.items()}
        return [
            cls(
                actions={
                    name: each for name, each in actions.items() if type(each) is cls.action_class
                },
                **{key.name: getattr(self, key.name) for key in added_keys(cls, Kind)},
            )
            for cls in KINDS
        ]

    @cached_property
    def kinds(self) -> list[Kind[Any]]:
        """The kinds of action that this robot has, even if no command uses them."""
        return [kind for kind in self._all_kinds if kind.outputs]

    @property
    def outputs(self) -> list[Topic | Service]:
        return [output for kind in self.kinds for output in kind.outputs]

    @property
    def inputs(self) -> list[Topic]:
        return [topic for kind in self.kinds for topic in kind.inputs]

    @property
    def output_nodes(self) -> list[str]:
        """Our own nodes without whose heartbeat this robot may not move."""
        return [kind.output_node for kind in self.kinds if kind.output_node]

    @property
    def has_only_output_nodes(self) -> bool:
        """Everything goes through nodes of ours, which tell whether they drive hardware."""
        return all(kind.output_node for kind in self.kinds)

    def _check_topics_differ(self) -> None:
        keys: dict[str, str] = {}
        for topic in (*self.outputs, *self.inputs):
            if isinstance(topic, Topic) and topic.key:
                first = keys.setdefault(topic.name.lstrip("/"), topic.key)
                if first != topic.key:
                    raise NirsBciError(f"'{first}' and '{topic.key}' are the same topic")


def load_robot(name_or_path: str, use_stamped: bool | None = None) -> Robot:
    """A preset by its name, or the user's file. `use_stamped` overrides `base.type`."""
    robot = load_settings(Robot, find_config("robots", name_or_path))
    if use_stamped is None or robot.base is None:
        return robot
    base = replace(robot.base, type=TWIST_STAMPED if use_stamped else TWIST)
    return replace(robot, base=base)  # type: ignore[call-arg]
