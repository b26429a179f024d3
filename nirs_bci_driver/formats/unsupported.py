"""Formats that are known and not read, so that an intact file is not called damaged."""

from pathlib import Path

_THROUGH_MNE = "open it in MNE and save it as FIF"
_AS_TABLE = "save it as a table with headings such as 'CH1 HbO' or 'CH1 760nm'"
# Each format's endings, its name and what to do.
_FORMATS = {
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


def refusal(path: Path, head: bytes) -> str:
    """Empty if it is none of them."""
    ending = path.suffix.lower()
    fitting = (about for endings, about in _FORMATS.items() if ending in endings.split())
    opened = (about for start, about in _OPENINGS.items() if head.lstrip().startswith(start))
    about = next(opened, None) or next(fitting, None)
    return f"it is {about[0]}, which is not supported; {about[1]}" if about else ""
