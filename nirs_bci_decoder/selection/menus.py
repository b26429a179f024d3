"""The nested menus: what each holds, whether the robot has it, and how often it is chosen."""

import difflib
from collections.abc import Collection, Mapping

from nirs_bci_core.errors import NirsBciError
from nirs_bci_core.labels import SLEEP, STOP, UNDO
from nirs_bci_decoder.decoder_settings import DecoderSettings

# Each item counts as if it had been picked so often already, so that a few picks sway little.
_ASSUMED_PICKS = 5.0
_MEMORY = 0.95  # What is left of an item's count after each pick of a command.


def check_menus(settings: DecoderSettings, commands: Collection[str]) -> None:
    """Refuse an item that is neither one of the robot's `commands`, a menu, nor our own."""
    if settings.mode != "select":
        return
    for name in settings.menus:
        if name in commands:
            raise NirsBciError(f"the menu '{name}' is named like a command of the robot")
    known = [*commands, *settings.menus, SLEEP, UNDO, STOP]
    for key, items in settings.all_menus.items():
        for item in items:
            if item not in known:
                close = difflib.get_close_matches(item, known, n=1)
                hint = f"did you mean '{close[0]}'?" if close else f"it has {', '.join(commands)}"
                raise NirsBciError(f"'{key}' offers '{item}', which the robot file lacks; {hint}")


class Menus:
    """`counts` holds each command's recent picks. It is replaced, and never changed."""

    def __init__(self, settings: DecoderSettings) -> None:
        self._main, self._submenus = settings.menu_items, settings.menus
        self.counts: Mapping[str, float] = {}

    def is_menu(self, item: str) -> bool:
        return item in self._submenus

    def items(self, path: tuple[str, ...] = ()) -> tuple[str, ...]:
        """Of the innermost menu of `path`, as they are listed."""
        return self._submenus[path[-1]] if path else self._main

    def leaves(self, *items: str) -> set[str]:
        """All that can be reached through these items, and is no menu."""
        return {
            leaf
            for item in items
            for leaf in (self.leaves(*self._submenus[item]) if self.is_menu(item) else [item])
        }

    def count(self, command: str, picks: int = 1) -> None:
        """Note a pick, or with -1 take one back."""
        faded = {each: _MEMORY * count for each, count in self.counts.items()}
        self.counts = faded | {command: max(0.0, faded.get(command, 0.0) + picks)}

    def weight(self, item: str) -> float:
        """How likely the item is: 1 if it was never picked, and at most 5."""
        return 1 + sum(self.counts.get(leaf, 0.0) for leaf in self.leaves(item)) / _ASSUMED_PICKS
