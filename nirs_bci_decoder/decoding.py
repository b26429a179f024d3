"""A whole recording through the pipeline that the live node runs."""

import numpy as np

from nirs_bci_core.recording import Event, Recording
from nirs_bci_decoder.decoded import Decoded
from nirs_bci_decoder.decoder_settings import DecoderSettings
from nirs_bci_decoder.method import Step
from nirs_bci_decoder.model import Model
from nirs_bci_decoder.pipeline.pipeline import Pipeline


def decode(
    model: Model,
    recording: Recording,
    chunk_size: int = 4096,
    *,
    settings: DecoderSettings | None = None,
) -> Decoded:
    """`settings` are the decoder node's parameters; they change the commands, and no label."""
    pipeline = Pipeline(model, settings or DecoderSettings(mode="direct"), recording.name)
    rows: list[int] = []
    steps: list[Step] = []
    commands: list[str] = []
    cues: list[str] = []
    row = 0
    markers = list(reversed(recording.events))
    for chunk in recording.chunks(chunk_size):
        times = recording.times[row : row + len(chunk)]
        while markers and markers[-1].onset <= times[-1]:
            marker = markers.pop()
            # A file's times may jitter, so its markers are placed by their first sample.
            sample = chunk.first_sample + int(np.searchsorted(times, marker.onset))
            pipeline.mark(Event(sample / chunk.rate, marker.duration, marker.label))
        outcome = pipeline.push(chunk)
        rows += [row + step.sample - chunk.first_sample for step in outcome.steps]
        steps += outcome.steps
        commands += outcome.commands
        cues += outcome.cues
        row += len(chunk)
    return Decoded(
        recording,
        rows=np.array(rows, dtype=int),
        labels=np.array([step.label for step in steps], dtype=object),
        evidence=np.array([step.evidence for step in steps]).reshape(-1, len(model.labels)),
        reasons=np.array([step.reason for step in steps], dtype=object),
        commands=np.array(commands, dtype=object),
        cues=np.array(cues, dtype=object),
        model_labels=model.labels,
    )
