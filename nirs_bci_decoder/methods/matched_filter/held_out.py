"""Deciding on each stretch of trials with filters and thresholds that were set without it."""

from collections.abc import Callable, Sequence
from itertools import pairwise

import numpy as np

from nirs_bci_core.arrays import Bools, Floats, Texts
from nirs_bci_core.labels import REST
from nirs_bci_core.recording import Recording
from nirs_bci_decoder.decoded import Decoded
from nirs_bci_decoder.held_out import HeldOut
from nirs_bci_decoder.methods.matched_filter.examples import Examples
from nirs_bci_decoder.methods.matched_filter.features import MEMORY
from nirs_bci_decoder.methods.matched_filter.moments import Moments
from nirs_bci_decoder.methods.matched_filter.readout import Readout
from nirs_bci_decoder.methods.matched_filter.switch import Switch
from nirs_bci_decoder.status import BELOW_THRESHOLD, POOR_SIGNAL, WARMING_UP

_FOLDS = 8
# Seconds for which the switch runs ahead of a stretch, so that a task may be on as it begins.
_LEAD_IN = 60.0

# From examples and their held-out evidence to the place of a peak and a threshold for each task.
Tune = Callable[[Examples, Floats], tuple[int, Floats]]
MakeSwitch = Callable[[list[float]], Switch]


def held_out_evidence(
    examples: Examples, learn_from: Callable[[Bools], Moments], usable: Bools | None = None
) -> Floats:
    """Steps by peaks by tasks. Each stretch is scored by filters that saw none of its samples.

    `usable` marks the channels to use; all that the filters know, if it is left out.
    """
    times = examples.times
    evidence = np.zeros(examples.wanted.shape)
    for start, stop in _stretches(examples):
        apart = (times < start - MEMORY) | (times >= stop + MEMORY)
        inside = examples.between(start, stop) & examples.ready
        if (apart & examples.ready).any():
            readout = Readout(learn_from(apart), usable)
            scores = readout.evidence_of_all(examples.features[inside])
            evidence[inside] = scores.reshape(-1, *evidence.shape[1:])
    return evidence


def held_out_decisions(
    recordings: Sequence[Recording],
    examples: Examples,
    evidence: Floats,
    tune: Tune,
    make_switch: MakeSwitch,
    shown_peak: int = 0,
) -> HeldOut:
    """However `tune` works, it never sees the stretch that its answer is used on.

    The evidence that comes with the decisions is that of one peak throughout, `shown_peak`.
    """
    stretches = _stretches(examples)
    labels = np.full(len(evidence), REST, dtype=object)
    for start, stop in stretches:
        inside, others = examples.between(start, stop), examples.without(start, stop)
        if not others.rest_seconds:
            continue
        peak, thresholds = tune(others, np.where(inside[:, None, None], 0.0, evidence))
        running = examples.between(start - _LEAD_IN, stop)
        said = switched(make_switch, thresholds, examples, evidence[:, peak], running)
        labels[inside] = said[inside]
    basis = f"holding out each of {len(stretches)} stretches of trials in turn"
    runs = _by_run(recordings, examples, evidence[:, shown_peak], labels)
    return HeldOut((REST, *examples.tasks), runs, basis)


def switched(
    make_switch: MakeSwitch, thresholds: Floats, examples: Examples, evidence: Floats, rows: Bools
) -> Texts:
    """The label at each step, from a switch that runs over `rows` and is at rest elsewhere."""
    labels = np.full(len(evidence), REST, dtype=object)
    is_running = rows & examples.ready
    switch, runs_at, step = make_switch(thresholds.tolist()), [*is_running.tolist(), False], 0
    # A switch that is off stays off below its thresholds, so most steps need no visit.
    for start in np.flatnonzero(is_running & (evidence > thresholds).any(axis=1)).tolist():
        if start < step:
            continue
        step = start
        while runs_at[step] and (task := switch.push(evidence[step].tolist())) is not None:
            labels[step] = examples.tasks[task]
            step += 1
        switch.release()
        step += 1
    return labels


def _stretches(examples: Examples) -> list[tuple[float, float]]:
    onsets = [trial.onset for trial in examples.trials]
    cuts = [part[0] for part in np.array_split(onsets, min(_FOLDS, len(onsets)))[1:]]
    return list(pairwise([-np.inf, *cuts, np.inf]))


def _by_run(
    recordings: Sequence[Recording], examples: Examples, evidence: Floats, labels: Texts
) -> tuple[Decoded, ...]:
    reasons = np.where(labels == REST, BELOW_THRESHOLD, "").astype(object)
    reasons[~examples.ready] = POOR_SIGNAL
    reasons[~examples.warm] = WARMING_UP
    by_label = np.full((len(evidence), 1 + len(examples.tasks)), np.nan)
    by_label[examples.ready, 1:] = evidence[examples.ready]
    columns = (examples.rows, labels, by_label, reasons)
    return tuple(
        Decoded(recording, *(column[examples.runs == number] for column in columns))
        for number, recording in enumerate(recordings)
    )
