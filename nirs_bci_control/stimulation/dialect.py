"""What differs between the serial stimulators: their commands, and what their replies mean."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Any, ClassVar, NamedTuple

from nirs_bci_control.stimulation.frames import Framing, Packet
from nirs_bci_control.stimulation.pulses import PulseTrain, Ratings


class Command(NamedTuple):
    """Its reply has the next code up, and the same packet number."""

    code: int
    data: bytes = b""


class Dialect(ABC):
    ratings: ClassVar[Ratings]
    framing: ClassVar[Framing]
    port_settings: ClassVar[Mapping[str, Any]]  # For pyserial.
    stop: ClassVar[Command]
    # Sent with each `status`, and not answered.
    keep_alive: ClassVar[Command | None] = None
    # The device speaks first, and takes no command until it has been answered.
    greets: ClassVar[bool] = False

    def answer_greeting(self, packet: Packet) -> Packet | None:
        """The answer, if this packet is a greeting."""
        return None

    def is_busy(self, packet: Packet) -> bool:
        """Whether this packet says only that the true answer is yet to come."""
        return False

    @abstractmethod
    def prepare(self, train: PulseTrain) -> Command:
        """Make ready for a burst, without a pulse."""

    @abstractmethod
    def run(self, train: PulseTrain) -> Command:
        """Start the pulses, or change their current."""

    @abstractmethod
    def status(self, *, running: bool) -> Command:
        """Ask whether pulses are running. During a burst this also keeps them alive."""

    @abstractmethod
    def complaint(self, packet: Packet) -> str:
        """The error that this packet reports; empty if none."""

    @abstractmethod
    def says_running(self, packet: Packet) -> bool | None:
        """What a reply to `status` without a complaint says; None for any other packet."""
