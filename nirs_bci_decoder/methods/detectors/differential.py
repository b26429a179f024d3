"""The difference of two sites, which cancels the drift that they share."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from nirs_bci_core.errors import NirsBciError
from nirs_bci_core.labels import REST
from nirs_bci_core.recording import Recording
from nirs_bci_core.settings import setting
from nirs_bci_decoder.methods.detectors.base import Point
from nirs_bci_decoder.methods.detectors.best_channel import ChannelSurvey
from nirs_bci_decoder.methods.detectors.level import LevelDetector
from nirs_bci_decoder.methods.pictures import Picture

NO_REFERENCE = "none"
_LEAST_REST = 5.0


@dataclass(eq=False)
class Differential(LevelDetector):
    """One task: ON while the HbO difference of two channels is above any that was seen at rest.

    The parameters are the settings below and those of `Detector`, whose attributes it has too.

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
                each.points[
                    each.ready & (each.run.cues(extend=self.recovery)[each.rows] == REST), 0
                ]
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

    def threshold(self) -> float:
        return self.threshold_

    def pictures(self, run: Recording) -> list[Picture]:
        return [self._evidence_picture(run, f"HbO above baseline ({run.unit})")]
