"""The device's raw light: whether there is any to record, and why a channel has none."""

import math
import time

import numpy as np

from nirs_bci_console.calibration.run import STALL_TIME
from nirs_bci_core.chunk import Chunk

DARK, SATURATED, MISSING = "dark", "saturated", "missing"
# Shares of the cap's median light, and of its brightest.
_DARK_SHARE, _BRIGHT_SHARE = 0.05, 0.9


class LightWatch:
    def __init__(self) -> None:
        self.pathlength_factors: tuple[float, ...] = ()
        self._newest: Chunk | None = None
        self._heard_at = -math.inf

    @property
    def silence(self) -> float:
        return time.monotonic() - self._heard_at

    def push(self, light: Chunk, pathlength_factors: tuple[float, ...]) -> None:
        self._newest, self._heard_at = light, time.monotonic()
        self.pathlength_factors = pathlength_factors

    def accompanies(self, hemoglobin: Chunk | None) -> bool:
        """Whether this is the light that the hemoglobin is made of."""
        if self._newest is None or hemoglobin is None or self.silence > STALL_TIME:
            return False
        return self._newest.stream_id == hemoglobin.stream_id

    @property
    def knows_optodes(self) -> bool:
        channels = self._newest.montage.channels if self._newest else ()
        return bool(channels) and all(each.source and each.detector for each in channels)

    def levels(self) -> list[str]:
        """What each channel's light suggests, should the driver find fault with it.

        The driver blanks a reading at the instrument's limit, so that reads as missing.
        """
        if self._newest is None:
            return []
        light = self._newest.values[-1]
        lit = light[np.isfinite(light) & (light > 0)]
        usual, brightest = (np.median(lit), lit.max()) if lit.size else (0.0, math.inf)
        conditions = {
            DARK: (light <= _DARK_SHARE * usual).any(axis=1),
            MISSING: ~np.isfinite(light).all(axis=1),
            SATURATED: (light >= _BRIGHT_SHARE * brightest).any(axis=1),
        }
        return [str(level) for level in np.select(list(conditions.values()), list(conditions), "")]
