"""What a model keeps of a person's responses."""

import dataclasses
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from nirs_bci_core.arrays import Bools, Floats
from nirs_bci_decoder.responses.whitening import Slopes, Whitener, Whitening

AGE_STEP = 0.25  # Seconds between the rows of a course.


@dataclass(frozen=True, eq=False)
class ResponseProfile:
    """Each task's response to one effort, at the size that held-out trials bore out.

    Attributes
    ----------
    whitening : Whitening
    projection : array, shape (innovations, components)
        Onto the few directions in which the responses lie, in units of their held-out noise.
    courses : array, shape (tasks, ages, components)
        The mean response at every `AGE_STEP` from the start of an effort.
    tasks : tuple of str
    durations : tuple of float
        Seconds of each task's effort in training.
    separations : tuple of float
        Each task's d': how far one effort stands from none, in standard deviations.
        It is 0 if held-out trials showed no response beyond luck.
    confusions : array, shape (tasks, tasks)
        The share of each row's held-out trials that looked most like each column.
    """

    whitening: Whitening
    projection: Floats
    courses: Floats
    tasks: tuple[str, ...]
    durations: tuple[float, ...]
    separations: tuple[float, ...]
    confusions: Floats

    def state(self) -> dict[str, Any]:
        return dataclasses.asdict(self)

    @classmethod
    def from_state(cls, state: Mapping[str, Any]) -> "ResponseProfile":
        return cls(**{**state, "whitening": Whitening(**state["whitening"])})

    def check(self, rate: float, channels: int) -> None:
        """Raise ValueError or LookupError now, if a damaged file would fail later."""
        count = len(self.tasks)
        arrays = (*vars(self.whitening).values(), self.projection, self.courses, self.confusions)
        if not (
            all(np.isfinite(each).all() for each in (*arrays, self.durations, self.separations))
            and self.courses.shape[::2] == (count, self.projection.shape[1])
            and self.confusions.shape
            == (len(self.durations), len(self.separations))
            == (count,) * 2
        ):
            raise ValueError("the parts of its response profile do not fit together")
        ramp = np.cumsum(np.ones((int(3 * rate) + 3, channels, 2)), axis=0)
        ResponseStream(self, rate, channels).push(0, ramp, np.ones(ramp.shape[:2], bool))


class Tick(NamedTuple):
    """About a second of signal."""

    time: float  # Of its newest sample, in seconds of sample time.
    components: Floats
    weight: float


class ResponseStream:
    """Samples in, ticks out. How the samples are split between calls changes no tick."""

    def __init__(self, profile: ResponseProfile, rate: float, channels: int) -> None:
        self._projection, self._rate = profile.projection, rate
        self._slopes = Slopes(rate, channels)
        self._whitener = Whitener(profile.whitening)

    def push(self, first_sample: int, values: Floats, usable: Bools) -> list[Tick]:
        rows, slopes = self._slopes.push(values, usable)
        innovations = map(self._whitener.push, slopes)
        return [
            Tick((first_sample + row) / self._rate, each.values @ self._projection, each.weight)
            for row, each in zip(rows.tolist(), innovations, strict=True)
        ]
