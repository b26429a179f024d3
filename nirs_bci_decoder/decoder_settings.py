"""The decoder node's parameters."""

from dataclasses import dataclass

from nirs_bci_core import topics
from nirs_bci_core.errors import NirsBciError
from nirs_bci_core.labels import (
    COMMANDS,
    MAIN_MENU,
    SILENCED,
    SLEEP,
    STOP,
    UNDO,
    WAKE,
    check_command_name,
)
from nirs_bci_core.settings import setting

# Seconds of rest between two efforts for one item. Sooner, one response's fall hides the next rise.
USUAL_REST = 10.0
MOST_ITEMS = 12  # In one menu.


@dataclass(frozen=True)
class DecoderSettings:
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
        ("forward", "turn_left", "turn_right", "back"),
        f"The main menu: commands, names of `menus`, `{SLEEP}` and `{UNDO}`. "
        "The robot file's call for help is always added.",
    )
    menus: dict[str, tuple[str, ...]] = setting(
        {}, "The items of each further menu, as `menus.NAME: [ITEM, ...]`."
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
    learning: bool = setting(True, "Each pick teaches the model.", changeable=True)
    start_asleep: bool = setting(False, "Start in standby, from which the person must wake it.")
    sleep_after: float = setting(
        1800.0, "Seconds without a pick after which standby begins; 0 is never.", minimum=0
    )
    question_checks: int = setting(
        2,
        "Questions with known answers that must be answered rightly in a row, before a real one. "
        "Unless it is 0, both answers must occur, and each wrong answer adds one.",
        minimum=0,
        maximum=20,
    )
    question_time: float = setting(
        180.0, "Seconds after which a question has no answer.", minimum=10, maximum=3600
    )
    use_switch: bool = setting(False, "Count the presses on `bci/switch`. They need no model.")
    joy_button: int | None = setting(
        None, "The number of a button on `joy` whose presses count likewise.", minimum=0
    )
    switch_item_time: float = setting(
        2.5, "Seconds for which each item is lit when only a switch is used.", minimum=1, maximum=15
    )
    eeg_model: str = setting("", "An EEG model whose detections count beside `model`'s evidence.")
    eeg_device: str = setting("eeg", "The name of the device that `eeg_model` decodes.")
    lights: str = setting(
        "", "For a replay: a table of the lights that were shown, as `decode --lights` takes it."
    )

    def __post_init__(self) -> None:
        if self.mode == "menu":
            object.__setattr__(self, "mode", "select")
        for task, command in self.commands.items():
            if command != SILENCED:
                check_command_name(command, f"commands.{task}")
        for key, items in self.all_menus.items():
            for index, item in enumerate(items):
                check_command_name(item, f"{key}[{index}]")
                if item in (WAKE, MAIN_MENU):
                    raise NirsBciError(f"'{key}' must not list '{item}', which comes by itself")
            if not 0 < len(set(items)) == len(items) <= MOST_ITEMS:
                raise NirsBciError(
                    f"'{key}' needs 1 to {MOST_ITEMS} different items, "
                    f"not {', '.join(items) or 'none'}"
                )
        for name in self.menus.keys() - self._menus_within(self.menu_items, (SLEEP, UNDO, STOP)):
            raise NirsBciError(f"no menu leads to 'menus.{name}'; add it to 'menu_items'")
        if self.mode != "select" and (self.has_switch or self.eeg_model or self.lights):
            raise NirsBciError("a switch, 'eeg_model' and 'lights' need mode:=select")

    @property
    def all_menus(self) -> dict[str, tuple[str, ...]]:
        """Under their parameters' names."""
        inner = {f"menus.{name}": items for name, items in self.menus.items()}
        return {"menu_items": self.menu_items} | inner

    @property
    def has_switch(self) -> bool:
        return self.use_switch or self.joy_button is not None

    def _menus_within(self, items: tuple[str, ...], taken: tuple[str, ...]) -> set[str]:
        found = set()
        for name in self.menus.keys() & items:
            if name in taken:
                raise NirsBciError(f"'menus.{name}' holds itself, or is named like another item")
            found |= {name, *self._menus_within(self.menus[name], (*taken, name))}
        return found
