"""Every command from one mental switch: the items light up in turn, and an activation picks one."""

from collections.abc import Mapping
from dataclasses import dataclass

from nirs_bci_core.errors import NirsBciError
from nirs_bci_core.labels import NO_COMMAND, STOP
from nirs_bci_decoder.decoder_settings import DecoderSettings
from nirs_bci_decoder.method import Step
from nirs_bci_decoder.model import Model
from nirs_bci_decoder.pipeline.status import Status
from nirs_bci_decoder.selection.mode import SelectionMode

ASLEEP, SCANNING, CONFIRMING, ACTING, WAITING = (
    "asleep",
    "scanning",
    "confirming",
    "acting",
    "waiting",
)
# A response this share of an item's time sooner than expected still picks that item.
_EARLY_SHARE = 0.25
_USUAL_DELAY = 5.0


@dataclass(frozen=True)
class MenuView:
    state: str
    item: str = ""
    remaining: float = 0.0

    @property
    def command(self) -> str:
        return self.item if self.state == ACTING else NO_COMMAND


@dataclass(frozen=True)
class MenuTiming:
    """All in seconds of sample time."""

    item: float  # How long each item is lit.
    delay: float  # From the start of an effort to its activation.
    move: float  # How long a picked command is sent.
    confirmation: float  # How long a second activation is awaited; 0 if none is needed.
    rounds: int  # Rounds without a pick, after which the menu sleeps; 0 for never.


class Menu:
    """A picked command is one bounded move, however long the switch is held."""

    def __init__(self, items: tuple[str, ...], timing: MenuTiming) -> None:
        self.items = items
        self._timing = timing
        self._state = WAITING
        self._since = 0.0
        self._picked = ""
        self._was_on = True  # So that a switch that is on from the start picks nothing.

    def interrupt(self) -> MenuView:
        """The switch cannot be trusted: drop whatever was picked."""
        self._state, self._picked, self._was_on = WAITING, "", True
        return MenuView(WAITING)

    def advance(self, now: float, is_on: bool | None) -> MenuView:
        """While the decoder is undecided, `is_on` is None, and the switch stays as it was."""
        is_on = self._was_on if is_on is None else is_on
        activated, self._was_on = is_on and not self._was_on, is_on
        if self._state == WAITING and not is_on:
            self._enter(SCANNING, now)
        elif activated and self._state == ASLEEP:
            self._enter(WAITING, now)
        elif activated and self._state == SCANNING:
            self._pick(now)
        elif activated and self._state == CONFIRMING and self._effort_began(now) >= 0:
            self._enter(ACTING, now)
        if now - self._since >= self._length():
            self._enter(ASLEEP if self._state == SCANNING else WAITING, now)
        return self._view(now)

    def _effort_began(self, now: float) -> float:
        """Seconds into the present state."""
        return now - self._since - self._timing.delay + self._timing.item * _EARLY_SHARE

    def _pick(self, now: float) -> None:
        began = self._effort_began(now)
        if began < 0:  # The effort is older than the menu, so it meant none of the items.
            self._enter(WAITING, now)
            return
        if self._timing.rounds:  # A late activation is for the last item, as no other was lit.
            began = min(began, (self._timing.rounds * len(self.items) - 0.5) * self._timing.item)
        self._picked = self._item_at(began)
        needs_confirming = self._timing.confirmation > 0 and self._picked != STOP
        self._enter(CONFIRMING if needs_confirming else ACTING, now)

    def _enter(self, state: str, now: float) -> None:
        self._state, self._since = state, now

    def _item_at(self, elapsed: float) -> str:
        return self.items[int(elapsed / self._timing.item) % len(self.items)]

    def _length(self) -> float:
        timing = self._timing
        # An effort for the last item fires one delay after it.
        scan = timing.rounds and timing.rounds * len(self.items) * timing.item + timing.delay
        lengths = {SCANNING: scan, CONFIRMING: timing.confirmation, ACTING: timing.move}
        return lengths.get(self._state) or float("inf")

    def _view(self, now: float) -> MenuView:
        elapsed = now - self._since
        if self._state == SCANNING:
            offered = self._timing.rounds * len(self.items) * self._timing.item
            if 0 < offered <= elapsed:  # It only waits for the last item's activation.
                return MenuView(SCANNING, "", self._length() - elapsed)
            remaining = self._timing.item - elapsed % self._timing.item
            return MenuView(SCANNING, self._item_at(elapsed), remaining)
        if self._state in (CONFIRMING, ACTING):
            return MenuView(self._state, self._picked, self._length() - elapsed)
        return MenuView(self._state)


class MenuMode(SelectionMode):
    def __init__(
        self, model: Model, settings: DecoderSettings, commands: Mapping[str, str]
    ) -> None:
        super().__init__(model, settings, commands)
        self.task = self.switch_task()
        if not settings.menu_items:
            raise NirsBciError("'menu_items' is empty")
        delay = settings.menu_delay
        if delay is None:
            delay = (model.verdict and model.verdict.delay_of(self.task)) or _USUAL_DELAY
        timing = MenuTiming(
            item=settings.menu_item_time,
            delay=delay,
            move=settings.menu_move_time,
            confirmation=settings.menu_confirmation_time,
            rounds=settings.menu_rounds,
        )
        self._menu = Menu(settings.menu_items, timing)

    def uses(self) -> dict[str, str]:
        return {self.task: "menu"}

    def advance(self, now: float, step: Step) -> str:
        is_on = None if step.status is Status.UNDECIDED else step.label == self.task
        self.view = view = self._menu.advance(now, is_on)
        return view.command

    def interrupt(self) -> None:
        self.view = self._menu.interrupt()
