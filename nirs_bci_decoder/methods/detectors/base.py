"""What the single-task detectors share: one HbO signal, turned ON and OFF by a rule."""

import bisect
from abc import abstractmethod
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from nirs_bci_core.arrays import Bools, Floats, Ints, Texts
from nirs_bci_core.errors import NirsBciError
from nirs_bci_core.labels import REST
from nirs_bci_core.montage import listed
from nirs_bci_core.recording import Recording, task_names
from nirs_bci_core.settings import setting
from nirs_bci_decoder.method import Method, Step
from nirs_bci_decoder.methods.detectors.best_channel import ChannelSurvey
from nirs_bci_decoder.methods.dwell import Dwell
from nirs_bci_decoder.preprocessing.filters import BlockMeans, window_length
from nirs_bci_decoder.status import BELOW_THRESHOLD, POOR_SIGNAL, WARMING_UP

_STEP = 0.25
# After a longer outage, in seconds, the level before it says nothing of the level after it.
_LONGEST_OUTAGE = 2.0

AnyDetector = TypeVar("AnyDetector", bound="Detector")
Point = tuple[float, ...]
# Takes the signal at each step from a cold start, and gives what the rule looks at.
Tracker = Callable[[float], Point]


@dataclass(frozen=True, eq=False)
class Trace:
    """What a detector saw at each step of a run."""

    run: Recording
    rows: Ints
    points: Floats  # Steps by the tracker's coordinates.
    ready: Bools  # Warm, and with a usable signal.

    @property
    def times(self) -> Floats:
        times: Floats = self.run.times[self.rows]
        return times

    def cues(self, extend: float = 0.0) -> Texts:
        return self.run.cues(extend=extend)[self.rows]


@dataclass(eq=False)
class Detector(Method):
    """Turns one task ON and OFF by a rule on one HbO signal.

    Attributes
    ----------
    rate_, block_ : float, int
        Samples a second, and in a step.
    indices_, channels_ : tuple
        The watched channel or pair, by number and by name.
    """

    task: str | None = setting(None, "The task that means ON; needed if the data has several.")
    channel: str | None = setting(
        None, "The channel to watch; by default the long one in which the task stands out best."
    )
    warm_up: float = setting(
        10.0, "Seconds after a start in which the baseline is found.", minimum=1, maximum=120
    )
    baseline: float = setting(
        120.0,
        "Seconds whose lower quartile is the level at rest; 0 fixes that level during warm-up.",
        minimum=0,
    )
    dwell: float = setting(0.0, "Seconds that the rule must hold before ON.", minimum=0)

    def fit(self: AnyDetector, recordings: Sequence[Recording]) -> AnyDetector:
        task = self._chosen_task(recordings)
        self.labels_ = (REST, task)
        self.rate_ = recordings[0].rate
        self.block_ = max(1, round(_STEP * self.rate_))
        # The channel that is watched, and perhaps one that is subtracted from it.
        self.indices_ = self._choose(ChannelSurvey(recordings, task))
        self.channels_ = tuple(recordings[0].montage.names[index] for index in self.indices_)
        self._calibrate(recordings)
        return self

    def start(self) -> "_DetectorStream":
        return _DetectorStream(self)

    def thresholds(self) -> Floats:
        return np.array([np.nan, self.threshold()])

    @abstractmethod
    def tracker(self) -> Tracker: ...

    @abstractmethod
    def evidence(self, point: Point) -> float: ...

    @abstractmethod
    def threshold(self) -> float:
        """The rule holds while the evidence is above this."""

    @abstractmethod
    def _calibrate(self, recordings: Sequence[Recording]) -> None: ...

    def _choose(self, survey: ChannelSurvey) -> tuple[int, ...]:
        return (survey.best_channel(self.channel),)

    def steps_in(self, seconds: float) -> int:
        return window_length(max(1, round(seconds * self.rate_ / self.block_)))

    def trace(self, run: Recording) -> Trace:
        seen = [
            (rows.start + sample, point, not reason)
            for rows in run.segments()
            for sample, point, reason in _Points(self).push(run.values[rows], run.usable[rows])
        ]
        samples, points, ready = zip(*seen, strict=True) if seen else ((), (), ())
        coordinates = np.array(points).reshape(len(seen), len(self.tracker()(0.0)))
        return Trace(run, np.array(samples, int), coordinates, np.array(ready, bool))

    def _height_above_rest(self) -> "_HeightAboveRest":
        recent = self.steps_in(self.baseline) if self.baseline else 0
        return _HeightAboveRest(self.steps_in(self.warm_up), recent)

    def _calibration_traces(self, recordings: Sequence[Recording]) -> list[Trace]:
        traces = [self.trace(run) for run in recordings]
        task = self.labels_[1]
        seen = [set(each.cues()[each.ready]) for each in traces]
        if not any(task in cues for cues in seen):
            raise NirsBciError(
                f"no trial of '{task}' comes after the {self.warm_up:g} s of warm-up with a usable "
                f"signal in {listed(self.channels_)}; record some rest before the first trial"
            )
        if not any({task, REST} <= cues for cues in seen):
            raise NirsBciError(
                f"the method {self.name} measures a task against the rest around it, and files "
                f"share no baseline; record rest and trials of '{task}' in one run"
            )
        return traces

    def _chosen_task(self, recordings: Sequence[Recording]) -> str:
        tasks = task_names(recordings)
        if self.task is None and len(tasks) == 1:
            return tasks[0]
        if self.task is None:
            raise NirsBciError(
                f"the method {self.name} detects one task, but the data has {listed(tasks)}; "
                "choose one with --set task=NAME"
            )
        if self.task not in tasks:
            raise NirsBciError(f"the data has no task '{self.task}'; it has {listed(tasks)}")
        return self.task


class _HeightAboveRest:
    """Takes a smoothed level at each step from a cold start, since fNIRS has no absolute zero.

    Rest is the lower quartile of the last `recent` levels, which holds while a quarter of the time
    is rest. If `recent` is 0, it is their mean during warm-up.
    """

    def __init__(self, warm_steps: int, recent: int) -> None:
        self._warm_steps, self._length, self._steps = warm_steps, recent, 0
        self._recent: deque[float] = deque()
        self._sorted: list[float] = []

    def __call__(self, level: float) -> float:
        self._steps += 1
        if self._steps <= self._warm_steps // 2:  # Too few samples to have lost the pulse.
            return 0.0
        if self._length or self._steps <= self._warm_steps:
            self._recent.append(level)
            bisect.insort(self._sorted, level)
        if not self._length:
            return level - sum(self._recent) / len(self._recent)
        if len(self._recent) > self._length:
            del self._sorted[bisect.bisect_left(self._sorted, self._recent.popleft())]
        return level - self._sorted[len(self._sorted) // 4]


class _Points:
    """Runs the tracker on the detector's channels, afresh after they were out for long."""

    def __init__(self, detector: Detector) -> None:
        self._detector = detector
        self._indices = list(detector.indices_)
        self._blocks = BlockMeans(detector.block_)
        self._warm_steps = detector.steps_in(detector.warm_up)
        self._longest_outage = detector.steps_in(_LONGEST_OUTAGE)
        self._tracker, self._steps, self._steps_out = detector.tracker(), 0, 0

    def push(self, values: Floats, usable: Bools) -> Iterator[tuple[int, Point, str]]:
        """Each step's sample, its point, and why it cannot be judged, if so."""
        hbo = values[:, self._indices, 0]
        signal = hbo[:, 0] - hbo[:, 1:].sum(axis=1)
        is_out = ~usable[:, self._indices].all(axis=1)
        means, samples = self._blocks.push(np.column_stack([signal, is_out]))
        for sample, (level, share_out) in zip(samples.tolist(), means.tolist(), strict=True):
            if not share_out and self._steps_out > self._longest_outage:
                self._tracker, self._steps = self._detector.tracker(), 0
            self._steps += 1
            self._steps_out = self._steps_out + 1 if share_out else 0
            reason = WARMING_UP if self._steps < self._warm_steps else ""
            yield sample, self._tracker(level), POOR_SIGNAL if share_out else reason


class _DetectorStream:
    def __init__(self, detector: Detector) -> None:
        self._detector = detector
        self._points = _Points(detector)
        steps = round(detector.dwell * detector.rate_ / detector.block_, 9)
        self._dwell = Dwell(detector.labels_, 1 + steps)  # Timed from the first step that holds.

    def push(self, values: Floats, usable: Bools) -> list[Step]:
        return [self._decide(*seen) for seen in self._points.push(values, usable)]

    def _decide(self, sample: int, point: Point, reason: str) -> Step:
        strength = np.nan if reason else self._detector.evidence(point)
        leader, evidence = int(strength > self._detector.threshold()), np.array([np.nan, strength])
        return self._dwell.decide(sample, evidence, leader, reason or BELOW_THRESHOLD)
