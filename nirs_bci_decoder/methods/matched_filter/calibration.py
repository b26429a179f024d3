"""What the evidence on held-out trials says of false positives, and so of thresholds."""

import numpy as np

from nirs_bci_core.arrays import Bools, Floats
from nirs_bci_decoder.methods.matched_filter.budget import FalseRate
from nirs_bci_decoder.methods.matched_filter.examples import Examples
from nirs_bci_decoder.methods.matched_filter.held_out import MakeSwitch, switched
from nirs_bci_decoder.scoring.activations import Timeline, score_activations

# A strong response needs no low threshold, and its own undershoot would cross one.
_LEAST_SHARE_OF_PEAK = 0.45
_PEAK_WITHIN = 10.0
_FADING = 30.0  # Seconds after a task's end in which its response still shows.
# Activations are counted at these distances, in spreads, from the level that gives this rate.
_PROBES, _PROBED_RATE = np.array([-0.75, -0.5, -0.25, 0.0, 0.25]), 0.5


class Calibration:
    def __init__(self, examples: Examples, evidence: Floats, make_switch: MakeSwitch) -> None:
        self._examples, self._evidence, self._make_switch = examples, evidence, make_switch
        self._onsets = [
            np.array([trial.onset for trial in examples.trials if trial.label == task])
            for task in examples.tasks
        ]
        self.least_thresholds = _LEAST_SHARE_OF_PEAK * self._peaks()
        resting, step = examples.at_rest & examples.ready, examples.grid.step
        paced = FalseRate.of(evidence, resting, step)
        height = self._height_of(paced)
        idle = FalseRate.of(self._as_if_idle(resting), resting, step)
        self.paced_rate, self.idle_rate = (
            rate.measured_in(examples.rest_seconds).scaled(height) for rate in (paced, idle)
        )

    def _timeline(self, thresholds: Floats) -> Timeline:
        """What the decoder would have said."""
        examples = self._examples
        labels = switched(self._make_switch, thresholds, examples, self._evidence, examples.ready)
        return examples.timeline(labels)

    def _height_of(self, curve: FalseRate) -> float:
        """A count of a few false positives is too noisy to set a threshold by.

        So a formula gives the curve of their rate, and counts at several levels only its height.
        """
        levels = curve.level_for(_PROBED_RATE) + _PROBES * curve.spread.mean()
        probes = np.maximum(levels[:, None], self.least_thresholds)
        scores = [score_activations([self._timeline(thresholds)]) for thresholds in probes]
        counted = sum(s.false_activations + sum(t.wrong for t in s.trials) for s in scores)
        expected = curve.at(probes).sum() * self._examples.rest_seconds / 60
        return float((counted + len(probes)) / (expected + len(probes)))

    def _as_if_idle(self, resting: Bools) -> Floats:
        """The evidence without the mean course of a fading response, which holds it down."""
        examples, idle = self._examples, self._evidence.copy()
        for number, task in enumerate(examples.tasks):
            ends = np.sort([-np.inf, *(t.end for t in examples.trials if t.label == task)])
            since = examples.times - ends[np.searchsorted(ends, examples.times) - 1]
            course = np.vander(1 - np.minimum(since / _FADING, 1), 4)
            weights = np.linalg.lstsq(course[resting], idle[resting, number], rcond=None)[0]
            idle[:, number] -= course @ weights
        return idle

    def _peaks(self) -> Floats:
        medians = []
        for evidence, onsets in zip(self._evidence.T, self._onsets, strict=True):
            spans = np.searchsorted(self._examples.times, onsets[:, None] + [0, _PEAK_WITHIN])
            medians.append(np.median([evidence[a:b].max(initial=0) for a, b in spans] or [0]))
        return np.array(medians)
