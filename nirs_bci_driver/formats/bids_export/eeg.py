"""A run of EEG, in the BrainVision format, which BIDS recommends."""

from pathlib import Path

from nirs_bci_core.montage import MICROVOLT, Montage
from nirs_bci_core.recording import Recording
from nirs_bci_driver.formats.bids_export.tables import write_tsv

DATATYPE = "eeg"


def write_run(run: Recording, stem: Path, bad: set[str]) -> tuple[Path, dict[str, object]]:
    """Return the header file, and the fields of its sidecar."""
    header, markers, data = (
        stem.with_name(f"{stem.name}_eeg.{ending}") for ending in ("vhdr", "vmrk", "eeg")
    )
    unit = "µV" if run.unit == MICROVOLT else run.unit
    names = {name: " ".join(name.replace(",", " ").split()) for name in run.montage.names}
    common = ["", "[Common Infos]", "Codepage=UTF-8", f"DataFile={data.name}"]
    lines = {
        header: [
            "Brain Vision Data Exchange Header File Version 1.0",
            *(*common, f"MarkerFile={markers.name}", "DataFormat=BINARY"),
            *("DataOrientation=MULTIPLEXED", f"NumberOfChannels={len(names)}"),
            f"SamplingInterval={1e6 / run.rate}",
            *("", "[Binary Infos]", "BinaryFormat=IEEE_FLOAT_32", "", "[Channel Infos]"),
            *(f"Ch{number}={name},,1,{unit}" for number, name in enumerate(names.values(), 1)),
        ],
        markers: ["Brain Vision Data Exchange Marker File, Version 1.0", *common, "[Marker Infos]"],
    }
    for path, content in lines.items():
        path.write_text("\n".join(content) + "\n", encoding="utf-8", errors="replace")
    data.write_bytes(run.values.astype("<f4").tobytes())
    rows = [
        {"name": plain, "type": "EEG", "units": unit, "status": "bad" if name in bad else "good"}
        for name, plain in names.items()
    ]
    write_tsv(stem.with_name(f"{stem.name}_channels.tsv"), rows)
    unknown = dict.fromkeys(("EEGReference", "PowerLineFrequency", "SoftwareFilters"), "n/a")
    return header, {"EEGChannelCount": len(names), **unknown}


def write_cap(montage: Montage, stem: Path) -> None:
    """The electrodes' names are all that is known of their places."""
