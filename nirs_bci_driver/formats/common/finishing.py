"""What is done to every recording after it is read, whatever its format."""

import dataclasses
import unicodedata
from pathlib import Path

import numpy as np

from nirs_bci_core.errors import warn
from nirs_bci_core.recording import Event, Recording
from nirs_bci_core.study import PARTICIPANT, SESSION, Visit, visit_of
from nirs_bci_driver.formats import bids_channels, bids_events
from nirs_bci_driver.formats.common import limits
from nirs_bci_driver.formats.common.units import UNKNOWN_UNIT
from nirs_bci_driver.formats.options import ReadOptions


def finish(recording: Recording, path: Path, format_name: str, options: ReadOptions) -> Recording:
    limits.check_channels(len(recording.montage))
    limits.check_rate(recording.rate)
    recording = dataclasses.replace(
        recording,
        montage=recording.montage.with_separation(options.separation_in_metres),
        events=_events(recording, path, format_name, options),
        name=str(path),
        metadata={**_bids_visit(path), **recording.metadata, "format": format_name},
    )
    recording = bids_channels.with_status(recording, path)
    _warn_of_oddities(recording)
    return recording


def _bids_visit(path: Path) -> dict[str, str]:
    """A BIDS name holds a code. A SubjectID may be a person's name, and stays in `identity`."""
    visit = visit_of({}, path.name) if path.name.startswith("sub-") else Visit()
    return {key: code for key, code in zip((PARTICIPANT, SESSION), visit, strict=True) if code}


def _events(
    recording: Recording, path: Path, format_name: str, options: ReadOptions
) -> tuple[Event, ...]:
    """The file's own, unless a BIDS events file is given or lies beside it."""
    if options.events:
        return tuple(bids_events.read_events(Path(options.events), options.events_column))
    if sidecar := bids_events.beside(path):
        events = tuple(sorted(bids_events.read_events(sidecar, options.events_column)))
        if recording.events and events != recording.events:
            warn(f"{path}: the events in {sidecar.name} replace its own")
        return events
    shared = path.parent / "events.tsv"
    if format_name == "table" and not recording.events and shared.is_file():
        warn(f"{path}: it has no events, so those in {shared} are used")
        return tuple(bids_events.read_events(shared, options.events_column))
    return recording.events


def _warn_of_oddities(recording: Recording) -> None:
    name, events = recording.name, recording.events
    if recording.unit == UNKNOWN_UNIT:
        warn(f"{name}: it names no unit, so its values stay as they are; --unit gives one")
    spellings: dict[str, str] = {}
    for label in sorted({event.label for event in events}):
        other = spellings.setdefault(
            unicodedata.normalize("NFKC", label).lower().strip(". "), label
        )
        if other != label:
            warn(f"{name}: the labels '{other}' and '{label}' look alike, but count as two")
    early = -1 / recording.rate
    outside = [each for each in events if each.end < early or each.onset > recording.duration]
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
