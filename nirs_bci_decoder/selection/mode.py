"""The interface that every selection mode shares."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Any, ClassVar

from nirs_bci_core.arrays import Bools, Floats
from nirs_bci_core.errors import NirsBciError
from nirs_bci_core.labels import SILENCED, STOP
from nirs_bci_decoder.decoder_settings import DecoderSettings
from nirs_bci_decoder.method import Step
from nirs_bci_decoder.model import Model
from nirs_bci_decoder.selection.outputs import OutputState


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
    output_state : OutputState
        What a command would do now.
    warning : str
        Why the mode cannot work with this model; empty if it can.
    uses_method : bool
        Whether its commands rest on the method's labels.
    """

    uses_method: ClassVar[bool] = True

    def __init__(
        self, model: Model, settings: DecoderSettings, commands: Mapping[str, str]
    ) -> None:
        self.model, self.settings, self.commands = model, settings, commands
        self.view: Any = None
        self.output_state = OutputState()
        self.warning = ""

    @abstractmethod
    def uses(self) -> dict[str, str]:
        """Each task that does something in this mode, and a word for what it does."""

    @abstractmethod
    def advance(self, now: float, step: Step) -> str:
        """The command after this decision, or "". `now` is in seconds of sample time."""

    @abstractmethod
    def interrupt(self) -> None:
        """The decisions cannot be trusted, or the person said stop: drop whatever was chosen."""

    def restart(self) -> None:
        """Decoding starts afresh, and sample time may have jumped."""
        self.interrupt()

    def set_output_state(self, output_state: OutputState) -> None:
        self.output_state = output_state

    def observe(self, first_sample: int, values: Floats, usable: Bools) -> None:  # noqa: B027
        """A chunk's samples in the model's channels, ahead of the decisions on them."""

    def is_at_rest(self) -> bool:
        """Whether the mode itself knows that the person asks for nothing."""
        return False

    def switch_tasks(self) -> list[str]:
        """The tasks that may pick items. One that means stop, or is silenced, keeps that role."""
        settings = self.settings
        tasks = [
            task
            for task in self.model.labels[1:]
            if self.commands[task] != STOP and settings.commands.get(task) != SILENCED
        ]
        if not tasks or settings.menu_task not in ("", *tasks):
            raise NirsBciError(
                f"'menu_task' must be a task of the model that is neither stop nor silenced: "
                f"{', '.join(tasks) or 'it has none'}"
            )
        return [settings.menu_task] if settings.menu_task else tasks
