"""Stretches that are neither trained on nor scored."""

import dataclasses
from collections.abc import Sequence

import numpy as np

from nirs_bci_core.chunk import longest_dropout
from nirs_bci_core.errors import NirsBciError, warn
from nirs_bci_core.recording import Event, Recording

# The label of a trial that a file or a user has rejected. Its length may be unknown.
REJECTED = "BAD_trial"

_WITH_RESPONSE = "BAD_trial_and_response"
_RESPONSE = 6.0  # Seconds after a task in which the hemodynamic response is no rest.


def with_response(events: Sequence[Event], usual_duration: float) -> list[Event]:
    """Each rejected trial lasts until its response has faded, or until the next trial."""
    onsets = np.array([*sorted(event.onset for event in events if event.is_trial), np.inf])

    def lengthened(event: Event) -> Event:
        length = event.duration or usual_duration
        if event.label != REJECTED or not length:
            return event
        following = onsets[np.searchsorted(onsets, event.onset, side="right")]
        length = min(length + _RESPONSE, float(following) - event.onset)
        return Event(event.onset, length, _WITH_RESPONSE)

    return [lengthened(event) for event in events]


def spoiled_trials(run: Recording) -> set[Event]:
    """Those that a bad span touches. The label of a whole file only loses the span."""
    starts = np.array([span.onset for span in run.bad_spans])
    ends = np.array([span.end for span in run.bad_spans])
    return {
        trial
        for trial in run.trials
        if trial.duration < run.duration / 2
        and np.any((starts < trial.end - 1e-6) & (ends > trial.onset + 1e-6))
    }


def without_bad_spans(run: Recording) -> Recording:
    """With gaps for its bad spans and for the trials that they touch."""
    if not run.bad_spans:
        return run
    spoiled = spoiled_trials(run)
    if spoiled:
        warn(f"{run.name}: left out {len(spoiled)} of {len(run.trials)} trials, in bad spans")
    marked = [dataclasses.replace(e, label=REJECTED) if e in spoiled else e for e in run.events]
    events = with_response(marked, 0.0)
    kept = np.ones(len(run), bool)
    for span in (event for event in events if event.is_bad_span and event.end >= 0):
        start, stop = np.searchsorted(run.times, [span.onset, span.end])
        # Even one of no length is a break in the signal, too long to be bridged.
        kept[start : max(stop, start + 1 + longest_dropout(run.rate))] = False
    if not kept.any():
        raise NirsBciError(f"{run.name} lies wholly in bad spans")
    return dataclasses.replace(
        run.keeping(kept), events=tuple(event for event in events if not event.is_bad_span)
    )
