"""Detectors that look at a moving average's height above its baseline."""

from dataclasses import dataclass

from nirs_bci_core.settings import setting
from nirs_bci_decoder.methods.detectors.base import Detector, Tracker
from nirs_bci_decoder.preprocessing.moving_average import RecentMean


@dataclass(eq=False)
class LevelDetector(Detector):
    average: float = setting(5.0, "Seconds that the moving average spans.", above=0, maximum=60)

    def tracker(self) -> Tracker:
        mean, height = RecentMean(self.steps_in(self.average)), self._height_above_rest()
        return lambda signal: (height(float(mean.step(signal))),)
