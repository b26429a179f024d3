"""The vocabulary: task labels, robot commands, and how one maps to the other."""

import re
from collections.abc import Mapping, Sequence

from nirs_bci_core.errors import NirsBciError

REST = "rest"
# The label of a command that rests on no decision. It ends a held command, but is not rest.
UNDECIDED = ""

NO_COMMAND = ""
STOP = "stop"
# The commands that a task maps to by its name alone. A robot file may define others.
COMMANDS = ("forward", "back", "turn_left", "turn_right", STOP, "raise_arm")
# What a task is mapped to in order to silence it.
SILENCED = "none"

# The decoder's own items of a menu. They are no commands.
SLEEP, WAKE, UNDO, MAIN_MENU = "sleep", "wake", "undo", "main_menu"
YES, NO = "yes", "no"  # These are its own only while a question is open.


def check_command_name(name: str, key: str) -> None:
    """Refuse what no robot file can define. `key` says where the name was given."""
    if not re.fullmatch(r"[A-Za-z][A-Za-z0-9_]{0,63}", name) or name in (REST, SILENCED):
        raise NirsBciError(
            f"'{key}' must name a command, not {name!r}: a letter followed by up to 63 letters, "
            f"digits or '_', and neither '{REST}' nor '{SILENCED}'"
        )
    if name != STOP and name.lower() == STOP:  # It would look like a stop, and be none.
        raise NirsBciError(f"'{key}' must be written '{STOP}', not {name!r}")


def commands_for(labels: Sequence[str], chosen: Mapping[str, str]) -> dict[str, str]:
    """The command of each label: the chosen one, else its namesake in `COMMANDS`, else none.

    Choosing "none" silences a task.
    """
    for task, command in chosen.items():
        if task == REST:
            raise NirsBciError("'rest' cannot be mapped to a command")
        if task not in labels:  # A slip such as "foward=none" would leave the task driving.
            tasks = ", ".join(label for label in labels if label != REST)
            raise NirsBciError(
                f"'{task}' is mapped to a command, but the model's tasks are {tasks}"
            )
        if command != SILENCED:
            check_command_name(command, f"commands.{task}")
    named = {label: chosen.get(label, label if label in COMMANDS else SILENCED) for label in labels}
    return {label: NO_COMMAND if name == SILENCED else name for label, name in named.items()}


def plain_label(label: str) -> str:
    """A condition that a lab has named Rest or REST is no task."""
    return REST if label.lower().strip(". ") == REST else label
