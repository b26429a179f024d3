"""The files of a run of fNIRS or EEG, and BIDS' spelling of tables and labels."""

import json
import math
import re
import unicodedata
from collections.abc import Mapping, Sequence
from pathlib import Path

from nirs_bci_core.files import without_formula
from nirs_bci_core.montage import MICROVOLT, SHORT_SEPARATION, Channel, Kind, Montage
from nirs_bci_core.recording import Recording
from nirs_bci_core.study import PATHLENGTH_FACTOR
from nirs_bci_driver.formats.common.units import ARBITRARY_UNIT
from nirs_bci_driver.formats.snirf import writer
from nirs_bci_driver.formats.snirf.optodes import optode_pairs
from nirs_bci_driver.formats.text.numbers import is_missing

Row = Mapping[str, object]


def write_json(path: Path, content: Mapping[str, object]) -> None:
    path.write_text(json.dumps(content, indent=2) + "\n", encoding="utf-8")


def write_tsv(path: Path, rows: Sequence[Row]) -> None:
    """The first row's keys are the headings."""
    lines = [list(rows[0]), *([_cell(row[key]) for key in rows[0]] for row in rows)]
    text = "".join("\t".join(cells) + "\n" for cells in lines)
    path.write_text(text, encoding="utf-8", errors="replace")


def label_cell(label: str) -> str:
    """A cell that every reader takes for text, and no other label gets. events.json has the label.

    Readers disagree on quotes, so an apostrophe goes before one, as it does before `n/a`.
    """
    is_plain = label.isprintable() and label == " ".join(label.split()) and label[:1] not in "'\""
    if is_plain and not is_missing(label):
        return without_formula(label)
    return "'" + "".join(
        c if c.isprintable() and c not in " \\" else f"\\u{ord(c):04x}" for c in label
    )


def _cell(value: object) -> str:
    if isinstance(value, str):
        text = " ".join(value.split()) or "n/a"
        return text if text.startswith("'") else without_formula(text)
    if isinstance(value, float):
        return repr(float(value)) if math.isfinite(value) else "n/a"
    return "n/a" if value is None else str(value)


class Labels:
    """BIDS labels hold only ASCII letters and digits. Texts that differ never share one."""

    def __init__(self, texts: Sequence[str], fallback: str) -> None:
        self._labels: dict[str, str] = {}
        # A text that is a label already keeps it.
        for text in sorted(dict.fromkeys(texts), key=lambda each: _plain(each) != each):
            wanted = label = _plain(text) or fallback
            taken = {each.casefold() for each in self._labels.values()}
            number = 1
            while label.casefold() in taken:
                number += 1
                label = f"{wanted}x{number}"
            self._labels.setdefault(text.casefold(), label)

    def __getitem__(self, text: str) -> str:
        return self._labels[text.casefold()]


def _plain(text: str) -> str:
    return re.sub(r"[^A-Za-z0-9]", "", unicodedata.normalize("NFKD", text))


def write_nirs(run: Recording, stem: Path, bad: set[str]) -> tuple[Path, dict[str, object]]:
    """Return the data file, and the fields of its sidecar."""
    path = stem.with_name(f"{stem.name}_nirs.snirf")
    writer.write(run, path)
    pairs, _ = optode_pairs(run.montage)
    names = dict(zip((pair.name for pair in pairs), run.montage.names, strict=True))
    # mne-bids retypes as `misc` whatever this optional table does not call raw light.
    if run.kind is Kind.LIGHT:
        rows = [
            _channel(pair, wavelength, run.unit, names[pair.name] in bad)
            for pair in pairs
            for wavelength in run.montage.wavelengths
        ]
        write_tsv(stem.with_name(f"{stem.name}_channels.tsv"), rows)
    sidecar: dict[str, object] = {
        "NIRSChannelCount": len(pairs) * run.values.shape[2],
        "NIRSSourceOptodeCount": len({pair.source for pair in pairs}),
        "NIRSDetectorOptodeCount": len({pair.detector for pair in pairs}),
    }
    if run.kind is Kind.LIGHT:  # The validator counts them in channels.tsv.
        sidecar["ShortChannelCount"] = sum(row["short_channel"] == "true" for row in rows)
    if any(ours != theirs for ours, theirs in names.items()):
        sidecar["InstrumentChannelNames"] = names
    if PATHLENGTH_FACTOR in run.metadata:
        sidecar["DifferentialPathlengthFactor"] = run.metadata[PATHLENGTH_FACTOR]
    return path, sidecar


def _channel(pair: Channel, wavelength: float, unit: str, is_bad: bool) -> Row:
    return {
        "name": f"{pair.name} {int(wavelength)}",  # As MNE names it.
        "type": "NIRSCWAMPLITUDE",
        "source": f"S{pair.source}",
        "detector": f"D{pair.detector}",
        "wavelength_nominal": float(wavelength),
        "units": "arbitrary" if unit in ("", ARBITRARY_UNIT) else unit,
        "short_channel": str((pair.separation or 1.0) < SHORT_SEPARATION).lower(),
        "status": "bad" if is_bad else "good",
    }


def write_cap(montage: Montage, stem: Path) -> None:
    """Made-up positions go where BIDS keeps assumed ones, and the measured ones stay unknown."""
    pairs, made_up = optode_pairs(montage)
    sources = {pair.source or 0: pair.source_position for pair in pairs}
    detectors = {pair.detector or 0: pair.detector_position for pair in pairs}
    rows = []
    for kind, optodes in (("source", sources), ("detector", detectors)):
        for number in sorted(optodes):
            place = dict(zip("xyz", optodes[number] or [None] * 3, strict=True))
            row = {"name": f"{kind[0].upper()}{number}", "type": kind, **place}
            if made_up or not all([*sources.values(), *detectors.values()]):
                row |= {f"template_{axis}": at if made_up else None for axis, at in place.items()}
            rows.append(row | dict.fromkeys("xyz" * bool(made_up)))
    write_tsv(stem.with_name(f"{stem.name}_optodes.tsv"), rows)
    description = made_up or "the frame in which the instrument gave the optodes' positions"
    write_json(
        stem.with_name(f"{stem.name}_coordsystem.json"),
        {
            "NIRSCoordinateSystem": "Other",
            "NIRSCoordinateUnits": "m",
            "NIRSCoordinateSystemDescription": f"{description[0].upper()}{description[1:]}.",
        },
    )


def write_eeg(run: Recording, stem: Path, bad: set[str]) -> tuple[Path, dict[str, object]]:
    """As BrainVision, which BIDS recommends. Gives the header file, and its sidecar's fields."""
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
