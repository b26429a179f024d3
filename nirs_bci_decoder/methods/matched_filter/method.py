"""Training the matched filter, what it keeps, and the running decoder."""

import dataclasses
import operator
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import compress
from typing import Any

import numpy as np

from nirs_bci_core.arrays import Bools, Floats
from nirs_bci_core.errors import NirsBciError
from nirs_bci_core.labels import REST
from nirs_bci_core.montage import listed
from nirs_bci_core.recording import Recording, task_names
from nirs_bci_core.settings import setting
from nirs_bci_decoder.held_out import HeldOut, SelfValidating
from nirs_bci_decoder.method import Step
from nirs_bci_decoder.methods.matched_filter.calibration import (
    Calibration,
    FalseRate,
    aimed_rate,
    best_peak,
    calibrate,
    updated_least_thresholds,
)
from nirs_bci_decoder.methods.matched_filter.examples import (
    Examples,
    gather,
    has_enough,
    peaks_for,
    usable_channels,
)
from nirs_bci_decoder.methods.matched_filter.features import (
    MEMORY,
    FeatureStream,
    Frame,
    Grid,
    fit_scalp,
    signals_of,
    without_scalp,
)
from nirs_bci_decoder.methods.matched_filter.held_out import held_out_decisions, held_out_evidence
from nirs_bci_decoder.methods.matched_filter.moments import Moments, learn
from nirs_bci_decoder.methods.matched_filter.readout import Readout
from nirs_bci_decoder.methods.matched_filter.switch import Switch
from nirs_bci_decoder.scoring.activations import RESPONSE_LAG, score_activations
from nirs_bci_decoder.scoring.judging import expected_false_rate
from nirs_bci_decoder.scoring.verdict import Verdict
from nirs_bci_decoder.status import BELOW_THRESHOLD, POOR_SIGNAL, WARMING_UP, Reason, Status
from nirs_bci_decoder.training_data.checks import is_inside

_LOWEST_RATE = 0.5
_LEAST_REST = 10.0
# Today's trials say more about today than those of an earlier day.
_UPDATE_WEIGHT = 3.0
_NO_BETTER_THAN_CHANCE = Reason("no better than chance", Status.UNDECIDED)
_AMBIGUOUS = Reason("the tasks cannot be told apart", Status.UNDECIDED)


@dataclass(eq=False)
class MatchedFilter(SelfValidating):
    """Detects the start of each task's response, within a budget of false positives.

    A ridge filter for each task turns the last 12 s of HbO and HbR into evidence, in standard
    deviations of its noise at rest. Recordings hold values of shape (n_samples, n_channels, 2).

    Attributes
    ----------
    rate_ : float
        The sampling rate, in Hz.
    is_long_ : ndarray of bool, shape (n_channels,)
        False for the short-separation channels.
    scalp_references_, scalp_weights_ : ndarray, shape (2 * n_channels,) or (0,)
        For each signal, the short-separation signal that is subtracted from it, and its weight.
    durations_ : list of float, length n_tasks
        The median length of each task's trials, in seconds.
    peak_ : float
        Seconds after an onset at which the filters are trained to peak.
    moments_ : dict
        The fields of `Moments`, from which the filters are solved.
    false_rate_ : dict
        The fields of `FalseRate`: the false positives a minute at any threshold.
    thresholds_, least_thresholds_ : ndarray, shape (n_tasks,)
        The evidence at which each task fires, and its floor under any budget.
    usable_ : list of bool, length n_tasks
        False for a task that is silenced.
    verdict_ : dict or None
        The fields of `Verdict`; None after an update.

    References
    ----------
    .. [1] Rice, Mathematical analysis of random noise, Bell System Technical Journal 24 (1945).
       The rate at which noise crosses a level, from which the thresholds come.
    .. [2] Saager and Berger, Journal of the Optical Society of America A 22 (2005).
       Short-separation regression.
    """

    name = "matched-filter"
    peak_ = 4.6  # That of release 1's models, which do not store it.

    false_per_minute: float = setting(
        0.5, "The budget of false positives in a minute of rest.", above=0, maximum=5
    )
    # Stored models may have None, which counts as True from their next update.
    long_rests: bool | None = setting(
        True,
        "Keep the budget while the person is idle. `false` keeps it only between trials paced like "
        "those in training, which detects more, but is unfit for moving a robot.",
    )
    longest_hold: float = setting(
        1.5, "How long a task can stay on, in multiples of its length in training.", minimum=0.5
    )
    short_channels: bool = setting(
        True, "Regress the short-separation channels out of the long ones. They are never evidence."
    )
    delay_cost: float = setting(
        3.0,
        "The percent of detections that a second less of delay is worth: "
        "0 detects most, and 100 is quickest.",
        minimum=0,
        maximum=100,
    )

    def fit(self, recordings: Sequence[Recording]) -> "MatchedFilter":
        self.fit_and_validate(recordings)
        return self

    def fit_and_validate(self, recordings: Sequence[Recording]) -> HeldOut:
        first = recordings[0]
        if first.rate < _LOWEST_RATE:
            raise NirsBciError(
                f"{first.name} has a rate of {first.rate:.3g} Hz, "
                f"but {self.name} needs at least {_LOWEST_RATE:g} Hz"
            )
        self.labels_ = (REST, *task_names(recordings))
        self.rate_ = first.rate
        self.is_long_ = ~first.montage.is_short
        if not self.is_long_.any():
            raise NirsBciError(
                f"{first.name} has only short-separation channels, which see no brain; "
                "check the unit of its optode positions"
            )
        trials = [trial for run in recordings for trial in run.trials if is_inside(trial, run)]
        self.durations_ = [
            float(np.median([trial.duration for trial in trials if trial.label == task] or [0]))
            for task in self.labels_[1:]
        ]
        examples = self._gather(recordings, self.is_long_, peaks_for(self.durations_))
        if examples.rest_seconds < _LEAST_REST:
            raise NirsBciError(
                f"{first.name} has too little rest to set a threshold by; it needs "
                f"{_LEAST_REST:g} s in all, not counting the {RESPONSE_LAG:g} s after each task"
            )
        usable = usable_channels(examples)
        channels = np.flatnonzero(usable & self.is_long_)
        if not len(channels):
            raise NirsBciError(f"{first.name} has no channel that is usable for most of the time")
        short = np.flatnonzero(usable & ~self.is_long_ & self.short_channels)
        self.scalp_references_, self.scalp_weights_ = fit_scalp(
            examples.features, signals_of(short)
        )
        examples = self._without_scalp(examples)
        for_idle_time = self.long_rests is not False
        evidence = held_out_evidence(examples, lambda rows: learn(examples, rows, channels))
        peak, calibration = self._calibrated(examples, evidence, for_idle_time)
        self.peak_ = examples.peaks[peak]
        self.moments_ = vars(learn(examples, examples.ready, channels).for_peak(peak))
        self.false_rate_ = vars(calibration.false_rate)
        self.least_thresholds_ = calibration.least_thresholds
        self.thresholds_ = self._thresholds(calibration.false_rate, self.least_thresholds_)
        idle_rate = calibration.false_rate.idle(self.thresholds_)

        def tune(others: Examples, their_evidence: Floats) -> tuple[int, Floats]:
            place, theirs = self._calibrated(others, their_evidence, for_idle_time)
            return place, self._thresholds(theirs.false_rate, theirs.least_thresholds)

        held_out = held_out_decisions(recordings, examples, evidence, tune, self.switch, peak)
        self.usable_ = [task in held_out.verdict.usable_tasks for task in examples.tasks]
        self.verdict_: dict[str, Any] | None = dataclasses.asdict(
            _with_predicted_rate(held_out, idle_rate, self.false_per_minute, for_idle_time)
        )
        return held_out

    def update(self, recordings: Sequence[Recording]) -> "MatchedFilter":
        self.update_and_validate(recordings)
        return self

    def update_and_validate(self, recordings: Sequence[Recording]) -> HeldOut:
        """Blend in today's responses and noise, and revive a silenced task that they show to work.

        Levels of evidence are in noise units, so the level of the budget stays.
        """
        if unknown := [task for task in task_names(recordings) if task not in self.labels_]:
            raise NirsBciError(
                f"the model does not know {listed(unknown)}, only {listed(self.labels_[1:])}; "
                "train it anew to add a task"
            )
        old = self.moments()
        ours = np.isin(np.arange(len(self.is_long_)), old.channels)
        examples = self._without_scalp(self._gather(recordings, ours, (self.peak_,)))
        self.false_rate_ = self.false_rate_ | {"covers_idle_time": self.long_rests is not False}
        usable, false_rate = usable_channels(examples), FalseRate(**self.false_rate_)
        if not has_enough(usable[old.channels]):
            raise NirsBciError(
                f"{recordings[0].name} has a signal in only {usable[old.channels].sum()} of the "
                f"{len(old.channels)} channels that the model uses; refit the cap, or train anew"
            )

        def blended(rows: Bools) -> Moments:
            new = learn(examples, rows, old.channels)
            return old.blended(new, _UPDATE_WEIGHT, usable[old.channels])

        def tune(others: Examples, their_evidence: Floats) -> tuple[int, Floats]:
            least = updated_least_thresholds(self.least_thresholds_, others, their_evidence)
            return 0, self._thresholds(false_rate, least)

        evidence = held_out_evidence(examples, blended, usable)
        held_out = dataclasses.replace(
            held_out_decisions(recordings, examples, evidence, tune, self.switch),
            proven_tasks=tuple(compress(examples.tasks, self.usable_)),
        )
        heard = held_out.proven_tasks + held_out.verdict.usable_tasks
        self.usable_ = [task in heard for task in examples.tasks]
        self.moments_ = vars(blended(examples.ready))
        if len(examples.trials) > 1:  # Or none was held out.
            self.least_thresholds_ = updated_least_thresholds(
                self.least_thresholds_, examples, evidence
            )
        self.thresholds_ = self._thresholds(false_rate, self.least_thresholds_)
        self.verdict_ = None  # It spoke of another day.
        return held_out

    def start(self) -> "_MatchedFilterStream":
        return _MatchedFilterStream(self)

    def thresholds(self) -> Floats:
        return np.array([np.nan, *np.where(self.usable_, self.thresholds_, np.nan)])

    def silenced_tasks(self) -> tuple[str, ...]:
        tasks = zip(self.labels_[1:], self.usable_, strict=True)
        return tuple(task for task, is_usable in tasks if not is_usable)

    def verdict(self) -> Verdict | None:
        return Verdict.from_dict(self.verdict_) if self.verdict_ else None

    def moments(self) -> Moments:
        return Moments(**self.moments_)

    def switch(self, thresholds: list[float]) -> Switch:
        return Switch(thresholds, self.durations_, self.longest_hold, Grid(self.rate_).step)

    def _gather(
        self, recordings: Sequence[Recording], channels: Bools, peaks: tuple[float, ...]
    ) -> Examples:
        lengths = [rows.stop - rows.start for run in recordings for rows in run.segments()]
        if max(lengths) / self.rate_ > MEMORY:
            examples = gather(recordings, Grid(self.rate_), self.labels_[1:], channels, peaks)
            if examples.trial_counts(examples.ready).any():
                return examples
        raise NirsBciError(
            f"{recordings[0].name} has no trial to learn from: one needs {MEMORY:g} s of signal "
            "without a gap, with half of the channels usable"
        )

    def _without_scalp(self, examples: Examples) -> Examples:
        features = without_scalp(examples.features, self.scalp_references_, self.scalp_weights_)
        return dataclasses.replace(examples, features=features)

    @property
    def _aimed_rate(self) -> float:
        return aimed_rate(self.false_per_minute, self.durations_)

    def _thresholds(self, false_rate: FalseRate, least: Floats) -> Floats:
        thresholds: Floats = np.maximum(false_rate.level_for(self._aimed_rate), least)
        return thresholds

    def _calibrated(
        self, examples: Examples, evidence: Floats, for_idle_time: bool
    ) -> tuple[int, Calibration]:
        """The place of the best peak, and its calibration."""
        calibrations = calibrate(examples, evidence, for_idle_time)
        margins = np.array([each.margins(self._aimed_rate) for each in calibrations])
        best = best_peak(examples.peaks, margins, len(examples.trials), self.delay_cost)
        return best, calibrations[best]


def _with_predicted_rate(
    held_out: HeldOut, idle_rate: float, budget: float, for_idle_time: bool
) -> Verdict:
    """The verdict, with the false positives of the saved model, whose silenced tasks give none."""
    verdict = held_out.verdict
    if not verdict.usable_tasks:
        return dataclasses.replace(verdict, false_per_minute=0.0)
    heard = (
        dataclasses.replace(
            each, labels=np.where(np.isin(each.labels, verdict.usable_tasks), each.labels, REST)
        )
        for each in held_out.timelines
    )
    rate = expected_false_rate(score_activations(heard))
    if for_idle_time:
        return dataclasses.replace(verdict, false_per_minute=max(rate, idle_rate))
    note = (
        f"That holds between trials paced like these. In a long rest expect up to "
        f"{idle_rate:.1f} a minute; to keep the budget there, train without --set long_rests=false."
    )
    notes = (note,) if idle_rate > budget else ()
    return dataclasses.replace(verdict, false_per_minute=rate, notes=notes)


class _MatchedFilterStream:
    def __init__(self, method: MatchedFilter) -> None:
        grid, self._thresholds = Grid(method.rate_), method.thresholds_.tolist()
        self._method, self._moments = method, method.moments()
        self._features = FeatureStream(grid, len(method.is_long_))
        self._switch = method.switch(self._thresholds)
        self._warm_at = grid.memory * grid.block - 1
        self._idle_reason = BELOW_THRESHOLD if any(method.usable_) else _NO_BETTER_THAN_CHANCE
        self._no_evidence = np.full(len(method.labels_), np.nan)
        self._kept: Bools | None = None
        self._readout: Readout | None = None

    def push(self, values: Floats, usable: Bools) -> list[Step]:
        return [self._decide(frame) for frame in self._features.push(values, usable)]

    def _decide(self, frame: Frame) -> Step:
        method = self._method
        is_warm = frame.sample >= self._warm_at
        if is_warm and frame.kept is not self._kept:
            self._use(frame.kept)
        if self._readout is None:
            self._switch.release()
            is_poor = not has_enough((frame.present | frame.kept)[self._moments.channels])
            reason = POOR_SIGNAL if is_poor else WARMING_UP
            return Step(frame.sample, REST, self._no_evidence, reason)
        features = without_scalp(frame.features, method.scalp_references_, method.scalp_weights_)
        of_tasks = self._readout.evidence(features).tolist()
        evidence = np.array([np.nan, *of_tasks])
        task = self._switch.push(of_tasks)
        if task is None:
            is_above = any(map(operator.gt, of_tasks, self._thresholds))
            reason = _AMBIGUOUS if is_above else self._idle_reason
            return Step(frame.sample, REST, evidence, reason)
        # A task that is silenced still competes, or its responses would pass for another's.
        if not method.usable_[task]:
            return Step(frame.sample, REST, evidence, _NO_BETTER_THAN_CHANCE)
        return Step(frame.sample, method.labels_[1 + task], evidence)

    def _use(self, kept: Bools) -> None:
        before, self._kept = self._kept, kept
        ours = self._moments.channels
        if before is None or (before[ours] != kept[ours]).any():
            self._readout = Readout(self._moments, kept) if has_enough(kept[ours]) else None
