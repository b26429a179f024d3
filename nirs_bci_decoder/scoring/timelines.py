"""From decoded runs to the timelines that are scored."""

import dataclasses
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from nirs_bci_core.labels import REST
from nirs_bci_core.recording import Event
from nirs_bci_decoder.decoding import Decoded
from nirs_bci_decoder.pipeline.status import Status
from nirs_bci_decoder.scoring.activations import Timeline
from nirs_bci_decoder.training_data.checks import has_one_cue, is_inside


@dataclass(frozen=True)
class Stretch:
    run: int
    start: float
    stop: float


def scored_timelines(
    runs: Sequence[Decoded],
    stretches: Sequence[Stretch] = (),
    output: Callable[[Decoded], Timeline] = Decoded.timeline,
) -> tuple[Timeline, ...]:
    """A timeline for each cued run, and one for all files that are labelled as a whole.

    Shifting the output within such a file changes nothing, so chance needs them laid end to end.
    Each of their `stretches`, or else each file, counts as a trial. Their task has no onset, so
    their warm-up is no delay and is left out.
    """
    stretches = stretches or [Stretch(n, 0.0, run.recording.duration) for n, run in enumerate(runs)]
    timelines = [_of_recorded_trials(run, output(run)) for run in runs]
    whole = [has_one_cue(run.recording) for run in runs]
    pieces = [
        _between(timelines[each.run], max(each.start, _warm_at(runs[each.run])), each.stop)
        for each in stretches
        if whole[each.run]
    ]
    pieces = [piece for piece in pieces if len(piece.times)]
    cued = [timeline for timeline, is_whole in zip(timelines, whole, strict=True) if not is_whole]
    return (*cued, _joined(pieces)) if pieces else tuple(cued or timelines)


def clipped(
    events: Sequence[Event], start: float, stop: float, shortest: float = 0.0
) -> tuple[Event, ...]:
    """The parts of the events from `start` to `stop`."""
    spans = ((max(event.onset, start), min(event.end, stop), event.label) for event in events)
    return tuple(Event(a, b - a, label) for a, b, label in spans if b - a > shortest)


def _of_recorded_trials(run: Decoded, timeline: Timeline) -> Timeline:
    trials = tuple(trial for trial in run.recording.trials if is_inside(trial, run.recording))
    return dataclasses.replace(timeline, trials=trials)


def _warm_at(run: Decoded) -> float:
    warm = run.times[run.statuses != Status.WARMING_UP.value]
    return float(warm[0]) if len(warm) else np.inf


def _between(timeline: Timeline, start: float, stop: float) -> Timeline:
    rows = slice(*np.searchsorted(timeline.times, [start, stop]))
    times = timeline.times[rows]
    trials = clipped(timeline.trials, times[0] if len(times) else start, stop)
    labels = timeline.labels[rows].copy()
    labels[-1:] = REST  # So that the next piece has an activation of its own, or none.
    return Timeline(times, labels, trials, stop)


def _joined(pieces: Sequence[Timeline]) -> Timeline:
    times, now = [], 0.0
    trials: list[Event] = []
    for piece in pieces:
        elapsed = piece.times - piece.times[0]
        times.append(now + elapsed)
        length = piece.end - piece.times[0]
        trials += [Event(now, length, trial.label) for trial in piece.trials[:1]]
        now += length
    return Timeline(
        np.concatenate(times), np.concatenate([p.labels for p in pieces]), tuple(trials), now
    )
