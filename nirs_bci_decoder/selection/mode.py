"""The interface that every selection mode shares."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Any

from nirs_bci_core.errors import NirsBciError
from nirs_bci_core.labels import STOP
from nirs_bci_decoder.decoder_settings import DecoderSettings
from nirs_bci_decoder.method import Step
from nirs_bci_decoder.model import Model


class SelectionMode(ABC):
    """Turns decisions into commands. The pipeline keeps warm-up, faults and stops from it.

    Parameters
    ----------
    model : Model
    settings : DecoderSettings
    commands : mapping
        Each label's command, or "".

    Attributes
    ----------
    view : object or None
        What the participant should be shown now.
    """

    def __init__(
        self, model: Model, settings: DecoderSettings, commands: Mapping[str, str]
    ) -> None:
        self.model, self.settings, self.commands = model, settings, commands
        self.view: Any = None

    @abstractmethod
    def uses(self) -> dict[str, str]:
        """Each task that does something in this mode, and a word for what it does."""

    @abstractmethod
    def advance(self, now: float, step: Step) -> str:
        """The command after this decision, or "". `now` is in seconds of sample time."""

    @abstractmethod
    def interrupt(self) -> None:
        """The decisions cannot be trusted, or the person said stop: drop whatever was chosen."""

    def switch_task(self) -> str:
        """The task that picks items. One that means stop, or is mapped to none, keeps that role."""
        model, settings = self.model, self.settings
        tasks = [
            task
            for task in model.labels[1:]
            if self.commands[task] != STOP and settings.commands.get(task) != "none"
        ]
        if not tasks or settings.menu_task not in ("", *tasks):
            raise NirsBciError(
                f"'menu_task' must be a task of the model that is neither stop nor silenced: "
                f"{', '.join(tasks) or 'it has none'}"
            )
        verdicts = model.verdict.tasks if model.verdict else ()
        merit = {each.task: (each.usable, each.detected) for each in verdicts}
        return settings.menu_task or max(tasks, key=lambda task: merit.get(task, (False, 0.0)))
