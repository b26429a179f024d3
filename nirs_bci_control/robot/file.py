"""Reading a robot file. Each kind of action brings its own sections, and checks them."""

import copy
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import Field, dataclass, fields, make_dataclass, replace
from functools import cached_property
from typing import Any

from nirs_bci_control.actions.action import STEP, Action
from nirs_bci_control.actions.goal import GoalKind
from nirs_bci_control.actions.kind import ActionKind
from nirs_bci_control.actions.say import SayAction
from nirs_bci_control.actions.table import KINDS
from nirs_bci_control.actions.velocity import TWIST, TWIST_STAMPED
from nirs_bci_control.actions.wiring import Output, RosAction, Service, Topic
from nirs_bci_control.safety.standstill import ODOMETRY
from nirs_bci_core.errors import NirsBciError
from nirs_bci_core.files import user_path
from nirs_bci_core.labels import STOP, check_command_name
from nirs_bci_core.resources import find_config
from nirs_bci_core.settings import REQUIRED, setting
from nirs_bci_core.yaml_file import read_yaml, settings_from


def added_keys(cls: type, base: type) -> list["Field[Any]"]:
    """The fields that the dataclass `cls` adds to those of `base`."""
    inherited = {each.name for each in fields(base)}
    return [each for each in fields(cls) if each.name not in inherited]


def with_keys_of(classes: Iterable[type], base: type) -> Any:
    """A dataclass of all the fields that `classes` add to `base`. No two may share a name."""
    keys = [
        (key.name, key.type, copy.copy(key)) for cls in classes for key in added_keys(cls, base)
    ]
    return make_dataclass(f"{base.__name__}Keys", keys, frozen=True, kw_only=True)


_ACTION_CLASSES = [kind.action_class for kind in KINDS]
_CLASS_OF_VERB = {verb: cls for cls in _ACTION_CLASSES for verb in cls.verbs}
_ActionKeys = with_keys_of(_ACTION_CLASSES, Action)
_MOST_STEPS = 100
_Sections = with_keys_of(KINDS, ActionKind)


@dataclass(frozen=True, kw_only=True)
class SequenceStep(Action, _ActionKeys):  # type: ignore[misc, valid-type]
    """One action as it is written. It may hold the keys of one kind only."""

    def __post_init__(self) -> None:
        chosen = type(self.as_action)
        for cls in _ACTION_CLASSES:
            for key in added_keys(cls, Action):
                if cls is not chosen and getattr(self, key.name):
                    verbs = " or ".join(map(repr, cls.verbs))
                    raise NirsBciError(f"'{key.name}' goes only with {verbs}")

    @cached_property
    def as_action(self) -> Action:
        verbs = [verb for verb in _CLASS_OF_VERB if getattr(self, verb)]
        if len(verbs) != 1:
            found = " and ".join(verbs) or "none"
            raise NirsBciError(f"give exactly one of {', '.join(_CLASS_OF_VERB)}; found {found}")
        cls = _CLASS_OF_VERB[verbs[0]]
        return cls(**{key.name: getattr(self, key.name) for key in fields(cls)})


@dataclass(frozen=True, kw_only=True)
class Entry(SequenceStep):
    """An entry of `commands`: one action, or a sequence of them."""

    title: str = setting("", "What the participant is shown. If empty, the command's name.")
    undone_by: str = setting("", "The command that undo sends after this one. If empty, stop.")
    sequence: tuple[str | SequenceStep, ...] = setting(
        (), "Steps that run in turn, as one goal. Each is an action, or another command's name."
    )

    def __post_init__(self) -> None:
        if not self.sequence:
            super().__post_init__()
            return
        for key in fields(SequenceStep):
            if getattr(self, key.name) and key.name != "mode":
                raise NirsBciError(f"'{key.name}' belongs in a step of the 'sequence'")

    @property
    def is_goal(self) -> bool:  # type: ignore[override]
        return bool(self.sequence) or self.as_action.is_goal


@dataclass(frozen=True, kw_only=True)
class Robot(_Sections):  # type: ignore[misc, valid-type]
    """A robot file. The sections of every kind, such as `base` and `arm`, are attributes too."""

    commands: dict[str, Entry] = setting(REQUIRED, "Each command's name, and what it does.")
    description: str = setting("", "The robot, in a line.")
    rate: float = setting(20.0, "Messages per second while moving.", minimum=20, maximum=200)
    onlookers: tuple[str, ...] = setting(
        (), "Parts of the names of your own loggers and viewers, which do not count as the robot."
    )

    def __post_init__(self) -> None:
        if not self.commands:
            raise NirsBciError("'commands' is empty")
        for command, entry in self.commands.items():
            key = f"commands.{command}"
            if command == STOP:
                raise NirsBciError(f"'{key}' cannot be set: stop always freezes everything")
            check_command_name(command, key)
            if entry.undone_by == command or entry.undone_by not in ("", *self.commands):
                raise NirsBciError(f"'{key}.undone_by' must name another of the 'commands'")
            if self.is_help(command) and not self.text(command):
                raise NirsBciError(
                    f"'{key}': a call for help must work while the outputs are off, so it can "
                    "do nothing but 'say'"
                )
        for kind in self._all_kinds:
            for command, action in kind.actions.items():
                kind.check(f"commands.{command}", action)
        self._check_topics_differ()
        self._check_types_agree()

    def title(self, command: str) -> str:
        return self.commands[command].title or command.replace("_", " ").capitalize()

    def text(self, command: str) -> str:
        """What the command says, if it does nothing else. Such a command needs no permit."""
        steps = self.steps.get(command, ())
        texts = [step.say for step in steps if isinstance(step, SayAction)]
        return " ".join(texts) if len(texts) == len(steps) else ""

    def is_help(self, command: str) -> bool:
        return any(isinstance(step, SayAction) and step.help for step in self.steps[command])

    @cached_property
    def steps(self) -> Mapping[str, Sequence[Action]]:
        """What each command does, in order. Only a sequence has more than one step."""
        return {command: self._steps_of(command, ()) for command in self.commands}

    def _steps_of(self, command: str, within: tuple[str, ...]) -> list[Action]:
        entry = self.commands[command]
        if not entry.sequence:
            return [entry.as_action]
        steps = []
        for index, step in enumerate(entry.sequence):
            key = f"commands.{command}.sequence[{index}]"
            if isinstance(step, SequenceStep):
                actions = [step.as_action]
            elif step not in self.commands:
                raise NirsBciError(f"'{key}': 'commands' has no '{step}'")
            elif step in (*within, command):
                raise NirsBciError(f"'{key}': the sequence '{step}' contains itself")
            else:
                actions = self._steps_of(step, (*within, command))
            steps += [_as_step(action, key) for action in actions]
            if len(steps) > _MOST_STEPS:
                raise NirsBciError(f"'{key}': a sequence has {_MOST_STEPS} steps at most")
        return steps

    @cached_property
    def _all_kinds(self) -> list[ActionKind[Any]]:
        actions = {
            f"{command}.sequence[{index}]" if self.commands[command].sequence else command: step
            for command, steps in self.steps.items()
            for index, step in enumerate(steps)
        }
        return [
            cls(
                actions={
                    name: each for name, each in actions.items() if type(each) is cls.action_class
                },
                **{key.name: getattr(self, key.name) for key in added_keys(cls, ActionKind)},
            )
            for cls in KINDS
        ]

    @cached_property
    def kinds(self) -> list[ActionKind[Any]]:
        """The kinds of action that this robot has, even if no command uses them."""
        return [kind for kind in self._all_kinds if kind.outputs or kind.actions]

    @property
    def goals(self) -> GoalKind:
        return next(kind for kind in self._all_kinds if isinstance(kind, GoalKind))

    @property
    def outputs(self) -> list[Output]:
        return [output for kind in self.kinds for output in kind.outputs]

    @property
    def inputs(self) -> list[Topic]:
        statuses = [each.status for each in self.outputs if isinstance(each, RosAction)]
        reports = [topic for kind in self.kinds for topic in kind.inputs]
        return list(dict.fromkeys([*self._odometries, *reports, *statuses]))

    @property
    def _odometries(self) -> list[Topic]:
        """A base whose `odometry` is empty has none, unless `navigation` names it."""
        own = self.base.odometry if self.base else None
        ends = [Topic(own, ODOMETRY, "base.odometry")] if own else []
        name = self.navigation.odometry_topic
        if self.goals.navigator and name != own and (own != "" or self.navigation.odometry):
            ends.append(Topic(name, ODOMETRY, "" if own else "navigation.odometry"))
        return ends

    @property
    def guarded(self) -> list[Service | Topic]:
        """What a guard process must be able to reach, to stop the robot without the commander."""
        return list(dict.fromkeys(service for kind in self.kinds for service in kind.guarded))

    @property
    def output_nodes(self) -> list[str]:
        """Our own nodes without whose heartbeat this robot may not move."""
        return [kind.output_node for kind in self.kinds if kind.output_node]

    @property
    def has_only_output_nodes(self) -> bool:
        """Everything goes through nodes of ours, which tell whether they drive hardware."""
        return all(kind.output_node for kind in self.kinds if kind.outputs)

    def _check_topics_differ(self) -> None:
        keys: dict[str, str] = {}
        for topic in (*self.outputs, *self.inputs):
            if isinstance(topic, Topic) and topic.key:
                first = keys.setdefault(topic.name.lstrip("/"), topic.key)
                if first != topic.key:
                    raise NirsBciError(f"'{first}' and '{topic.key}' are the same topic")

    def _check_types_agree(self) -> None:
        types: dict[tuple[type, str], str] = {}
        for output in (each for each in self.outputs if each.type):
            first = types.setdefault((type(output), output.name), output.type)
            if first != output.type:
                raise NirsBciError(f"{output.name} cannot be both {first} and {output.type}")


def _as_step(action: Action, key: str) -> Action:
    if not action.suits_sequences:
        raise NirsBciError(f"'{key}': '{action.verbs[0]}' cannot be a step of a sequence")
    try:
        return replace(action, mode=STEP)
    except NirsBciError as error:
        raise NirsBciError(f"{key}: {error}") from error


def load_robot(name_or_path: str, use_stamped: bool | None = None) -> Robot:
    """A preset by its name, or the user's file. `use_stamped` overrides `base.type`."""
    path = find_config("robots", name_or_path)
    match content := read_yaml(path):
        case {"moveit": {"srdf": str(srdf)} as moveit} if srdf:
            moveit["srdf"] = str(path.parent / user_path(srdf))
    robot = settings_from(Robot, content, path)
    if use_stamped is None or robot.base is None:
        return robot
    base = replace(robot.base, type=TWIST_STAMPED if use_stamped else TWIST)
    return replace(robot, base=base)  # type: ignore[call-arg]
