"""What is done to every recording after it is read, whatever its format."""

import dataclasses
import unicodedata
from pathlib import Path

import numpy as np

from nirs_bci_core.errors import NirsBciError, warn
from nirs_bci_core.montage import MICROMOLAR, Kind, listed
from nirs_bci_core.recording import Event, Recording
from nirs_bci_core.study import PARTICIPANT, SESSION, Visit, visit_of
from nirs_bci_driver.formats import bids_files
from nirs_bci_driver.formats.common import limits
from nirs_bci_driver.formats.common.units import UNKNOWN_UNIT, standard_unit
from nirs_bci_driver.formats.options import ReadOptions
from nirs_bci_driver.timing import LATEST_MARKER


def finish(recording: Recording, path: Path, format_name: str, options: ReadOptions) -> Recording:
    limits.check_channels(len(recording.montage))
    limits.check_rate(recording.rate)
    if options.quantity not in (None, recording.kind.value):
        raise NirsBciError(f"it holds {recording.kind.value}, but no {options.quantity}")
    is_molar = standard_unit(Kind.HEMOGLOBIN, options.unit or "")[0] == MICROMOLAR
    if is_molar and recording.kind is Kind.LIGHT:
        raise NirsBciError(f"--unit {options.unit} fits nothing, since it holds light")
    _warn_of_overruled(recording, path, options)
    recording = dataclasses.replace(
        recording,
        montage=recording.montage.with_separation(options.separation_in_metres),
        events=_events(recording, path, format_name, options),
        name=str(path),
        metadata={**_bids_visit(path), **recording.metadata, "format": format_name},
    )
    recording = bids_files.with_status(recording, path, options)
    _warn_of_oddities(recording)
    return recording


def _warn_of_overruled(recording: Recording, path: Path, options: ReadOptions) -> None:
    """These options are for what a file does not say."""
    montage, rate = recording.montage, recording.rate
    if options.rate and abs(options.rate / rate - 1) > 0.01:
        warn(f"{path}: --rate is ignored, since the file's own times give {rate:.5g} Hz")
    if options.separation and (recording.kind is Kind.EEG or (montage.separations > 0).all()):
        warn(f"{path}: --separation is ignored, since no channel lacks its distance")
    if options.wavelengths and {*options.wavelengths} != {*montage.wavelengths}:
        own = listed([f"{each:g} nm" for each in montage.wavelengths]) or recording.kind.value
        warn(f"{path}: --wavelengths is ignored, since the file holds {own}")
    if options.unit and recording.unit != standard_unit(recording.kind, options.unit)[0]:
        warn(f"{path}: --unit is ignored, since the file's values are in {recording.unit}")


def _bids_visit(path: Path) -> dict[str, str]:
    """A BIDS name holds a code. A SubjectID may be a person's name, and stays in `identity`."""
    visit = visit_of({}, path.name) if path.name.startswith("sub-") else Visit()
    return {key: code for key, code in zip((PARTICIPANT, SESSION), visit, strict=True) if code}


def _events(
    recording: Recording, path: Path, format_name: str, options: ReadOptions
) -> tuple[Event, ...]:
    """The file's own, unless a BIDS events file is given or lies beside it."""
    if options.events:
        return bids_files.read_events(Path(options.events), options)
    if sidecar := bids_files.beside(path):
        events = bids_files.read_events(sidecar, options)
        if recording.events and events != recording.events:
            warn(f"{path}: the events in {sidecar.name} replace its own")
        return events
    shared = path.parent / "events.tsv"
    if format_name == "table" and not recording.events and shared.is_file():
        warn(f"{path}: it has no events, so those in {shared} are used")
        return bids_files.read_events(shared, options)
    return recording.events


def _warn_of_oddities(recording: Recording) -> None:
    name, events = recording.name, recording.events
    if recording.unit == UNKNOWN_UNIT:
        warn(f"{name}: it names no unit, so its values stay as they are; --unit gives one")
    if recording.kind is Kind.LIGHT and np.median(np.mean(recording.values < 0, axis=0)) > 0.25:
        warn(f"{name}: its light is often negative; if it is optical density, pass --unit OD")
    spellings: dict[str, str] = {}
    for label in sorted({event.label for event in events}):
        other = spellings.setdefault(
            unicodedata.normalize("NFKC", label).lower().strip(". "), label
        )
        if other != label:
            warn(f"{name}: the labels '{other}' and '{label}' look alike, but count as two")
    early, late = -1 / recording.rate, recording.duration + LATEST_MARKER
    outside = [each for each in events if each.end < early or each.onset > late]
    if outside:
        warn(
            f"{name}: {len(outside)} of {len(events)} events lie outside the recording's "
            f"{recording.duration:.1f} s, such as '{outside[0].label}' at {outside[0].onset:g} s"
        )
    gaps = np.flatnonzero(np.diff(recording.sample_numbers) != 1)
    if len(gaps):
        warn(
            f"{name}: {len(gaps)} gap{'s' * (len(gaps) > 1)} in the samples, the first after "
            f"{recording.times[gaps[0]]:.1f} s; decoding starts afresh after a gap"
        )
