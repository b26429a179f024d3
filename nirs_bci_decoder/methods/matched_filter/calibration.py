"""What the evidence on held-out trials says of false activations and of each task."""

import dataclasses
from collections.abc import Callable, Sequence
from itertools import pairwise

import numpy as np

from nirs_bci_core.arrays import Bools, Floats, Ints
from nirs_bci_core.labels import REST
from nirs_bci_decoder.methods.matched_filter.budget import FalseRate
from nirs_bci_decoder.methods.matched_filter.examples import Examples
from nirs_bci_decoder.methods.matched_filter.features import MEMORY
from nirs_bci_decoder.methods.matched_filter.moments import learn
from nirs_bci_decoder.methods.matched_filter.readout import Readout
from nirs_bci_decoder.methods.matched_filter.switch import Switch
from nirs_bci_decoder.scoring.activations import Timeline, score_activations
from nirs_bci_decoder.scoring.judging import expected_false_rate, judge
from nirs_bci_decoder.scoring.verdict import Verdict

_FOLDS = 8
# A strong response needs no low threshold, and its own undershoot would cross one.
_LEAST_SHARE_OF_PEAK = 0.45
_PEAK_WITHIN = 10.0
_FADING = 30.0  # Seconds after a task's end in which its response still shows.
_RESPONSE_TIMES = np.arange(4.0, 9.0)
_STANDARD_ERRORS = 2.5  # Noise alone passes this about 3 times in 100.
# Activations are counted at these distances, in spreads, from the level that gives this rate.
_PROBES, _PROBED_RATE = np.array([-0.75, -0.5, -0.25, 0.0, 0.25]), 0.5


def held_out_evidence(examples: Examples, channels: Ints) -> Floats:
    """Steps by tasks. Each stretch of trials is scored by filters that saw none of its samples."""
    onsets = [trial.onset for trial in examples.trials]
    cuts = [part[0] for part in np.array_split(onsets, min(_FOLDS, len(onsets)))[1:]]
    times = examples.times
    evidence = np.zeros(examples.wanted.shape)
    for start, stop in pairwise([-np.inf, *cuts, np.inf]):
        apart = (times < start - MEMORY) | (times >= stop + MEMORY)
        inside = (times >= start) & (times < stop) & examples.ready
        if (apart & examples.ready).any():
            readout = Readout(learn(examples, apart, channels))
            evidence[inside] = readout.evidence_of_all(examples.features[inside])
    return evidence


class Calibration:
    def __init__(
        self, examples: Examples, evidence: Floats, make_switch: Callable[[list[float]], Switch]
    ) -> None:
        self._examples, self._evidence, self._make_switch = examples, evidence, make_switch
        self._rows = evidence.tolist()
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

    def verdict(self, thresholds: Floats) -> Verdict:
        folds = min(_FOLDS, len(self._examples.trials))
        basis = f"holding out each of {folds} stretches of trials in turn"
        counted = judge([self.timeline(thresholds)], self._examples.tasks, basis).tasks
        tasks = tuple(
            dataclasses.replace(task, usable=True)
            if task.hits > 1 and task.detected > task.chance and self._shows_response(number)
            else task
            for number, task in enumerate(counted)
        )
        silenced = [task.task for task in tasks if not task.usable]
        if len(silenced) == len(tasks):
            return Verdict(tasks, 0.0, basis)
        score = score_activations([self.timeline(thresholds, silenced)])
        return Verdict(tasks, expected_false_rate(score), basis)

    def timeline(self, thresholds: Floats, silenced: Sequence[str] = ()) -> Timeline:
        """What the decoder would have said."""
        switch = self._make_switch(thresholds.tolist())
        names = [REST if task in silenced else task for task in self._examples.tasks]
        labels = np.full(len(self._rows), REST, dtype=object)
        for index, is_ready in enumerate(self._examples.ready.tolist()):
            if not is_ready:
                switch.release()
            elif (task := switch.push(self._rows[index])) is not None:
                labels[index] = names[task]
        return self._examples.timeline(labels)

    def _height_of(self, curve: FalseRate) -> float:
        """A count of a few false activations is too noisy to set a threshold by.

        So a formula gives the curve of their rate, and counts at several levels only its height.
        """
        levels = curve.level_for(_PROBED_RATE) + _PROBES * curve.spread.mean()
        probes = np.maximum(levels[:, None], self.least_thresholds)
        scores = [score_activations([self.timeline(thresholds)]) for thresholds in probes]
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

    def _shows_response(self, task: int) -> bool:
        """Whether the held-out evidence after the onsets stands clear of its noise.

        A count of hits needs far more trials: with rests as short as the tasks, luck hits half.
        """
        onsets = self._onsets[task]
        times = onsets[:, None] + _RESPONSE_TIMES
        height = np.interp(times, self._examples.times, self._evidence[:, task]).mean()
        error = max(self.idle_rate.spread[task], 1) / np.sqrt(len(onsets))
        return bool(height > _STANDARD_ERRORS * error)
