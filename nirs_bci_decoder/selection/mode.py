"""The interface that every selection mode shares, and the simplest mode."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import ClassVar

from nirs_bci_core.arrays import Bools, Floats
from nirs_bci_core.labels import NO_COMMAND
from nirs_bci_decoder.decoder_settings import DecoderSettings
from nirs_bci_decoder.method import Step
from nirs_bci_decoder.model import Model


class SelectionMode(ABC):
    """Turns decisions into commands. Times are seconds of sample time.

    Parameters
    ----------
    model : Model or None
        None if only a switch is used.
    settings : DecoderSettings
    commands : mapping
        Each label's command, or "".

    Attributes
    ----------
    warning : str
        Why the mode cannot work with this model; empty if it can.
    uses_method : bool
        Whether its commands rest on the method's labels.
    """

    uses_method: ClassVar[bool] = True

    def __init__(
        self, model: Model | None, settings: DecoderSettings, commands: Mapping[str, str]
    ) -> None:
        self.model, self.settings, self.commands = model, settings, commands
        self.warning = ""

    @abstractmethod
    def uses(self) -> dict[str, str]:
        """Each task that does something in this mode, and a word for what it does."""

    @abstractmethod
    def advance(self, now: float, step: Step) -> str:
        """The command after this decision, or ""."""

    def advance_untrusted(self, now: float) -> str:
        """The same during warm-up or a fault. The command must move nothing."""
        self.interrupt()
        return NO_COMMAND

    def interrupt(self) -> None:  # noqa: B027
        """Drop whatever was chosen, as when the person says stop."""

    def restart(self) -> None:
        """Decoding starts afresh, and sample time may have jumped."""
        self.interrupt()

    def observe(self, first_sample: int, values: Floats, usable: Bools) -> None:  # noqa: B027
        """A chunk's samples in the model's channels, ahead of the decisions on them."""

    def is_at_rest(self) -> bool:
        """Whether the mode itself knows that the person asks for nothing."""
        return False


class DirectMode(SelectionMode):
    """Asynchronous control: each task is a command, for as long as it is detected."""

    def uses(self) -> dict[str, str]:
        return {task: command for task, command in self.commands.items() if command}

    def advance(self, now: float, step: Step) -> str:
        return self.commands[step.label]
