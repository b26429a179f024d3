"""BrainVision EEG, through MNE. The .vhdr file stands for the three."""

import configparser
import dataclasses
import re
from pathlib import Path

from nirs_bci_core.optional import require
from nirs_bci_core.recording import Recording
from nirs_bci_driver.formats.fif import from_raw
from nirs_bci_driver.formats.options import ReadOptions

_TITLE = re.compile(rb"Brain ?Vision [\w -]*Header File")


def recognises(path: Path, head: bytes) -> bool:
    return _TITLE.search(head[:100]) is not None


def read(path: Path, options: ReadOptions) -> Recording:
    try:
        raw = require("mne").io.read_raw_brainvision(path, verbose="error")
    except configparser.Error as error:
        raise ValueError(error) from error
    recording = from_raw(raw, path, options)
    events = (
        dataclasses.replace(
            event,
            label=_label(event.label),
            duration=event.duration if event.duration * recording.rate > 1.5 else 0.0,
        )
        for event in recording.events
        if not event.label.startswith("New Segment")
    )
    return dataclasses.replace(recording, events=tuple(events))


def _label(annotation: str) -> str:
    """MNE puts a marker's type before its description."""
    kind, _, description = annotation.partition("/")
    return "BAD_interval" if kind == "Bad Interval" else " ".join(description.split()) or annotation
