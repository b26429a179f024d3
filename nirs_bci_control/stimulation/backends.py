"""What every backend offers, the one that drives nothing, and the table of the others."""

from typing import Protocol

from nirs_bci_control.output import DRY_RUN
from nirs_bci_control.stimulation.dialect import Dialect
from nirs_bci_control.stimulation.mid_level import P24, RehaMove3
from nirs_bci_control.stimulation.pulses import PulseTrain, Ratings
from nirs_bci_control.stimulation.rehastim2 import RehaStim2
from nirs_bci_control.stimulation.serial_device import SerialDevice

DIALECTS: dict[str, Dialect] = {
    "rehastim2": RehaStim2(),
    "rehamove3": RehaMove3(),
    "p24": P24(),
}
BACKENDS = (DRY_RUN, *DIALECTS)


class Device(Protocol):
    """No method waits for the hardware, except `close`. Times are on the steady clock."""

    @property
    def ratings(self) -> Ratings: ...

    @property
    def problem(self) -> str:
        """Why it cannot stimulate; empty if it can."""

    @property
    def is_idle(self) -> bool:
        """Whether it is known to deliver nothing."""

    @property
    def current_ma(self) -> float:
        """The current that it was last told to deliver."""

    def listen(self, now: float) -> None:
        """Take in what the device has said."""

    def deliver(self, train: PulseTrain | None, now: float) -> None:
        """Start, change, keep alive or (with None) stop. A train ends unless this is repeated.

        Only the current may change within a burst.
        """

    def close(self) -> None:
        """Stop, and release the port."""


class DryRun:
    ratings = Ratings("dry run", channels=8, current_step_ma=0.5, max_frequency_hz=100, watchdog=2)
    problem = ""

    def __init__(self) -> None:
        self.train: PulseTrain | None = None

    @property
    def is_idle(self) -> bool:
        return self.train is None

    @property
    def current_ma(self) -> float:
        return self.train.current_ma if self.train else 0.0

    def listen(self, now: float) -> None:
        pass

    def deliver(self, train: PulseTrain | None, now: float) -> None:
        self.train = train

    def close(self) -> None:
        self.train = None


def make_device(backend: str, port: str) -> Device:
    return DryRun() if backend == DRY_RUN else SerialDevice(DIALECTS[backend], port)
