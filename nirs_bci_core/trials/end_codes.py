"""Codes that end a task, told by their timing."""

import dataclasses
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from nirs_bci_core.labels import REST
from nirs_bci_core.trials.markers import MOST, SHORTEST_TASK, Markers, flag, is_code, quoted

_FEWEST_PAIRS = 2
_FEWEST_TOGGLES = 6


@dataclass(frozen=True)
class _Ending:
    """A label that follows every marker of `starts`, and hardly any other."""

    label: str
    starts: frozenset[str]
    lengths: list[float]  # From each start to it.
    pauses: list[float]  # From it to the next marker.
    slack: float

    @property
    def length(self) -> float:
        return float(np.median(self.lengths))

    @property
    def is_steady(self) -> bool:
        return self._share_at(self.lengths, self.length) >= MOST

    def falls_at(self, duration: float) -> bool:
        return self._share_at(self.lengths, duration) >= MOST

    def falls_near(self, duration: float) -> bool:
        """As when an operator presses a key."""
        is_near = np.abs(np.subtract(self.lengths, duration)) <= 0.2 * duration
        return abs(self.length - duration) <= self.slack + 0.5 and np.mean(is_near) >= MOST

    @property
    def has_own_rhythm(self) -> bool:
        """Two tasks that take turns are as far from each other in both directions."""
        is_even = self._share_at(self.pauses, self.length, 3) >= 0.5
        return self.is_steady and len(self.pauses) >= _FEWEST_PAIRS and not is_even

    def _share_at(self, values: list[float], wanted: float, width: float = 1) -> float:
        slack = width * (self.slack + 0.03 * wanted)
        return float(np.mean(np.abs(np.subtract(values or [np.inf], wanted)) <= slack))

    @property
    def as_flag(self) -> str:
        return flag("pair", (f"{start}={self.label}" for start in self.starts))


def pair_by_timing(markers: Markers) -> None:
    given, durations = markers.rules.task_duration, markers.durations()
    chosen = markers.named(markers.rules.tasks)
    if chosen and given:
        return
    first = Counter(run[0].label for run in markers.trials() if run)
    # A run begins with a start more often than with an end.
    endings = sorted(_endings(markers), key=lambda each: (first[each.label], each.length))
    taken: set[str] = set()
    for ending in endings:
        if taken & {ending.label, *ending.starts} or ending.label in markers.settled():
            continue
        stated = given or max(durations[min(ending.starts)])
        has_rival = any(other.falls_at(stated) for other in endings if other.label in ending.starts)
        is_by_hand = given and not markers.is_eeg and ending.falls_near(given)
        if ending.falls_at(stated) or is_by_hand or (ending.has_own_rhythm and not has_rival):
            taken |= {ending.label, *ending.starts}
            markers.pair(dict.fromkeys(ending.starts, ending.label))
            own = "" if chosen else "; --tasks names the tasks, if that is wrong"
            markers.tell(
                f"'{ending.label}' comes {ending.length:.3g} s after each {quoted(ending.starts)}, "
                f"so it is taken for the task's end, as with {ending.as_flag}{own}"
            )
    for ending in endings:
        if not chosen and not taken & {ending.label, *ending.starts}:
            taken |= {ending.label, *ending.starts}
            is_unnamed = is_code(ending.label) or len(ending.label) == 1
            if ending.label not in markers.settled() and (is_unnamed or not given):
                markers.tell(
                    f"'{ending.label}' follows each {quoted(ending.starts)}; if it ends that task, "
                    f"pass {ending.as_flag}, or else {flag('tasks', markers.counts())}"
                )


def _endings(markers: Markers) -> Iterator[_Ending]:
    counts, untimed = markers.counts(), markers.untimed()
    lags: dict[str, dict[str, list[float]]] = {}  # By a label, and by the label before it.
    pauses: dict[str, list[float]] = {}
    for event, following in markers.neighbours():
        lag = following.onset - event.onset
        lags.setdefault(following.label, {}).setdefault(event.label, []).append(lag)
        pauses.setdefault(event.label, []).append(lag)
    for label in sorted(untimed & lags.keys()):
        starts = {
            start: own
            for start, own in lags[label].items()
            if start in untimed - {label}
            and len(own) >= MOST * counts[start] - 1
            and 2 * len(own) > counts[start]
        }
        lengths = [lag for own in starts.values() for lag in own]
        is_regular = len(lengths) >= max(_FEWEST_PAIRS, MOST * (counts[label] - len(markers.runs)))
        if is_regular and np.median(lengths) >= SHORTEST_TASK:
            slack = 0.25 + markers.period
            yield _Ending(label, frozenset(starts), lengths, pauses.get(label, []), slack)


def end_at_rest(markers: Markers) -> None:
    """A task of unknown length lasts until rest, if rest is marked after nearly every trial."""
    ends = [
        {
            event: following.onset - event.onset
            for event, following in pairwise(each for each in run if not each.is_bad_span)
            if event.is_trial
            and not event.duration
            and following.label == REST
            and following.onset not in markers.controls
        }
        for run in markers.runs
    ]
    ended, counts = Counter(event.label for own in ends for event in own), markers.counts()
    for number, own in enumerate(ends):
        usual = float(np.median(list(own.values()) or [0.0]))
        markers.runs[number] = [
            dataclasses.replace(event, duration=own.get(event, usual))
            if not event.duration and ended[event.label] >= max(1, MOST * counts[event.label])
            else event
            for event in markers.runs[number]
        ]


def pair_toggles(markers: Markers) -> None:
    """One code for both start and end: its steps are by turns a task and a rest."""
    steps: dict[str, list[list[float]]] = {}
    for run in markers.trials():
        onsets: dict[str, list[float]] = {}
        for event in run:
            onsets.setdefault(event.label, []).append(event.onset)
        for label, own in onsets.items():
            tasks, rests = steps.setdefault(label, [[], []])
            tasks += np.diff(own)[::2].tolist()
            rests += np.diff(own)[1::2].tolist()
    for label in sorted(markers.untimed()):
        tasks, rests = steps[label]
        if len(tasks) + len(rests) + 1 < _FEWEST_TOGGLES or not rests:
            continue
        length = float(np.median(tasks))
        slack = 0.25 + markers.period + 0.03 * length
        if np.ptp(tasks) > 2 * slack or np.min(np.abs(np.subtract(rests, length))) <= 2 * slack:
            continue
        as_flag = flag("pair", [f"{label}={label}"])
        said = f"'{label}' comes in pairs {length:.3g} s apart"
        if abs((markers.rules.task_duration or np.inf) - length) <= slack:
            markers.pair({label: label})
            markers.tell(f"{said}, so the second is taken for the task's end, as with {as_flag}")
        else:
            markers.tell(f"{said}; if the second ends the task, pass {as_flag}")
