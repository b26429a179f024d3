"""The vocabulary: task labels, robot commands, and how one maps to the other."""

from collections.abc import Mapping, Sequence

from nirs_bci_core.errors import NirsBciError

REST = "rest"
# The label of a command that rests on no decision. It ends a held command, but is not rest.
UNDECIDED = ""

NO_COMMAND = ""
STOP = "stop"
COMMANDS = ("forward", "back", "turn_left", "turn_right", STOP, "raise_arm")


def commands_for(labels: Sequence[str], chosen: Mapping[str, str]) -> dict[str, str]:
    """The command of each label: the chosen one, else the one it is named after, else none.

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
        if command not in (*COMMANDS, "none"):
            raise NirsBciError(
                f"task '{task}' is mapped to '{command}', which is not a command; "
                f"choose from {', '.join(COMMANDS)} or none"
            )
    named = {label: chosen.get(label, label) for label in labels}
    return {label: name if name in COMMANDS else NO_COMMAND for label, name in named.items()}
