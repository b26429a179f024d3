"""The runs in a BIDS folder: a data set, or one participant's or one session's part of it."""

from pathlib import Path

from nirs_bci_core.errors import NirsBciError, warn
from nirs_bci_core.montage import listed
from nirs_bci_driver.formats.options import ReadOptions

_LEVELS = ("", "*/", "ses-*/*/", "sub-*/*/", "sub-*/ses-*/*/")
_MODALITIES = {
    "nirs": ("_nirs.snirf", "_fnirs.snirf"),
    "eeg": ("_eeg.edf", "_eeg.bdf", "_eeg.vhdr"),
}


def runs_in(folder: Path, options: ReadOptions) -> list[Path]:
    """One participant's runs in the order of their names; empty if this is no BIDS folder."""
    files = {path for level in _LEVELS for path in folder.glob(f"{level}sub-*")}
    files = {path for path in files if path.parent == folder or path.parent.name in _MODALITIES}
    found = {
        modality: sorted((path for path in files if path.name.endswith(endings)), key=_order)
        for modality, endings in _MODALITIES.items()
    }
    runs = found["eeg"] if options.quantity == "eeg" else found["nirs"] or found["eeg"]
    if not runs:
        return []
    people = sorted({_entities(path)[0] for path in runs})
    if options.subject:
        wanted = f"sub-{options.subject.removeprefix('sub-')}"
        if wanted not in people:
            raise NirsBciError(f"{folder} has no {wanted}, only {listed(people)}")
        runs = [path for path in runs if _entities(path)[0] == wanted]
    elif len(people) > 1:
        raise NirsBciError(f"{folder} holds {listed(people)}; choose one with --subject")
    if options.part:
        parts = sorted({entity for path in runs for entity in _entities(path)[1:]})
        runs = [path for path in runs if set(options.part.split("_")) <= set(_entities(path))]
        if not runs:
            raise NirsBciError(f"{folder} has no part '{options.part}', only {listed(parts)}")
    tasks = sorted({each for path in runs for each in _entities(path) if each.startswith("task-")})
    if len(tasks) > 1:
        warn(f"{folder}: it holds {listed(tasks)}; --part {tasks[0]} chooses one")
    return runs


def _entities(path: Path) -> list[str]:
    return path.name.split("_")[:-1]


def _order(path: Path) -> list[tuple[str, str]]:
    """run-2 comes before run-10."""
    pairs = (entity.partition("-") for entity in _entities(path))
    return [(key, value.zfill(9) if value.isdecimal() else value) for key, _, value in pairs]
