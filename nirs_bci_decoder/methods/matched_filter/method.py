"""Training the matched filter, and what it keeps."""

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from nirs_bci_core.arrays import Floats
from nirs_bci_core.errors import NirsBciError
from nirs_bci_core.labels import REST
from nirs_bci_core.montage import listed
from nirs_bci_core.recording import Recording, task_names
from nirs_bci_core.settings import setting
from nirs_bci_decoder.method import Method
from nirs_bci_decoder.methods.matched_filter.budget import FalseRate
from nirs_bci_decoder.methods.matched_filter.calibration import Calibration, held_out_evidence
from nirs_bci_decoder.methods.matched_filter.examples import Examples, gather
from nirs_bci_decoder.methods.matched_filter.features import MEMORY, Grid, signals_of
from nirs_bci_decoder.methods.matched_filter.moments import Moments, learn, sound_channels
from nirs_bci_decoder.methods.matched_filter.scalp import fit_scalp, without_scalp
from nirs_bci_decoder.methods.matched_filter.stream import MatchedFilterStream
from nirs_bci_decoder.methods.matched_filter.switch import Switch
from nirs_bci_decoder.scoring.activations import GRACE
from nirs_bci_decoder.scoring.verdict import Verdict

_LOWEST_RATE = 0.5
_LEAST_REST = 10.0
# Today's trials say more about today than those of an earlier day.
_UPDATE_WEIGHT = 3.0
# In a shorter rest the decoder never stops seeing the last response, so training sees no idling.
_LONG_REST = GRACE + MEMORY


@dataclass(eq=False)
class MatchedFilter(Method):
    """Detects the start of each task's response, within a budget of false activations."""

    name = "matched-filter"

    false_per_minute: float = setting(
        0.5, "The budget of false activations in a minute of rest.", above=0, maximum=5
    )
    long_rests: bool | None = setting(
        None,
        "Whether the budget is for idle time, or for rests like those in training. "
        f"If empty, for idle time unless those rests are mostly under {_LONG_REST:g} s.",
    )
    longest_hold: float = setting(
        1.5, "How long a task can stay on, in multiples of its length in training.", minimum=0.5
    )
    short_channels: bool = setting(
        True, "Regress the short channels out of the long ones. They are never evidence."
    )

    def fit(self, recordings: Sequence[Recording]) -> "MatchedFilter":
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
                f"{first.name} has only short channels, which see no brain; "
                "check the unit of its optode positions"
            )
        examples = self._gather(recordings)
        if examples.rest_seconds < _LEAST_REST:
            raise NirsBciError(
                f"{first.name} has too little rest to set a threshold by; it needs "
                f"{_LEAST_REST:g} s in all, not counting the {GRACE:g} s after each task"
            )
        sound = sound_channels(examples)
        channels = np.flatnonzero(sound & self.is_long_)
        if not len(channels):
            raise NirsBciError(f"{first.name} has no channel that is usable for most of the time")
        short = np.flatnonzero(sound & ~self.is_long_ & self.short_channels)
        self.scalp_references_, self.scalp_weights_ = fit_scalp(
            examples.features, signals_of(short)
        )
        examples = self._without_scalp(examples)
        self.durations_ = [
            float(np.median([t.duration for t in examples.trials if t.label == task] or [0]))
            for task in examples.tasks
        ]
        rests_were_long = examples.usual_rest >= _LONG_REST
        for_idle_time = rests_were_long if self.long_rests is None else self.long_rests
        self.moments_ = vars(learn(examples, examples.ready, channels))
        evidence = held_out_evidence(examples, channels)
        self._calibrate(Calibration(examples, evidence, self.switch), for_idle_time)
        return self

    def update(self, recordings: Sequence[Recording]) -> "MatchedFilter":
        """Blend in today's responses and noise. Levels of evidence are in noise units, and stay."""
        if unknown := [task for task in task_names(recordings) if task not in self.labels_]:
            raise NirsBciError(
                f"the model does not know {listed(unknown)}, only {listed(self.labels_[1:])}; "
                "train it anew to add a task"
            )
        examples = self._without_scalp(self._gather(recordings))
        old = self.moments()
        new = learn(examples, examples.ready, old.channels)
        sound = sound_channels(examples)[old.channels]
        self.moments_ = vars(old.blended(new, _UPDATE_WEIGHT, sound))
        self.thresholds_ = self._thresholds_for_budget()
        self.verdict_: dict[str, Any] | None = None  # It spoke of another day.
        return self

    def start(self) -> MatchedFilterStream:
        return MatchedFilterStream(self)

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

    def _gather(self, recordings: Sequence[Recording]) -> Examples:
        lengths = [rows.stop - rows.start for run in recordings for rows in run.segments()]
        if max(lengths) / self.rate_ > MEMORY:
            examples = gather(recordings, Grid(self.rate_), self.labels_[1:], self.is_long_)
            if examples.trial_counts(examples.ready).any():
                return examples
        raise NirsBciError(
            f"{recordings[0].name} has no trial to learn from: one needs {MEMORY:g} s of signal "
            "without a gap, with half of the channels usable"
        )

    def _without_scalp(self, examples: Examples) -> Examples:
        return examples.with_features(
            without_scalp(examples.features, self.scalp_references_, self.scalp_weights_)
        )

    def _thresholds_for_budget(self) -> Floats:
        level = FalseRate(**self.false_rate_).level_within(self.false_per_minute)
        thresholds: Floats = np.maximum(level, self.least_thresholds_)
        return thresholds

    def _calibrate(self, calibration: Calibration, for_idle_time: bool) -> None:
        self.false_rate_ = vars(calibration.idle_rate if for_idle_time else calibration.paced_rate)
        self.least_thresholds_ = calibration.least_thresholds
        self.thresholds_ = self._thresholds_for_budget()
        verdict = calibration.verdict(self.thresholds_)
        self.usable_ = [task.usable for task in verdict.tasks]
        idle = float(calibration.idle_rate.at(self.thresholds_))
        if verdict.usable_tasks and for_idle_time:
            rate = max(idle, verdict.false_per_minute)
            verdict = dataclasses.replace(verdict, false_per_minute=rate)
        elif verdict.usable_tasks and idle > self.false_per_minute:
            note = (
                f"That holds between trials paced like these. In a long rest expect up to "
                f"{idle:.1f} a minute; to keep the budget there, train with --set long_rests=true."
            )
            verdict = dataclasses.replace(verdict, notes=(note,))
        self.verdict_ = dataclasses.asdict(verdict)
