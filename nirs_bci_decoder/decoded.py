"""The decisions on a whole recording, as tables and timelines."""

from collections import Counter
from dataclasses import dataclass, field
from itertools import groupby, pairwise

import numpy as np

from nirs_bci_core.arrays import Floats, Ints, Texts
from nirs_bci_core.chunk import longest_dropout
from nirs_bci_core.labels import NO_COMMAND, REST
from nirs_bci_core.recording import Recording
from nirs_bci_decoder.scoring.activations import Timeline
from nirs_bci_decoder.status import Status, status_of


def _left_out() -> Texts:
    return np.empty(0, object)


@dataclass(frozen=True, eq=False, repr=False)
class Decoded:
    """The decisions on a whole recording, a row for each.

    Attributes
    ----------
    recording : Recording
    rows : int array, shape (decisions,)
        The newest sample used, as a row of the recording.
    labels, reasons : str array, shape (decisions,)
    evidence : float array, shape (decisions, labels of the model)
    commands : str array, shape (decisions,)
        What the selection mode sends; "" for none.
    cues : str array, shape (decisions,)
        The task that was being cued, or "rest".
    model_labels : tuple of str
        The columns of `evidence`.
    """

    recording: Recording
    rows: Ints
    labels: Texts
    evidence: Floats
    reasons: Texts
    commands: Texts = field(default_factory=_left_out)
    cues: Texts = field(default_factory=_left_out)
    model_labels: tuple[str, ...] = ()

    def __repr__(self) -> str:
        counts = f"{len(self.rows)} decisions; activations: {self.activations()}"
        return f"<Decoded {self.recording.name}: {counts}>"

    def activations(self) -> dict[str, int]:
        """How often each task began."""
        begun = Counter(label for label, _ in groupby(self.labels))
        return {task: begun[task] for task in self.model_labels[1:]}

    def table(self) -> list[dict[str, float | str]]:
        """A row for each decision, as `pandas.DataFrame` takes them."""
        columns = {"time": self.times, "label": self.labels, "reason": self.reasons}
        for label, evidence in zip(self.model_labels, self.evidence.T, strict=True):
            columns[f"evidence_{label}"] = evidence
        columns |= {"status": self.statuses, "command": self.commands, "cue": self.cues}
        rows = zip(*(column.tolist() for column in columns.values()), strict=True)
        return [dict(zip(columns, row, strict=True)) for row in rows]

    @property
    def times(self) -> Floats:
        """Seconds from the first sample to the newest sample used."""
        times: Floats = self.recording.times[self.rows]
        return times

    @property
    def statuses(self) -> Texts:
        """Each decision's `Status`, as its text."""
        pairs = zip(self.labels, self.reasons, strict=True)
        statuses = (status_of(why) if label == REST else Status.TASK for label, why in pairs)
        return np.array([status.value for status in statuses], dtype=object)

    def timeline(self) -> Timeline:
        """The label in force at every sample; rest before the first decision and after a reset."""
        return self._held(self.labels)

    def command_timeline(self) -> Timeline:
        """The command in force at every sample, with "rest" for none."""
        return self._held(np.where(self.commands == NO_COMMAND, REST, self.commands))

    def _held(self, column: Texts) -> Timeline:
        recording = self.recording
        held = np.full(len(recording), REST, dtype=object)
        lost = np.diff(recording.sample_numbers) - 1
        resets = np.flatnonzero((lost < 0) | (lost > longest_dropout(recording.rate))) + 1
        for start, stop in pairwise([0, *resets.tolist(), len(recording)]):
            inside = slice(*np.searchsorted(self.rows, [start, stop]))
            rows = self.rows[inside]
            if len(rows):
                spans = np.diff(rows, append=stop)
                held[rows[0] : stop] = np.repeat(column[inside], spans)
        return Timeline(recording.times, held, recording.trials, recording.duration)
