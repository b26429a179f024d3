"""The running decoder."""

import operator
from typing import NamedTuple

import numpy as np

from nirs_bci_core.arrays import Bools, Floats, Ints
from nirs_bci_core.labels import REST
from nirs_bci_decoder.method import BELOW_THRESHOLD, POOR_SIGNAL, WARMING_UP, Step
from nirs_bci_decoder.methods.matched_filter.examples import has_enough
from nirs_bci_decoder.methods.matched_filter.features import FeatureStream, Frame, Grid
from nirs_bci_decoder.methods.matched_filter.moments import Moments
from nirs_bci_decoder.methods.matched_filter.readout import Readout
from nirs_bci_decoder.methods.matched_filter.scalp import without_scalp
from nirs_bci_decoder.methods.matched_filter.switch import Switch
from nirs_bci_decoder.status import Reason, Status

NO_BETTER_THAN_CHANCE = Reason("no better than chance", Status.UNDECIDED)
_AMBIGUOUS = Reason("the tasks cannot be told apart", Status.UNDECIDED)


class Trained(NamedTuple):
    labels: tuple[str, ...]
    grid: Grid
    channels: int
    scalp: tuple[Ints, Floats]  # From `fit_scalp`.
    moments: Moments
    thresholds: list[float]
    usable: list[bool]  # False for a task that is silenced.


class MatchedFilterStream:
    def __init__(self, trained: Trained, switch: Switch) -> None:
        self._trained, self._switch, self._moments = trained, switch, trained.moments
        self._features = FeatureStream(trained.grid, trained.channels)
        self._warm_at = trained.grid.memory * trained.grid.block - 1
        self._idle_reason = BELOW_THRESHOLD if any(trained.usable) else NO_BETTER_THAN_CHANCE
        self._no_evidence = np.full(len(trained.labels), np.nan)
        self._kept: Bools | None = None
        self._readout: Readout | None = None

    def push(self, values: Floats, usable: Bools) -> list[Step]:
        return [self._decide(frame) for frame in self._features.push(values, usable)]

    def _decide(self, frame: Frame) -> Step:
        trained = self._trained
        is_warm = frame.sample >= self._warm_at
        if is_warm and frame.kept is not self._kept:
            self._use(frame.kept)
        if self._readout is None:
            self._switch.release()
            is_poor = not has_enough((frame.present | frame.kept)[self._moments.channels])
            reason = POOR_SIGNAL if is_poor else WARMING_UP
            return Step(frame.sample, REST, self._no_evidence, reason)
        features = without_scalp(frame.features, *trained.scalp)
        of_tasks = self._readout.evidence(features).tolist()
        evidence = np.array([np.nan, *of_tasks])
        task = self._switch.push(of_tasks)
        if task is None:
            is_above = any(map(operator.gt, of_tasks, trained.thresholds))
            reason = _AMBIGUOUS if is_above else self._idle_reason
            return Step(frame.sample, REST, evidence, reason)
        # A task that is silenced still competes, or its responses would pass for another's.
        if not trained.usable[task]:
            return Step(frame.sample, REST, evidence, NO_BETTER_THAN_CHANCE)
        return Step(frame.sample, trained.labels[1 + task], evidence)

    def _use(self, kept: Bools) -> None:
        before, self._kept = self._kept, kept
        ours = self._moments.channels
        if before is None or (before[ours] != kept[ours]).any():
            self._readout = Readout(self._moments, kept) if has_enough(kept[ours]) else None
