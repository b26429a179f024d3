"""Markers whose timing shows that they are no tasks."""

import dataclasses
from collections import Counter
from collections.abc import Collection

import numpy as np

from nirs_bci_core.recording import Event
from nirs_bci_core.trials.markers import MOST, SHORTEST_TASK, Markers, quoted
from nirs_bci_core.trials.names import is_bookkeeping, names_no_task, words

_FEWEST_REGULAR = 3  # Trials of one label, beside which a single marker is a stray.
_LONGEST_EEG_PULSE = 0.25  # Seconds.
_LONGEST_LEAD = 3.5  # Seconds from a warning cue to its task.


def forget_pulse_widths(markers: Markers) -> None:
    """A trigger stays high for a moment, and MNE gives an onset 1 s, as EEG tasks may last."""
    pulses = {
        label: max(own)
        for label, own in markers.durations().items()
        if 0 < max(own) < (_LONGEST_EEG_PULSE if markers.is_eeg else SHORTEST_TASK)
    }
    markers.change(lambda e: dataclasses.replace(e, duration=0.0) if e.label in pulses else e)
    chosen = markers.named(markers.rules.tasks) or markers.counts().keys()
    if pulses and chosen <= pulses.keys() and not markers.rules.task_duration:
        markers.tell(
            f"the {max(pulses.values()):.2g} s of {quoted(chosen)} is a trigger pulse or a "
            "placeholder, and no task's length; pass --task-duration SECONDS, or --pair START=END"
        )


def ignore_session_codes(markers: Markers) -> None:
    """A stray code, and codes that stand only before and after a run's trials."""
    counts = markers.counts()
    regular = {label for label, count in counts.items() if count >= _FEWEST_REGULAR}
    if regular:
        _ignore(markers, [label for label in counts if counts[label] == 1], "marked only once")
    outer: set[str] = set()
    inner: set[str] = set()
    for run in markers.trials():
        own = Counter(event.label for event in run)
        onsets = [event.onset for event in run if own[event.label] >= _FEWEST_REGULAR]
        sides = Counter(
            (event.label, event.onset > onsets[0])
            for event in run
            if onsets and not onsets[0] < event.onset < onsets[-1]
        )
        for label, count in own.items():
            is_outer = count == bool(sides[label, False]) + bool(sides[label, True])
            (outer if is_outer else inner).add(label)
    _ignore(markers, outer - inner, "marked only before or after the trials")


def ignore_bursts(markers: Markers) -> None:
    """Key presses, or the stimuli within a block, follow each other faster than tasks can."""
    if markers.is_eeg:
        return
    close: Counter[str] = Counter()
    for run in markers.trials():
        last: dict[str, Event] = {}
        crowded = set()
        for event in run:
            before = last.get(event.label)
            if before and 0 < event.onset - before.onset < _LONGEST_LEAD:
                crowded |= {before, event}
            last[event.label] = event
        close.update(event.label for event in crowded)
    counts, untimed = markers.counts(), markers.untimed()
    bursts = [label for label in untimed if close[label] > 0.6 * counts[label]]
    reason = "marked in bursts, as key presses are"
    if any(any(markers.durations()[label]) for label in bursts):
        reason += " (their lengths overlap, and may be placeholders)"
    _ignore(markers, bursts, reason)


def join_bursts(markers: Markers) -> None:
    """The bursts that are left are blocks with a marker for each stimulus, or a bouncing key."""
    within = min(_LONGEST_LEAD, markers.rules.task_duration or np.inf)
    untimed, joined = set() if markers.is_eeg else markers.untimed(), set()
    for number, run in enumerate(markers.runs):
        bursts: list[list[Event]] = []
        last: dict[str, list[Event]] = {}
        for event in run:
            burst = last.get(event.label)
            if burst and event.label in untimed and event.onset - burst[-1].onset < within:
                burst.append(event)
                joined.add(event.label)
            else:
                last[event.label] = [event]
                bursts.append(last[event.label])
        long = Counter(burst[0].label for burst in bursts if len(burst) >= _FEWEST_REGULAR)
        every = Counter(burst[0].label for burst in bursts)
        blocks = {label for label in long if long[label] >= MOST * every[label]}
        markers.runs[number] = [_as_block(b) if b[0].label in blocks else b[0] for b in bursts]
    if joined:
        markers.tell(
            f"each burst of {quoted(joined)}, under {within:g} s apart, counts as one trial"
        )


def _as_block(burst: list[Event]) -> Event:
    """Its last stimulus lasts as long as the others."""
    if len(burst) < _FEWEST_REGULAR:
        return burst[0]
    length = (burst[-1].onset - burst[0].onset) * len(burst) / (len(burst) - 1)
    return dataclasses.replace(burst[0], duration=length) if length >= SHORTEST_TASK else burst[0]


def ignore_lead_ins(markers: Markers) -> None:
    """A warning cue comes a fixed moment before each task. A response is never that punctual."""
    if markers.is_eeg:
        return
    lags: dict[str, list[float]] = {}
    followers: dict[str, set[str]] = {}
    for event, following in markers.neighbours():
        lag = following.onset - event.onset
        if following.label != event.label and 0 < lag < _longest_lead(event.label):
            lags.setdefault(event.label, []).append(lag)
            followers.setdefault(event.label, set()).add(following.label)
    counts, untimed, durations = markers.counts(), markers.untimed(), markers.durations()
    leads = [
        label
        for label, own in lags.items()
        if len(own) >= max(_FEWEST_REGULAR, MOST * counts[label])
        and np.ptp(own) <= 0.1 + 1.01 * markers.period
        and (max(durations[label]) < _longest_lead(label) or label in untimed)
        and not followers[label] & lags.keys()
    ]
    _ignore(markers, leads, "marked just before each task, as a warning cue is")


def _longest_lead(label: str) -> float:
    return 3 * _LONGEST_LEAD if words(label) in (["cue"], ["warning"]) else _LONGEST_LEAD


def ignore_responses(markers: Markers) -> None:
    """Markers without a length, within the trials of others or beside tasks that have one."""
    given, untimed = markers.rules.task_duration, markers.untimed()
    within: Counter[str] = Counter()
    for run in markers.trials():
        running: list[Event] = []
        for event in run:
            running = [e for e in running[-20:] if e.onset + (given or e.duration) > event.onset]
            within[event.label] += any(
                each.label != event.label
                and (each.onset < event.onset or each.label not in untimed)
                for each in running
            )
            running.append(event)
    counts = markers.counts()
    suspects = counts if markers.placeholder() else untimed | {*filter(is_bookkeeping, counts)}
    responses = [label for label in suspects if within[label] >= MOST * counts[label]]
    _ignore(markers, responses, "marked within other trials, as responses are")
    if not given:
        instants = [label for label, own in markers.durations().items() if not any(own)]
        _ignore(markers, instants, "marked without a length, unlike the tasks")


def ignore_wrappers(markers: Markers) -> None:
    """An events.tsv may have a row for each block or trial, around that of the task."""
    around: Counter[str] = Counter()
    for run in markers.trials():
        ends = np.array([event.end for event in run if not names_no_task(event.label)])
        onsets = np.array([event.onset for event in run if not names_no_task(event.label)])
        for event in (each for each in run if names_no_task(each.label)):
            first = np.searchsorted(onsets, event.onset)
            around[event.label] += bool(first < len(ends) and ends[first] <= event.end)
    counts = markers.counts()
    wrappers = [label for label in around if around[label] >= MOST * counts[label]]
    _ignore(markers, wrappers, "which enclose other trials")


def _ignore(markers: Markers, labels: Collection[str], reason: str) -> None:
    """Unless no label would be left that occurs twice: so few markers show no pattern."""
    found, settled = set(labels) - markers.settled(), markers.settled()
    left = {label: count for label, count in markers.counts().items() if label not in found}
    if found and any(count > 1 or label in settled for label, count in left.items()):
        markers.drop(found)
        markers.tell_guess(f"ignored {quoted(found)}, {reason}")
