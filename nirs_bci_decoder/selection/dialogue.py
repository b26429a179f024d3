"""What is offered at each moment, and what a pick does. It knows nothing of evidence."""

from typing import NamedTuple

from nirs_bci_core.labels import COMMANDS, MAIN_MENU, NO, NO_COMMAND, SLEEP, STOP, UNDO, WAKE, YES
from nirs_bci_decoder.decoder_settings import DecoderSettings
from nirs_bci_decoder.selection.menus import Menus
from nirs_bci_decoder.selection.outputs import OutputState, RobotAction
from nirs_bci_decoder.selection.questions import Questions

WAKE_STEPS = 2  # Picks of one item in a row that reach the decoder from sleep.
_WAKE_WINDOW = 120.0  # Seconds in which each must follow the last.
_ASLEEP_PER_HOUR = 0.5  # The budget of each step and item, while nothing is wanted.
_UNDO_WINDOW = 180.0  # Seconds for which a pick can be undone. A goal can, while it runs.
_EXTRA_TIME = 30.0  # Seconds by which these wait for a choice that seems to be under way.
# Beside 1 for an item of a menu: how likely these are.
_HELP_WEIGHT, _STOP_WEIGHT = 0.5, 5.0


class Offer(NamedTuple):
    items: tuple[str, ...]
    weights: tuple[float, ...]
    idle_per_hour: float
    asked: bool = False


class Pick(NamedTuple):
    """The fields of a `Pick` message that the dialogue decides."""

    item: str
    command: str = NO_COMMAND
    probability: float = 1.0
    practice: bool = False
    undoes: str = ""


class Dialogue:
    """Times are seconds on a clock that never goes back.

    Attributes
    ----------
    outputs : OutputState
        Its owner keeps it up to date.
    path : tuple of str
        The menus that are open.
    wake_step : int
    undoable : Pick or None
    picks_since_undoable : int
        That one included.
    """

    def __init__(self, settings: DecoderSettings) -> None:
        self.menus, self.questions = Menus(settings), Questions(settings.question_checks)
        self.outputs = OutputState()
        self.path: tuple[str, ...] = ()
        self.wake_step = self.picks_since_undoable = 0
        self.undoable: Pick | None = None
        self._settings = settings
        self._is_asleep = settings.start_asleep
        self._offers_undo = UNDO in self.menus.leaves(*settings.menu_items)
        self._waking_item = ""
        self._picked_at = self._undoable_at = 0.0

    @property
    def is_asleep(self) -> bool:
        """A question is put to a sleeper too, who then sleeps on."""
        return self._is_asleep and not (self.questions.text or self.outputs.goal_running)

    def offer(self) -> Offer:
        """The likeliest item comes first."""
        outputs, settings = self.outputs, self._settings
        idle = settings.select_idle_per_hour
        calls = [name for name, action in (outputs.actions or {}).items() if action.is_help]
        if self.questions.text:
            weights = {YES: 1.0, NO: 1.0}
        elif self.is_asleep:
            weights = dict.fromkeys([WAKE, *calls], 1.0)
            idle = _ASLEEP_PER_HOUR * len(weights)
        else:
            weights = self._menu()
        if outputs.goal_running and not outputs.stopped:
            weights[STOP], idle = _STOP_WEIGHT, settings.select_false_stops_per_hour
        for call in calls:
            weights.setdefault(call, _HELP_WEIGHT)
        items = tuple(sorted(weights, key=lambda item: -weights[item]))
        return Offer(items, tuple(map(weights.__getitem__, items)), idle, bool(self.questions.text))

    def pick(self, now: float, item: str) -> Pick | None:
        """None for a step of the waking sequence that is not its last."""
        self._picked_at = now
        self.picks_since_undoable += 1
        if self.is_asleep:
            self.wake_step = 1 + (self.wake_step if item == self._waking_item else 0)
            self._waking_item = item
            if self.wake_step < WAKE_STEPS:
                return None
        self.wake_step = 0
        if self.questions.text and item in (YES, NO):
            return Pick(item)
        if item == UNDO and self.undoable:
            return self._undo(self.undoable)
        if item == WAKE:
            self._is_asleep = False
        elif item == SLEEP:
            self._sleep()
        elif item == MAIN_MENU:
            self.path = ()
        elif self.menus.is_menu(item):
            self.path += (item,)
        else:
            return self._command(now, item)
        return Pick(item)

    def pass_time(self, now: float, *, is_choosing: bool) -> bool:
        """Let what has waited too long lapse; whether that changes the offer."""
        late = now - (_EXTRA_TIME if is_choosing else 0.0)
        if self.questions.text or self.outputs.goal_running:
            self._picked_at = now
        elif self.wake_step and late - self._picked_at > _WAKE_WINDOW:
            self.wake_step = 0
        elif not self._is_asleep and 0 < self._settings.sleep_after <= late - self._picked_at:
            self._sleep()
            return True
        elif self.undoable and late - self._undoable_at > _UNDO_WINDOW:
            self.undoable = None
            return True
        return False

    def speaks(self, item: str) -> bool:
        return bool(self._action(item).text)

    def _action(self, item: str) -> RobotAction:
        return (self.outputs.actions or {}).get(item, RobotAction())

    def _menu(self) -> dict[str, float]:
        menus = self.menus
        weights = {
            item: menus.weight(item)
            for item in menus.items(self.path)
            if any(map(self._is_possible, menus.leaves(item)))
        }
        if self.path:
            weights[MAIN_MENU] = 1.0
        if self.undoable and (not self.outputs.stopped or self.speaks(self.undoable.item)):
            weights[UNDO] = 1.0
        return weights

    def _is_possible(self, item: str) -> bool:
        outputs = self.outputs
        if outputs.stopped or outputs.goal_running:
            return self.speaks(item)
        is_known = outputs.actions is None or item in outputs.actions or item in (SLEEP, STOP)
        return is_known and item != UNDO

    def _command(self, now: float, item: str) -> Pick:
        pick = self._sending(item, item)
        if item != STOP and not self._action(item).is_help:  # No slip may silence a call for help.
            self.menus.count(item)
            if self._offers_undo:
                self.undoable, self._undoable_at, self.picks_since_undoable = pick, now, 1
        if item == STOP:
            self.undoable = None
        if item not in COMMANDS:  # Nudges come in series, so their menu stays open.
            self.path = ()
        return pick

    def _undo(self, last: Pick) -> Pick:
        self.undoable = None
        self.menus.count(last.item, -1)
        # The commander takes no other move while a goal runs.
        opposite = "" if self.outputs.goal_running else self._action(last.item).undone_by
        opposite = opposite or ("" if self.speaks(last.item) else STOP)
        pick = self._sending(UNDO, opposite) if last.command and opposite else Pick(UNDO)
        return pick._replace(undoes=last.item)

    def _sending(self, item: str, command: str) -> Pick:
        if self.outputs.practice and command != STOP and not self.speaks(command):
            return Pick(item, practice=True)
        return Pick(item, command)

    def _sleep(self) -> None:
        self._is_asleep, self.path, self.undoable = True, (), None
