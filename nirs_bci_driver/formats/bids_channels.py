"""BIDS channels.tsv: the channels whose status is bad."""

import re
from pathlib import Path

from nirs_bci_core.errors import warn
from nirs_bci_core.montage import listed
from nirs_bci_core.recording import Recording
from nirs_bci_driver.formats import bids_events
from nirs_bci_driver.formats.text.lines import DELIMITERS, split


def with_status(recording: Recording, path: Path) -> Recording:
    """A pair is bad if any of its wavelengths is."""
    sidecar = bids_events.beside(path, "channels")
    if sidecar is None:
        return recording
    names = {_key(name): name for name in recording.montage.names}
    bad, unknown = set(), []
    lines = bids_events.read_lines(sidecar)
    if sum(bool(line.strip()) for line in lines) < 2:
        warn(f"{sidecar}: it lists no channels, so none is taken as bad")
    for row in _rows(lines):
        if row.get("status", "").lower() == "bad":
            name = row.get("name", "")
            optodes = row.get("source", "") + row.get("detector", "")
            keys = map(_key, (name, name.rpartition(" ")[0], optodes))
            if found := next((names[key] for key in keys if key in names), None):
                bad.add(found)
            else:
                unknown.append(name)
    if unknown:
        warn(f"{sidecar}: its bad channels {listed(unknown)} are not in the recording")
    if bad:
        warn(f"{path}: {sidecar.name} marks {listed(sorted(bad))} as bad, so not to be used")
    return recording.with_bad_channels(bad)


def _rows(lines: list[str]) -> list[dict[str, str]]:
    for start, line in enumerate(lines[:100], 1):
        for delimiter in DELIMITERS:
            keys = [cell.strip().lower() for cell in split(line, delimiter)]
            if "status" in keys:
                rows = (map(str.strip, split(each, delimiter)) for each in lines[start:])
                return [dict(zip(keys, cells, strict=False)) for cells in rows]
    return []


def _key(name: str) -> str:
    """S1_D2, S01-D02 and Tx1 Rx2 are one pair."""
    name = name.lower().replace("tx", "s").replace("rx", "d")
    name = re.sub(r"[\W_]|(?<=[a-z])0+(?=\d)", "", name)
    return re.sub(r"^(d\d+)(s\d+)$", r"\2\1", name)
