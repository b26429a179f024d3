"""From a live stream's decisions to the commands that the commander hears."""

from dataclasses import dataclass
from typing import NamedTuple

from nirs_bci_core.chunk import Chunk, new_id
from nirs_bci_core.errors import NirsBciError
from nirs_bci_core.labels import NO_COMMAND, REST, STOP, commands_for
from nirs_bci_decoder.decoder_settings import DecoderSettings
from nirs_bci_decoder.decoding import Decoder
from nirs_bci_decoder.method import POOR_SIGNAL, WARMING_UP, Step
from nirs_bci_decoder.model import Model
from nirs_bci_decoder.selection.menu import Menu, MenuTiming, MenuView

_USUAL_DELAY = 5.0


class Intent(NamedTuple):
    command: str = NO_COMMAND
    label: str = REST
    warming_up: bool = False
    fault: str = ""


@dataclass(frozen=True)
class Outcome:
    steps: list[Step]
    # Each change within the chunk with its newest sample, so that a burst hides no stop.
    intents: list[tuple[int, Intent]]
    menu: MenuView | None = None


class Commanding:
    def __init__(self, model: Model, settings: DecoderSettings) -> None:
        self.model = model
        self.commands = commands_for(model.labels, settings.commands)
        self.menu_task = (
            _menu_task(model, settings, self.commands) if settings.mode == "menu" else ""
        )
        self.decoding_id = new_id()
        self.intent = Intent(warming_up=True)
        self.decoder = Decoder(model, f"the device '{settings.device}'")
        self._menu = _make_menu(model, self.menu_task, settings) if self.menu_task else None
        self._view: MenuView | None = None
        self._sample_used = 0

    @property
    def gives_commands(self) -> bool:
        return bool(self.menu_task) or any(self.commands.values())

    def describe(self) -> str:
        tasks = (f"{task}={self.commands[task] or 'none'}" for task in self.model.labels[1:])
        use = f"'{self.menu_task}' works the menu" if self.menu_task else ", ".join(tasks)
        source = ", trained on simulated data" if self.model.simulated else ""
        return f"{self.model.method.name}{source}; {use}"

    def push(self, chunk: Chunk) -> Outcome:
        """There is always an intent, since the commander takes silence for a fault."""
        starts = self.decoder.starts
        steps = self.decoder.push(chunk)
        if self.decoder.starts != starts:
            self.decoding_id = new_id()
            self._interrupt(Intent(warming_up=True))
            self._sample_used = chunk.first_sample
        intents: list[tuple[int, Intent]] = []
        for step in steps:
            self._follow(step)
            if intents and intents[-1][1] == self.intent:
                intents.pop()
            intents.append((step.sample, self.intent))
        if self.decoder.signal_is_poor and not self.intent.fault:
            self._interrupt(Intent(fault=POOR_SIGNAL))
            self._sample_used = chunk.next_sample - 1
            intents.append((self._sample_used, self.intent))
        return Outcome(steps, intents or [(self._sample_used, self.intent)], self._view)

    def _follow(self, step: Step) -> None:
        self._sample_used = step.sample
        if step.reason == WARMING_UP:
            self._interrupt(Intent(warming_up=True))
        elif step.reason == POOR_SIGNAL:
            self._interrupt(Intent(fault=POOR_SIGNAL))
        elif self._menu is None:
            self.intent = Intent(self.commands[step.label], step.label)
        elif self.commands[step.label] == STOP:
            self._interrupt(Intent(STOP, step.label))
        else:
            now = step.sample / self.model.signature.rate
            self._view = self._menu.advance(now, step.label == self.menu_task)
            self.intent = Intent(self._view.command, step.label)

    def _interrupt(self, intent: Intent) -> None:
        self.intent = intent
        self._view = self._menu.interrupt() if self._menu else None


def _menu_task(model: Model, settings: DecoderSettings, commands: dict[str, str]) -> str:
    """A task that means stop keeps that meaning, and a silenced one stays silent."""
    tasks = [
        task
        for task in model.labels[1:]
        if commands[task] != STOP and settings.commands.get(task) != "none"
    ]
    if not tasks or settings.menu_task not in ("", *tasks):
        raise NirsBciError(
            f"'menu_task' must be a task of the model that is neither stop nor silenced: "
            f"{', '.join(tasks) or 'it has none'}"
        )
    verdicts = model.verdict.tasks if model.verdict else ()
    merit = {each.task: (each.usable, each.detected) for each in verdicts}
    return settings.menu_task or max(tasks, key=lambda task: merit.get(task, (False, 0.0)))


def _make_menu(model: Model, task: str, settings: DecoderSettings) -> Menu:
    if not settings.menu_items:
        raise NirsBciError("'menu_items' is empty")
    delay = settings.menu_delay
    if delay is None:
        delay = (model.verdict and model.verdict.delay_of(task)) or _USUAL_DELAY
    timing = MenuTiming(
        item=settings.menu_item_time,
        delay=delay,
        move=settings.menu_move_time,
        confirmation=settings.menu_confirmation_time,
        rounds=settings.menu_rounds,
    )
    return Menu(settings.menu_items, timing)
