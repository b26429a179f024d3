"""The one causal path from chunks to decisions, for the live node and for files alike."""

from dataclasses import dataclass

import numpy as np

from nirs_bci_core.arrays import Bools, Floats, Ints
from nirs_bci_core.chunk import Chunk
from nirs_bci_core.labels import REST
from nirs_bci_core.montage import Kind
from nirs_bci_core.recording import Recording
from nirs_bci_decoder.method import POOR_SIGNAL, Step
from nirs_bci_decoder.model import Model
from nirs_bci_decoder.pipeline.channel_bridge import Bridge
from nirs_bci_decoder.scoring.activations import Timeline
from nirs_bci_decoder.training_data.signature import Signature

# With a smaller share of usable channels than this, no method is believed.
LEAST_USABLE_SHARE = 0.5


class Decoder:
    """Decodes a stream. A gap, a backward jump or another stream starts it afresh."""

    def __init__(self, model: Model, data_name: str = "the data") -> None:
        self.model = model
        self.starts = 0  # How often decoding has started afresh.
        self.signal_is_poor = False  # At the newest sample, which may lie between two steps.
        self._data_name = data_name
        self._previous: Chunk | None = None
        self._order: list[int] | None = None
        self._first_sample = 0
        self._components = 1 if model.signature.kind is Kind.EEG else 2
        self._start()

    def push(self, chunk: Chunk) -> list[Step]:
        """The decisions that this chunk completes, with the stream's own sample numbers."""
        previous, self._previous = self._previous, None  # A refused chunk is a gap.
        is_alike = previous is not None and _is_alike(chunk, previous)
        if not is_alike:
            self.check_fits(chunk)
        if not chunk.continues(previous):
            self._start()
            self._first_sample = chunk.first_sample
            self.starts += 1
        self._previous = chunk
        values, usable = chunk.values, chunk.usable
        if self._order is not None:
            values, usable = values[:, self._order], usable[:, self._order]
        return self._decide(values, usable, chunk.first_sample)

    def check_fits(self, chunk: Chunk) -> None:
        """Refuse data that the model was not made for, and note the order of its channels."""
        signature = self.model.signature
        self._order = signature.channel_order(Signature.of(chunk), self._data_name, "the model")

    def try_out(self) -> None:
        """Decode some silence, so that a damaged model fails now and not while a robot moves."""
        signature = self.model.signature
        shape = (int(min(30 * signature.rate, 4096)) + 1, len(signature.channels))
        self._decide(np.zeros((*shape, self._components)), np.ones(shape, bool), 0)
        self._previous = None

    def _start(self) -> None:
        self._bridge = Bridge(len(self.model.signature.channels), self._components)
        self._transforms = [step.start() for step in self.model.preprocessors]
        self._stream = self.model.method.start()

    def _decide(self, values: Floats, usable: Bools, first_sample: int) -> list[Step]:
        values, usable = self._bridge.push(values, usable)
        poor = None if self._bridge.passed_all else usable.mean(axis=1) < LEAST_USABLE_SHARE
        self.signal_is_poor = poor is not None and bool(poor[-1])
        for transform in self._transforms:
            values, usable = transform.push(values, usable)
        steps = []
        for step in self._stream.push(values, usable):
            sample = self._first_sample + int(step.sample)
            if poor is not None and poor[sample - first_sample]:
                steps.append(Step(sample, REST, step.evidence, POOR_SIGNAL))
            else:
                steps.append(Step(sample, step.label, step.evidence, step.reason))
        return steps


def _is_alike(chunk: Chunk, other: Chunk) -> bool:
    return (
        chunk.montage is other.montage
        and chunk.rate == other.rate
        and chunk.unit == other.unit
        and chunk.kind is other.kind
    )


@dataclass(frozen=True, eq=False)
class Decoded:
    """The decisions on a whole recording, a row for each."""

    recording: Recording
    rows: Ints  # The newest sample used, as a row of the recording.
    labels: Ints  # An array of `str` objects, as is `reasons`.
    evidence: Floats  # Rows by the model's labels.
    reasons: Ints

    @property
    def times(self) -> Floats:
        """Seconds from the first sample to the newest sample used."""
        times: Floats = self.recording.times[self.rows]
        return times

    def timeline(self) -> Timeline:
        """The label in force at every sample; rest before the first decision and after a gap."""
        recording = self.recording
        labels = np.full(len(recording), REST, dtype=object)
        for segment in recording.segments():
            inside = slice(*np.searchsorted(self.rows, [segment.start, segment.stop]))
            rows = self.rows[inside]
            if len(rows):
                spans = np.diff(rows, append=segment.stop)
                labels[rows[0] : segment.stop] = np.repeat(self.labels[inside], spans)
        return Timeline(recording.times, labels, recording.trials, recording.duration)


def decode(model: Model, recording: Recording, chunk_size: int = 4096) -> Decoded:
    decoder = Decoder(model, recording.name)
    rows: list[int] = []
    steps: list[Step] = []
    row = 0
    for chunk in recording.chunks(chunk_size):
        new = decoder.push(chunk)
        rows += [row + step.sample - chunk.first_sample for step in new]
        steps += new
        row += len(chunk)
    return Decoded(
        recording,
        rows=np.array(rows, dtype=int),
        labels=np.array([step.label for step in steps], dtype=object),
        evidence=np.array([step.evidence for step in steps]).reshape(-1, len(model.labels)),
        reasons=np.array([step.reason for step in steps], dtype=object),
    )
