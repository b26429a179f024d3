"""What a method shows of its own workings, as plain data for a report to draw."""

from dataclasses import dataclass
from typing import Protocol, runtime_checkable

from nirs_bci_core.arrays import Floats
from nirs_bci_core.recording import Event, Recording


@dataclass(frozen=True, eq=False)
class Curve:
    """A line; it breaks where a value is NaN."""

    label: str
    x: Floats
    y: Floats


@dataclass(frozen=True, eq=False)
class Panel:
    y_label: str
    curves: tuple[Curve, ...]
    limits: tuple[Curve, ...] = ()  # Thresholds, to be drawn apart from the data.


@dataclass(frozen=True, eq=False)
class Picture:
    """Panels above each other, on one x axis."""

    title: str
    caption: str
    x_label: str
    panels: tuple[Panel, ...]
    trials: tuple[Event, ...] = ()  # To be shaded, if x is the recording's time.


@runtime_checkable
class Illustrated(Protocol):
    def pictures(self, run: Recording) -> list[Picture]:
        """`run` is as the method sees it, after preprocessing."""
        ...
