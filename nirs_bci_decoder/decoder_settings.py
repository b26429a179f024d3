"""The decoder node's parameters."""

from dataclasses import dataclass
from typing import ClassVar

from nirs_bci_core import topics
from nirs_bci_core.labels import COMMANDS, SILENCED, check_command_name
from nirs_bci_core.settings import setting

# Seconds of rest between two efforts for one item. Sooner, one response's fall hides the next rise.
USUAL_REST = 10.0


@dataclass(frozen=True)
class DecoderSettings:
    # Stored set-ups may hold these, which are ignored.
    retired: ClassVar = ("menu_item_time", "menu_delay", "menu_confirmation_time", "menu_rounds")

    model: str = setting("", "The model file. If empty, the node waits for `bci/load_model`.")
    device: str = setting(topics.DEFAULT_DEVICE, "The name of the device to decode.")
    commands: dict[str, str] = setting(
        {},
        "Each task's command, as `commands.TASK: COMMAND` or as `TASK=COMMAND,...`. "
        f"A command is any that the robot file defines, or `{SILENCED}`. "
        f"A task named {', '.join(COMMANDS)} maps to its namesake.",
    )
    mode: str = setting(
        "select",
        "`select`: one task picks among `menu_items`, over as many efforts as it takes. `direct`: "
        "each task is a command. `menu`, which older set-ups name, means `select`.",
        choices=("select", "direct", "menu"),
    )
    menu_task: str = setting("", "The task that picks the items. If empty, the best detected one.")
    menu_items: tuple[str, ...] = setting(
        ("forward", "turn_left", "turn_right", "back"), "The commands to pick from."
    )
    menu_move_time: float = setting(
        3.0, "Seconds for which a picked command is sent.", above=0, maximum=30
    )
    select_wrong: float = setting(
        5.0, "The budget of wrong picks, in percent of all picks.", minimum=0.1, maximum=20
    )
    select_idle_per_hour: float = setting(
        4.0, "The budget of picks in an hour of wanting nothing.", minimum=0.01, maximum=30
    )
    select_false_stops_per_hour: float = setting(
        6.0, "The same while a goal runs, and only `stop` is offered.", minimum=0.01, maximum=30
    )
    select_rest: float = setting(
        USUAL_REST,
        "The least seconds from the end of an effort until its item lights up again.",
        minimum=4,
        maximum=60,
    )

    def __post_init__(self) -> None:
        if self.mode == "menu":
            object.__setattr__(self, "mode", "select")
        for task, command in self.commands.items():
            if command != SILENCED:
                check_command_name(command, f"commands.{task}")
        for index, item in enumerate(self.menu_items):
            check_command_name(item, f"menu_items[{index}]")
