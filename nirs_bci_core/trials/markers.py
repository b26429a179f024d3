"""The markers of several runs, while they are being turned into trials."""

import dataclasses
import shlex
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from itertools import pairwise

import numpy as np

from nirs_bci_core.errors import NirsBciError, warn
from nirs_bci_core.labels import REST, plain_label
from nirs_bci_core.montage import Kind, listed
from nirs_bci_core.recording import Event, Recording
from nirs_bci_core.trials.bad_spans import REJECTED, with_response
from nirs_bci_core.trials.rules import TrialRules, matching

# No task that fNIRS can see is shorter, in seconds.
SHORTEST_TASK = 2.0
# The share of a label's markers that must fit a pattern; people miss a key now and then.
MOST = 0.8
# What NIRx Aurora, Homer3 and MNE-NIRS write for a marker that has no length, in seconds.
_PLACEHOLDERS = (5.0, 10.0)


class Markers:
    """Making one applies the rules that name labels, and `finish` applies the others."""

    def __init__(self, runs: Sequence[Recording], rules: TrialRules, known: Iterable[str]) -> None:
        # Homer3 writes some twice.
        self.runs = [sorted({each for each in run.events if not each.is_light}) for run in runs]
        self.rules = rules
        self.name = listed([run.name for run in runs], 2)
        self.is_eeg = any(run.kind is Kind.EEG for run in runs)
        self.lengths = [run.duration for run in runs]
        self.period = max((1 / run.rate for run in runs), default=0.0)
        self.paired: set[str] = set()  # Labels whose lengths come from the markers that end them.
        self.controls: set[float] = set()  # The onsets of rest that stands in for a task.
        self._seen = {event.label for run in self.runs for event in run}
        self._names: dict[str, str] = {}
        self._known = set(known)
        self.rename({label: REST for label in self._seen if plain_label(label) == REST})
        self.rename(
            {old: new for key, new in rules.rename.items() for old in matching([key], self._seen)}
        )
        self.drop(self.named(rules.ignore))
        ends: dict[str, str] = {}
        for start, end in rules.pair.items():
            if len(found := self.named([end])) > 1:  # Any of them ends a trial.
                self.rename(dict.fromkeys(found, min(found)))
            ends |= dict.fromkeys(
                self.named([start]) - found or self.named([start]), min(found or {end})
            )
        self.pair(ends)
        self.rename(dict.fromkeys(self.named(rules.rest), REST))

    def named(self, patterns: Iterable[str]) -> set[str]:
        """Today's labels for `patterns`, which may give the old name or the new."""
        return {self._names.get(label, label) for label in matching(patterns, self._seen)}

    def counts(self) -> Counter[str]:
        """Of the labels that may still be tasks."""
        return Counter(event.label for run in self.trials() for event in run)

    def trials(self) -> list[list[Event]]:
        return [[event for event in run if event.is_trial] for run in self.runs]

    def neighbours(self) -> list[tuple[Event, Event]]:
        """Each trial with the next of its run."""
        return [pair for run in self.trials() for pair in pairwise(run)]

    def durations(self) -> dict[str, list[float]]:
        found: dict[str, list[float]] = {}
        for run in self.trials():
            for event in run:
                found.setdefault(event.label, []).append(event.duration)
        return found

    def settled(self) -> set[str]:
        """The labels that are known to be tasks, of which nothing else is to be inferred."""
        rules = self.rules
        given = self.named([*rules.tasks, *rules.leave_out, *rules.pair])
        wholes = {
            event.label
            for run, length in zip(self.runs, self.lengths, strict=True)
            for event in run
            if event.duration > length / 2 and len(run) == 1
        }
        return given | wholes | self._known

    def untimed(self) -> set[str]:
        """The labels without lengths of their own. Recorders give all codes one placeholder."""
        durations = self.durations()
        lengths = {round(each, 2) for own in durations.values() for each in own if each}
        return {
            label
            for label, own in durations.items()
            if not any(own) or (len(lengths) == 1 and is_code(label))
        } - self.paired

    def placeholder(self) -> float | None:
        """The one length of all markers, if recorders are known to write it."""
        lengths = {each for own in self.durations().values() for each in own}
        return lengths.pop() if len(lengths) == 1 and lengths <= {*_PLACEHOLDERS} else None

    def tell(self, message: str) -> None:
        warn(f"{self.name}: {message}")

    def tell_guess(self, message: str) -> None:
        """Of which labels are tasks. Whoever has named them need not be told."""
        if not self.rules.tasks:
            self.tell(f"{message}; --tasks names the tasks, if that is wrong")

    def change(self, changed: Callable[[Event], Event]) -> None:
        self.runs = [sorted(map(changed, run)) for run in self.runs]

    def rename(self, names: Mapping[str, str]) -> None:
        self.change(lambda e: dataclasses.replace(e, label=names.get(e.label, e.label)))
        self._names = {**names, **{old: names.get(new, new) for old, new in self._names.items()}}
        self._seen |= set(names.values())

    def drop(self, labels: Collection[str]) -> None:
        self.runs = [[event for event in run if event.label not in labels] for run in self.runs]

    def pair(self, ends: Mapping[str, str]) -> None:
        """`ends` maps the label of a start to that of its end. A start without one is rejected."""
        unended: list[Event] = []
        closers = set(ends.values())
        for number, run in enumerate(self.runs):
            events: list[Event] = []
            running: dict[str, Event] = {}  # By the label that will end it.
            # At one instant, the end of a trial comes before the start of the next.
            for event in sorted(run, key=lambda each: (each.onset, each.label in ends)):
                start = running.pop(event.label, None)
                if start:
                    events.append(Event(start.onset, event.onset - start.onset, start.label))
                if event.label in ends and not (start and start.label == event.label):
                    if earlier := running.get(ends[event.label]):
                        unended.append(earlier)
                        events.append(Event(earlier.onset, 0.0, REJECTED))
                    running[ends[event.label]] = event
                elif event.label not in closers or not event.is_trial:
                    events.append(event)
            unended += running.values()
            events += [Event(each.onset, 0.0, REJECTED) for each in running.values()]
            self.runs[number] = sorted(events)
        self.paired |= set(ends)
        if unended:
            self.tell(
                f"left out {len(unended)} trial{'s' * (len(unended) > 1)} without an end, such as "
                f"'{unended[0].label}' at {unended[0].onset:g} s"
            )

    def check_rules(self) -> None:
        """A slip in a label would silently train something else."""
        rules = self.rules
        known = listed(sorted(self._seen), 12) or "none"
        for pattern in (*rules.tasks, *rules.pair, *rules.pair.values()):
            if not self.named([pattern]):
                raise NirsBciError(f"{self.name}: no marker is '{pattern}'; the labels are {known}")
        for pattern in (*rules.rename, *rules.rest, *rules.ignore, *rules.leave_out):
            if not self.named([pattern]):
                self.tell(f"no marker is '{pattern}'; the labels are {known}")

    def finish(self) -> None:
        rules = self.rules
        left_out = self.named(rules.leave_out)
        if rules.tasks:
            self.drop(self.counts().keys() - self.named(rules.tasks) - left_out)
        if duration := rules.task_duration:
            self.change(lambda e: dataclasses.replace(e, duration=duration) if e.is_trial else e)
        lengths = [each for own in self.durations().values() for each in own if each]
        usual = float(np.median(lengths or [0.0]))
        self.rename(dict.fromkeys(left_out, REJECTED))
        spans = [Event(start, end - start, "BAD_span") for start, end in rules.spans()]
        self.runs = [sorted(with_response(run, usual) + spans) for run in self.runs]


def is_code(label: str) -> bool:
    """Whether it is a trigger's number, such as 4, 4.0 or S 4, and no name that someone chose."""
    return label.removeprefix("Stimulus/").lstrip("SR ").replace(".", "", 1).isdecimal()


def quoted(labels: Iterable[str]) -> str:
    return listed([f"'{label}'" for label in sorted(labels)])


def flag(name: str, values: Iterable[str]) -> str:
    """As it can be pasted into a shell."""
    return f"--{name} {shlex.quote(','.join(sorted(values)[:20]))}"
