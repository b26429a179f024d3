"""Detection in the plane of HbO and its derivative, after wavelet analysis."""

import dataclasses
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from nirs_bci_core.arrays import Floats
from nirs_bci_core.errors import NirsBciError
from nirs_bci_core.labels import REST
from nirs_bci_core.recording import Recording, task_names
from nirs_bci_core.settings import setting
from nirs_bci_decoder.methods.detectors.base import Detector, Point, Trace, Tracker
from nirs_bci_decoder.methods.detectors.best_channel import expected_response
from nirs_bci_decoder.methods.pictures import Curve, Panel, Picture
from nirs_bci_decoder.preprocessing.filters import RecentMean
from nirs_bci_decoder.preprocessing.wavelet_band import (
    CausalBand,
    causal_design,
    detail_levels,
    look_ahead_levels,
)


@dataclass(eq=False)
class PhasePlane(Detector):
    """One task: ON while a channel's wavelet-filtered HbO is high, or is positive and rising.

    Attributes
    ----------
    levels_ : sequence of int
        The wavelet details that are kept.
    taps_ : array
        The causal filter that stands for them.
    level_threshold_, slope_threshold_ : float
        The HbO that is ON by itself, and the rise above which any positive HbO is.
    """

    name = "phase-plane"

    dwell: float = setting(2.0, "Seconds that the rule must hold before ON.", minimum=0)
    band: tuple[float, float] = setting(
        (0.004, 0.06), "The band in Hz whose details are kept: d7 to d10 at 7.7 Hz.", above=0
    )
    wavelet: str = setting("db4", "An orthogonal wavelet, by its name in PyWavelets.")
    slope_window: float = setting(2.0, "Seconds that the derivative spans.", above=0, maximum=30)
    level_deviations: float = setting(
        2.5,
        "HbO's threshold above rest, in deviations of what the task does not explain.",
        minimum=0,
    )
    slope_deviations: float = setting(2.0, "The same for the derivative.", minimum=0)
    share: float = setting(
        0.2, "The least that each threshold is, as a share of its calibration maximum.", above=0
    )

    def _calibrate(self, recordings: Sequence[Recording]) -> None:
        self.levels_ = detail_levels(*self.band, self.rate_)
        self.block_, self.taps_ = causal_design(self.wavelet, self.levels_, self.rate_)
        traces = self._calibration_traces(recordings)
        points = np.concatenate([trace.points[trace.ready] for trace in traces])
        tasks = task_names(recordings)
        expected = np.concatenate([self._expected(trace, tasks) for trace in traces])
        limits = []
        for axis, deviations in enumerate((self.level_deviations, self.slope_deviations)):
            seen = points[:, axis]
            design = np.column_stack([expected[:, axis], np.ones(len(points))])
            weights = np.linalg.lstsq(design, seen, rcond=None)[0]
            edge_of_rest = weights[-1] + deviations * (seen - design @ weights).std()
            limits.append(float(max(edge_of_rest, self.share * seen.max())))
        if min(limits) <= 0:
            raise NirsBciError(
                f"HbO never rises in the channel '{self.channels_[0]}'; "
                "refit its optodes and record again, or pass --set channel=NAME"
            )
        self.level_threshold_, self.slope_threshold_ = limits

    def _expected(self, trace: Trace, tasks: Sequence[str]) -> Floats:
        """Ready steps by coordinates by tasks: the path that each task's response alone takes."""
        run = trace.run
        responses = (expected_response(run, task)[:, None, None] for task in tasks)
        ideals = (
            dataclasses.replace(run, values=np.broadcast_to(response, run.values.shape))
            for response in responses
        )
        return np.stack([self.trace(ideal).points[trace.ready] for ideal in ideals], axis=2)

    def tracker(self) -> Tracker:
        band, band_height = CausalBand(self.taps_), self._height_above_rest()
        mean = RecentMean(self.steps_in(0.25 / self.band[1]))  # About as prompt as the band.
        mean_height = self._height_above_rest()
        span = self.steps_in(self.slope_window)
        levels = deque([0.0] * (span + 1), maxlen=span + 1)
        seconds = span * self.block_ / self.rate_

        def track(signal: float) -> Point:
            levels.append(float(band.step(signal)))
            # The band rebounds after any fall, so it counts only as far as HbO has really risen.
            height = min(band_height(levels[-1]), mean_height(float(mean.step(signal))))
            return height, (levels[-1] - levels[0]) / seconds

        return track

    def evidence(self, point: Point) -> float:
        """How far out the point is, where 1 is the edge of the ON region."""
        level, slope = point
        height = level / self.level_threshold_
        return max(height, slope / self.slope_threshold_) if level > 0 else height

    def threshold(self) -> float:
        return 1.0

    def pictures(self, run: Recording) -> list[Picture]:
        return [self._plane_picture(run), self._levels_picture(run)]

    def _plane_picture(self, run: Recording) -> Picture:
        trace = self.trace(run)
        level, slope = np.where(trace.ready[:, None], trace.points, np.nan).T
        cues = trace.cues()
        curves = tuple(
            Curve(label, np.where(cues == label, level, np.nan), slope)
            for label in (REST, *task_names([run]))
        )
        top = 1.5 * self.slope_threshold_
        slopes = trace.points[trace.ready, 1]
        edge = Curve(
            "edge of the ON region",
            np.repeat([0, self.level_threshold_], 2),
            np.array(
                [slopes.max(initial=top), *[self.slope_threshold_] * 2, slopes.min(initial=-top)]
            ),
        )
        return Picture(
            f"Phase plane of {self.channels_[0]}",
            f"The path by cue, from the causal analysis. The label is '{self.labels_[1]}' once the "
            f"path has stayed right of the edge for {self.dwell:g} s.",
            f"HbO above rest ({run.unit})",
            (Panel(f"Derivative ({run.unit}/s)", curves, (edge,)),),
        )

    def _levels_picture(self, run: Recording) -> Picture:
        first, last = self.levels_
        hbo = run.values[:, self.indices_[0], 0]
        parts = [look_ahead_levels(hbo[rows], self.wavelet, last) for rows in run.segments()]
        levels = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
        kept = np.sum([levels[f"d{level}"] for level in range(first, last + 1)], axis=0)
        trace = self.trace(run)
        both = (
            Curve("looking ahead", run.times, kept),
            Curve("causal, above rest", trace.times, trace.points[:, 0]),
        )
        panels = [Panel(n, (Curve(n, run.times, y),)) for n, y in {"HbO": hbo, **levels}.items()]
        return Picture(
            f"Wavelet levels of {self.channels_[0]}",
            f"In {run.unit}, by the paper's transform ({self.wavelet}), which looks ahead. "
            "The last panel sets the kept levels beside the causal form that decides.",
            "Time (s)",
            (*panels, Panel(f"d{first} to d{last}", both)),
            run.trials,
        )
