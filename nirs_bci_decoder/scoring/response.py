"""Whether a task's evidence rises after its cues, whatever the thresholds made of it."""

from collections.abc import Sequence

import numpy as np

from nirs_bci_core.labels import REST
from nirs_bci_decoder.decoding import Decoded
from nirs_bci_decoder.scoring.activations import RESPONSE_LAG

# Seconds after an onset between which the response is looked for. People and methods differ.
_SPANS = ((4.0, 8.0), (7.0, 11.0))


def response_heights(runs: Sequence[Decoded], labels: Sequence[str]) -> dict[str, float]:
    """How far each task's evidence after its onsets is above its mean, in standard errors.

    Of an early and a late span, the higher counts. The noise is the evidence's own deviation at
    rest, so a method's scale does not matter. `labels` names the columns of the evidence.
    A task with nothing to measure is left out.
    """
    evidence = np.concatenate([run.evidence for run in runs])
    at_rest = np.concatenate(
        [run.recording.cues(extend=RESPONSE_LAG)[run.rows] == REST for run in runs]
    )
    heights: dict[str, float] = {}
    for column, task in list(enumerate(labels))[1:]:
        is_known = np.isfinite(evidence[:, column])
        resting = evidence[is_known & at_rest, column]
        if len(resting) < 2 or resting.std() == 0:
            continue
        for span in _SPANS:
            if responses := [each for run in runs for each in _responses(run, task, column, span)]:
                rise = np.mean(responses) - evidence[is_known, column].mean()
                height = float(rise / resting.std() * np.sqrt(len(responses)))
                heights[task] = max(height, heights.get(task, height))
    return heights


def _responses(run: Decoded, task: str, column: int, span: tuple[float, float]) -> list[float]:
    """The mean evidence in each trial of the task that has any."""
    times, means = run.times, []
    for trial in run.recording.trials:
        rows = slice(*np.searchsorted(times, np.add(trial.onset, span)))
        evidence = run.evidence[rows, column]
        if trial.label == task and np.isfinite(evidence).any():
            means.append(float(evidence[np.isfinite(evidence)].mean()))
    return means
