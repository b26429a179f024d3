"""The pipeline's first half: from chunks to decisions."""

import numpy as np

from nirs_bci_core.arrays import Bools, Floats
from nirs_bci_core.chunk import Chunk
from nirs_bci_core.errors import warn
from nirs_bci_core.labels import REST
from nirs_bci_core.montage import Kind
from nirs_bci_decoder.choosing.ticks import NoiseScreen
from nirs_bci_decoder.dropouts import Bridge, Dropouts
from nirs_bci_decoder.method import Step
from nirs_bci_decoder.model import Model
from nirs_bci_decoder.status import POOR_SIGNAL
from nirs_bci_decoder.training_data.signature import LEAST_USABLE_SHARE, ChannelMatch, Signature


class Decoder:
    """Decodes a stream. A long gap, a backward jump or another stream starts it afresh.

    A dropout of up to 0.5 s is bridged. No decision falls within it, so it starts no command.

    Parameters
    ----------
    model : Model
    data_name : str
        What error messages call the data.

    Attributes
    ----------
    starts : int
        How often decoding has started afresh.
    samples : tuple
        The last push's first sample, values and usable: bridged, and not yet preprocessed.
    channel_warning : str
        How the data's channels differ from the model's; empty if they do not.
    """

    def __init__(self, model: Model, data_name: str = "the data") -> None:
        self.model = model
        self.starts = 0
        self._data_name = data_name
        self._previous: Chunk | None = None
        self.channel_warning = ""
        self.samples: tuple[int, Floats, Bools]
        self._match: ChannelMatch | None = None
        self._first_sample = 0
        self._components = 1 if model.signature.kind is Kind.EEG else 2
        self._start()

    def push(self, chunk: Chunk) -> list[Step]:
        """The decisions that this chunk completes, with the stream's own sample numbers."""
        previous, self._previous = self._previous, None  # A refused chunk is a gap.
        is_alike = previous is not None and _is_alike(chunk, previous)
        if not is_alike:
            self.check_fits(chunk)
        lost = chunk.lost_since(previous)
        if lost is None:
            self._start()
            self._first_sample = chunk.first_sample
            self.starts += 1
        self._previous = chunk
        values, usable = chunk.values, chunk.usable
        if self._match is not None:
            values, usable = self._match.apply(values, usable)
        if not lost:
            return self._decide(values, usable, chunk.first_sample)
        values = np.concatenate([np.zeros((lost, *values.shape[1:])), values])
        usable = np.concatenate([np.zeros((lost, usable.shape[1]), bool), usable])
        return self._decide(values, usable, chunk.first_sample - lost, lost)

    def check_fits(self, chunk: Chunk) -> None:
        """Refuse data that the model was not made for, and note where its channels lie."""
        match = self.model.signature.match(Signature.of(chunk), self._data_name, "the model")
        warning = match.warning if match else ""
        if warning not in ("", self.channel_warning):
            warn(warning)
        self._match, self.channel_warning = match, warning

    def try_out(self) -> None:
        """Decode some silence, so that a damaged model fails now and not while a robot moves."""
        signature = self.model.signature
        shape = (int(min(30 * signature.rate, 4096)) + 1, len(signature.channels))
        self._decide(np.zeros((*shape, self._components)), np.ones(shape, bool), 0)
        self._previous = None

    def _start(self) -> None:
        self._is_poor = False
        signature = self.model.signature
        self._dropouts = Dropouts(signature.rate, len(signature.channels), self._components)
        profile = self.model.responses
        self._screen = profile and NoiseScreen(profile.roughness, signature.rate)
        self._held = Bridge(len(signature.channels), self._components)
        self._transforms = [step.start() for step in self.model.preprocessors]
        self._stream = self.model.method.start()

    def _decide(
        self, values: Floats, usable: Bools, first_sample: int, lost: int = 0
    ) -> list[Step]:
        """The first `lost` rows stand for samples that never came."""
        values, present = self._dropouts.push(values, usable)
        usable = present
        self.samples = (first_sample, values, present)
        if self._screen:  # A few noisy channels would drown a mental stop.
            values, usable = self._held.push(values, self._screen.push(values, present))
        for transform in self._transforms:
            values, usable = transform.push(values, usable)
        steps = [
            Step(self._first_sample + int(sample), label, evidence, reason)
            for sample, label, evidence, reason in self._stream.push(values, usable)
        ]
        was_poor, self._is_poor = self._is_poor, False
        bridged = self._dropouts.bridged
        if bridged is None:
            return steps
        poor = present.mean(axis=1) < LEAST_USABLE_SHARE
        # A fault among the lost samples is told at the first one that came.
        poor[lost], poor[:lost], bridged[:lost] = poor[: lost + 1].any(), was_poor, True
        self._is_poor = bool(poor[-1])
        steps = [step for step in steps if not bridged[step.sample - first_sample]]
        return self._with_faults(steps, poor, was_poor, first_sample)

    def _with_faults(
        self, steps: list[Step], poor: Bools, was_poor: bool, first_sample: int
    ) -> list[Step]:
        """A fault gets a step at its first sample, so that no chunk can hide it between two."""
        onsets = first_sample + np.flatnonzero(poor & ~np.append(was_poor, poor[:-1]))
        no_evidence = np.full(len(self.model.labels), np.nan)
        by_sample = {at: Step(at, REST, no_evidence, POOR_SIGNAL) for at in onsets.tolist()}
        for step in steps:
            is_poor = poor[step.sample - first_sample]
            by_sample[step.sample] = (
                step._replace(label=REST, reason=POOR_SIGNAL) if is_poor else step
            )
        return [by_sample[at] for at in sorted(by_sample)]


def _is_alike(chunk: Chunk, other: Chunk) -> bool:
    return (
        chunk.montage is other.montage
        and chunk.rate == other.rate
        and chunk.unit == other.unit
        and chunk.kind is other.kind
    )
