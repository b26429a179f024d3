"""BrainVision EEG, through MNE. The .vhdr file stands for the three."""

import re
from pathlib import Path
from typing import Any

from nirs_bci_core.optional import require
from nirs_bci_core.recording import Recording
from nirs_bci_driver.formats.common.isolation import isolated
from nirs_bci_driver.formats.fif import from_raw
from nirs_bci_driver.formats.options import ReadOptions

_TITLE = re.compile(rb"Brain ?Vision [\w -]*Header File")


def recognises(path: Path, head: bytes) -> bool:
    return _TITLE.search(head[:100]) is not None


def read(path: Path, options: ReadOptions) -> Recording:
    mne = require("mne")
    load = mne.io.read_raw_brainvision  # It allocates whatever the header asks for.
    data = next(filter(Path.is_file, map(path.with_suffix, (".eeg", ".dat"))), path)
    return isolated(lambda: _read(mne, load(path, verbose="error"), path, options), data)


def _read(mne: Any, raw: Any, path: Path, options: ReadOptions) -> Recording:
    rate, markers = raw.info["sfreq"], path.with_suffix(".vmrk")
    with mne.use_log_level("error"):  # The Raw has dropped those after its last sample.
        notes = mne.read_annotations(markers, rate) if markers.is_file() else raw.annotations
    cues = [
        {
            "onset": note["onset"],
            "duration": note["duration"] * (note["duration"] * rate > 1.5),
            "description": _label(note["description"]),
        }
        for note in notes
        if not note["description"].startswith("New Segment")
    ]
    return from_raw(raw, path, options, cues)


def _label(annotation: str) -> str:
    """MNE puts a marker's type before its description."""
    kind, _, description = annotation.partition("/")
    return "BAD_interval" if kind == "Bad Interval" else " ".join(description.split()) or annotation
