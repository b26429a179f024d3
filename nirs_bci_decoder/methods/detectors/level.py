"""Detectors that look at a moving average's height above its baseline.

`Threshold` is the conventional one, against which the phase-plane paper measures its own.
`Differential` takes the difference of two sites, which cancels the drift that they share.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np

from nirs_bci_core.errors import NirsBciError
from nirs_bci_core.labels import REST
from nirs_bci_core.recording import Recording
from nirs_bci_core.settings import setting
from nirs_bci_decoder.methods.detectors.base import Detector, Point, Tracker
from nirs_bci_decoder.methods.detectors.best_channel import ChannelSurvey
from nirs_bci_decoder.methods.pictures import Curve, Panel, Picture
from nirs_bci_decoder.preprocessing.filters import RecentMean

NO_REFERENCE = "none"
_LEAST_REST = 5.0


@dataclass(eq=False)
class LevelDetector(Detector):
    """ON while the evidence is above `threshold_`, which a subclass calibrates."""

    average: float = setting(5.0, "Seconds that the moving average spans.", above=0, maximum=60)

    if TYPE_CHECKING:  # Or it would become a setting.
        threshold_: float = field(init=False)

    def tracker(self) -> Tracker:
        mean, height = RecentMean(self.steps_in(self.average)), self._height_above_rest()
        return lambda signal: (height(float(mean.step(signal))),)

    def threshold(self) -> float:
        return self.threshold_

    def _evidence_picture(self, run: Recording, y_label: str) -> Picture:
        trace = self.trace(run)
        evidence = np.where(trace.ready, [self.evidence(tuple(p)) for p in trace.points], np.nan)
        signal = Curve(" − ".join(self.channels_), trace.times, evidence)
        limit = Curve("threshold", np.array([0, run.duration]), np.full(2, self.threshold()))
        caption = f"The label is '{self.labels_[1]}' while the signal is above the threshold."
        panel = Panel(y_label, (signal,), (limit,))
        return Picture("Signal and threshold", caption, "Time (s)", (panel,), run.trials)


@dataclass(eq=False)
class Threshold(LevelDetector):
    """One task: ON while a channel's smoothed HbO is above a share of its calibration maximum.

    Attributes
    ----------
    mean_, deviation_ : float
        Of the smoothed HbO in calibration, which turn it into a z-score.
    threshold_ : float
        As a z-score.
    """

    name = "threshold"

    share: float = setting(0.2, "The threshold, as a share of the largest z-score.", above=0)

    def _calibrate(self, recordings: Sequence[Recording]) -> None:
        traces = self._calibration_traces(recordings)
        levels = np.concatenate([trace.points[trace.ready, 0] for trace in traces])
        self.mean_, self.deviation_ = float(levels.mean()), float(levels.std())
        if self.deviation_ == 0:
            raise NirsBciError(
                f"the channel '{self.channels_[0]}' is flat; refit its optodes and record again"
            )
        self.threshold_ = self.share * self.evidence((float(levels.max()),))

    def evidence(self, point: Point) -> float:
        return (point[0] - self.mean_) / self.deviation_

    def pictures(self, run: Recording) -> list[Picture]:
        return [self._evidence_picture(run, "HbO (z-score)")]


@dataclass(eq=False)
class Differential(LevelDetector):
    """One task: ON while the HbO difference of two channels is above any that was seen at rest.

    Attributes
    ----------
    threshold_ : float
        The difference above which the task is ON, in the data's unit.
    """

    name = "differential"

    reference: str | None = setting(
        None, "The channel to subtract; by default the best long one. 'none' subtracts nothing."
    )
    margin: float = setting(
        1.0, "How far the threshold is above the highest rest, in its deviations.", minimum=0
    )
    recovery: float = setting(
        15.0, "Seconds after a task that do not count as rest, as HbO is still high.", minimum=0
    )

    def _choose(self, survey: ChannelSurvey) -> tuple[int, ...]:
        if self.reference == NO_REFERENCE:
            return super()._choose(survey)
        return survey.best_pair(self.channel, self.reference)

    def _calibrate(self, recordings: Sequence[Recording]) -> None:
        at_rest = np.concatenate(
            [
                each.points[each.ready & (each.cues(extend=self.recovery) == REST), 0]
                for each in self._calibration_traces(recordings)
            ]
        )
        if len(at_rest) < self.steps_in(_LEAST_REST):
            raise NirsBciError(
                f"the threshold comes from rest that is over {self.recovery:g} s after a task, and "
                f"the data has under {_LEAST_REST:g} s of it; record longer rests, "
                "or pass a lower --set recovery=SECONDS"
            )
        # Never below the baseline, or a signal that stands still would be ON.
        self.threshold_ = max(float(at_rest.max()), 0.0) + self.margin * float(at_rest.std())

    def evidence(self, point: Point) -> float:
        return point[0]

    def pictures(self, run: Recording) -> list[Picture]:
        return [self._evidence_picture(run, f"HbO above baseline ({run.unit})")]
