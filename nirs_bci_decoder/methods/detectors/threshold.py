"""The conventional detector, against which the phase-plane paper measures its own."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from nirs_bci_core.errors import NirsBciError
from nirs_bci_core.recording import Recording
from nirs_bci_core.settings import setting
from nirs_bci_decoder.methods.detectors.base import Point
from nirs_bci_decoder.methods.detectors.level import LevelDetector
from nirs_bci_decoder.methods.pictures import Picture


@dataclass(eq=False)
class Threshold(LevelDetector):
    """One task: ON while a channel's smoothed HbO is above a share of its calibration maximum.

    The parameters are the settings below and those of `Detector`, whose attributes it has too.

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

    def threshold(self) -> float:
        return self.threshold_

    def pictures(self, run: Recording) -> list[Picture]:
        return [self._evidence_picture(run, "HbO (z-score)")]
