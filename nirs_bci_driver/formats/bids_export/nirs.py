"""A run of fNIRS: its SNIRF file, and what BIDS wants to know of its channels and optodes."""

from pathlib import Path

from nirs_bci_core.montage import SHORT_SEPARATION, Channel, Kind, Montage
from nirs_bci_core.recording import Recording
from nirs_bci_core.study import PATHLENGTH_FACTOR
from nirs_bci_driver.formats.bids_export.tables import Row, write_json, write_tsv
from nirs_bci_driver.formats.common.units import ARBITRARY_UNIT
from nirs_bci_driver.formats.snirf import writer
from nirs_bci_driver.formats.snirf.optodes import optode_pairs

DATATYPE = "nirs"


def write_run(run: Recording, stem: Path, bad: set[str]) -> tuple[Path, dict[str, object]]:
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
