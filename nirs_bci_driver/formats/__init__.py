"""Reading and writing recordings. A new format is one file and one line in a table below."""

import dataclasses
import importlib
import os
from collections.abc import Iterable
from pathlib import Path
from types import ModuleType
from typing import TYPE_CHECKING

import numpy as np

from nirs_bci_core.errors import NirsBciError
from nirs_bci_core.files import os_reason
from nirs_bci_core.recording import Recording
from nirs_bci_driver.formats import bids_files, bids_folder
from nirs_bci_driver.formats.common import limits
from nirs_bci_driver.formats.common.finishing import finish
from nirs_bci_driver.formats.common.joining import join_probes
from nirs_bci_driver.formats.options import ReadOptions
from nirs_bci_driver.formats.text.lines import is_text

if TYPE_CHECKING:
    from mne.io import BaseRaw

__all__ = ["FORMATS", "ReadOptions", "read_recording", "read_recordings", "write_recording"]

# Each format's title and its module here, which has `recognises(path, head)` and
# `read(path, options)`. `head` is the file's first bytes, or empty for a folder. They are imported
# and asked in this order.
_OWN_READERS = {
    "snirf": ("SNIRF", "snirf.reader"),
    "edf": ("EDF", "eeg.edf"),
    "eegdata": ("eegdata.mat", "eeg.eegdata"),
    "journal": ("a calibration journal", "journal"),
    "bag": ("rosbag2", "bag.reader"),
    "xdf": ("XDF", "xdf"),
    "fif": ("MNE's FIF", "fif"),
    "brainvision": ("BrainVision", "eeg.brainvision"),
    "xlsx": ("an Excel workbook", "text.workbook"),
    "cobi": ("COBI Studio .nir", "vendors.cobi"),
    "boxy": ("BOXY text", "vendors.boxy"),
    "homer": ("Homer .nirs", "vendors.homer"),
    "nirx": ("a NIRx folder", "vendors.nirx"),
}

# These modules have `claims(top)` and `header(top)`; `text.stream` reads the rows, unless they
# have a `read` too.
TEXT_FORMATS = {
    "shimadzu": ("Shimadzu TXT", "vendors.shimadzu"),
    "oeg16": ("OEG-16 CSV", "vendors.oeg16"),
    "niro200": ("a NIRO-200 export", "vendors.niro200"),
    "hitachi": ("Hitachi CSV", "vendors.hitachi"),
    "oxysoft": ("an OxySoft export", "vendors.oxysoft"),
    "table": ("CSV or TSV", "text.table"),
}

_READERS = _OWN_READERS | TEXT_FORMATS
FORMATS = {name: title for name, (title, _) in _READERS.items()}

# The ending of an output's name, and the module here whose `write(recording, path)` serves it.
WRITERS = {
    ".snirf": "snirf.writer",
    ".csv": "text.table_writer",
    ".tsv": "text.table_writer",
    ".mcap": "bag.writer",
    ".bag": "bag.writer",
    "": "bag.writer",
}

_HEAD_BYTES = 1 << 16
# The options that only some formats take. `finish` sees to those that a file may overrule.
_TAKEN_BY = {
    "part": ("snirf", "xlsx", "nirx"),
    "device": ("bag", "xdf"),
    "subject": ("eegdata",),
    "instrument": ("xdf",),
    "time_unit": ("snirf", "homer", "xlsx", *TEXT_FORMATS),
    "events_column": tuple(FORMATS.keys() - {"eegdata", "journal", "bag", "cobi", "nirx"}),
}
_THROUGH_MNE = "open it in MNE and save it as FIF"
_AS_TABLE = "save it as a table with headings such as 'CH1 HbO' or 'CH1 760nm'"
# Formats that are not read, named so that an intact file is not called damaged, and what to do.
_UNSUPPORTED = {
    ".oxy3 .oxy4 .oxy5 .oxyproj": ("OxySoft's own format", "export SNIRF, text or Excel from it"),
    ".oxy": ("COBI's hemoglobin file", "give the .nir file of the same run"),
    ".mrk .vmrk": ("a file of markers", "give the recording that it belongs to"),
    ".omm": ("Shimadzu's binary format", "export TXT from its program"),
    ".lumo .lufr": ("Gowerlabs' own format", "convert it to SNIRF with lumomat"),
    ".bnirs .jnirs": ("JSNIRF", "convert it to SNIRF"),
    ".nx2": ("a NIRO-200NX file", _AS_TABLE),
    ".acq": ("BIOPAC's AcqKnowledge format", "export EDF or text from it"),
    ".xls .ods": ("an old Excel or an OpenDocument workbook", "save it as .xlsx or CSV"),
    ".eeg": ("bare EEG data", "give the .vhdr file, if it is BrainVision's"),
    ".set .fdt": ("EEGLAB", _THROUGH_MNE),
    ".gdf .cnt .mff": ("an EEG format other than EDF", _THROUGH_MNE),
    ".nwb": ("Neurodata Without Borders", "convert it to SNIRF"),
    ".zip .tar .tgz .7z": ("an archive", "unpack it"),
}
# Those that only their first bytes tell.
_OPENINGS = {
    b"#ROSBAG": ("a ROS 1 bag", "convert it with rosbags-convert"),
    b"# OpenSignals": ("PLUX's OpenSignals text", _AS_TABLE),
    b"FW Part Number": ("a Moxy file of oxygen saturation", "record HbO and HbR"),
}


def read_recording(path: "str | Path | BaseRaw", options: ReadOptions | None = None) -> Recording:
    """Read a file or a folder, whose format is told by its content, or an MNE Raw."""
    options = options or ReadOptions()
    if hasattr(path, "annotations"):
        name = Path("the MNE Raw")
        return finish(_module("fif").from_raw(path, name, options), name, "fif", options)
    (file, options), *others = files_of(path, options)
    if others:
        raise NirsBciError(
            f"{path} holds {len(others) + 1} runs; name one, such as {file}, or choose with --part"
        )
    return _read(file, options)


def read_recordings(
    paths: Iterable[str | Path], options: ReadOptions | None = None
) -> list[Recording]:
    """A recording for each run: a BIDS folder gives several, and one run's probes are joined."""
    files = (file for path in paths for file in files_of(path, options or ReadOptions()))
    return join_probes([_read(*file) for file in files])


def files_of(path: str | Path, options: ReadOptions) -> list[tuple[Path, ReadOptions]]:
    """The runs of a BIDS folder, or else the path itself, with the options left for each."""
    runs = bids_folder.runs_in(Path(path), options) if os.path.isdir(path) else []
    left = dataclasses.replace(options, part=None, subject=None)
    return [(run, left) for run in runs] or [(Path(path), options)]


def _read(path: Path, options: ReadOptions) -> Recording:
    name, head = options.format, b""
    if name and name not in FORMATS:
        raise NirsBciError(f"there is no format '{name}'; choose from {', '.join(FORMATS)}")
    try:
        head = b"" if path.is_dir() else _head(path)
        name = name or _detect(path, head, options)
        read = getattr(format_module(name), "read", None) or _module("text.stream").read
        with np.errstate(all="ignore"):  # A value that is not finite is marked as unusable.
            return finish(read(path, _options_for(name, path, options)), path, name, options)
    except NirsBciError as error:
        if not options.format and (refusal := _unsupported(path, head, name)):
            raise NirsBciError(f"{path}: {refusal}") from error
        is_named = str(error).startswith((f"{path} ", f"{path}:"))
        raise NirsBciError(str(error) if is_named else f"{path}: {error}") from error
    except Exception as error:  # Parsers report damage by errors of every kind.
        if isinstance(error, OSError) and error.errno:
            raise NirsBciError(f"cannot read {path}: {os_reason(error)}") from error
        detail = " ".join(str(error).split())[:200] or type(error).__name__
        raise NirsBciError(
            f"{path}: cut short or damaged, if it is {FORMATS.get(name or '', 'a recording')} "
            f"({detail})"
        ) from error


def _options_for(name: str, path: Path, options: ReadOptions) -> ReadOptions:
    """What the reader is to heed. An option that it would pass over is refused."""
    has_table = options.events or bids_files.beside(path)  # The column is then that table's.
    own = dataclasses.replace(
        options, format=name, events_column=None if has_table else options.events_column
    )
    for option, formats in _TAKEN_BY.items():
        if (given := getattr(own, option)) and name not in formats:
            flag = f"--{option.replace('_', '-')} {given}"
            raise NirsBciError(f"{flag} fits nothing, since it is {FORMATS[name]}")
    return own


def _unsupported(path: Path, head: bytes, name: str | None) -> str:
    """Empty for any other file. Some are MATLAB, HDF5 or text, which our readers have claimed."""
    if not path.exists() or name not in (None, "homer", "snirf", "table"):
        return ""
    named = (about for ends, about in _UNSUPPORTED.items() if path.suffix.lower() in ends.split())
    opened = (about for start, about in _OPENINGS.items() if head.lstrip().startswith(start))
    about = next(opened, None) or next(named, None)
    return f"it is {about[0]}, which is not supported; {about[1]}" if about else ""


def _detect(path: Path, head: bytes, options: ReadOptions) -> str:
    for name in _OWN_READERS:
        if format_module(name).recognises(path, head):
            return name
    if is_text(head):
        return str(_module("text.stream").detect(path, options))
    if path.is_dir():
        raise NirsBciError(
            "this folder is neither a bag nor a NIRx recording, and has no BIDS runs"
        )
    if head.startswith((b"PK\x03\x04", b"\x1f\x8b")):
        raise NirsBciError("it is an archive or a model, or a workbook that is cut short")
    raise NirsBciError(f"it is not a recording in a known format ({', '.join(FORMATS)})")


def write_recording(recording: Recording, path: str | Path, keep_identity: bool = False) -> None:
    """Write in the format that the name's ending asks for; a name without one becomes a bag."""
    path = Path(path)
    writer = writer_for(path)
    if not keep_identity:
        recording = dataclasses.replace(recording, identity={})
    _module(writer).write(recording, path)


def writer_for(path: Path) -> str:
    if path.suffix.lower() not in WRITERS:
        raise NirsBciError(
            f"cannot write {path}: end the name in {', '.join(filter(None, WRITERS))}, "
            "or give it no ending for a bag"
        )
    return WRITERS[path.suffix.lower()]


def _head(path: Path) -> bytes:
    if path.exists() and not path.is_file():
        raise NirsBciError("a pipe or a device cannot be read; save it as a file first")
    limits.check_file(path)
    with path.open("rb") as file:
        head = file.read(_HEAD_BYTES)
    if not head:
        raise NirsBciError("the file is empty")
    return head


def format_module(name: str) -> ModuleType:
    return _module(_READERS[name][1])


def _module(name: str) -> ModuleType:
    return importlib.import_module(f"{__name__}.{name}")
