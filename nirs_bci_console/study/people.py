"""Whose runs a study's folder holds: a data folder, a BIDS set, or a `sub-` folder a person."""

import dataclasses
import re
import warnings
from collections.abc import Sequence
from pathlib import Path

from nirs_bci_console.catalogue import Catalogue
from nirs_bci_console.data_folder import RECORDINGS, DataFolder
from nirs_bci_core.errors import NirsBciError, warn
from nirs_bci_core.montage import listed
from nirs_bci_core.recording import Recording
from nirs_bci_core.study import distinct_people, has_console_name, is_among, natural_order
from nirs_bci_core.trials import TrialRules, make_trials, without_bad_spans
from nirs_bci_driver.formats import ReadOptions, bids_folder, read_recording
from nirs_bci_driver.formats.common.joining import join_probes
from nirs_bci_driver.hemoglobin import to_hemoglobin

_SUFFIXES = (".snirf", ".nirs", ".xdf", ".fif", ".edf", ".bdf", ".vhdr")
_NOT_LIVE = re.compile(r"_(?:acq-)?(?:simulated|replayed)(?:-\d+$|$|(?:cap\d+)?_run-)")

People = dict[str, list[Path]]


def is_study(path: Path) -> bool:
    """A BIDS set of one person is read as that person's runs."""
    if _data_folder(path):
        return True
    folders = _subject_folders(path)
    return len(folders) > 1 or any(
        not run.name.startswith("sub-") or run.parent.name not in ("nirs", "eeg")
        for folder in folders
        for run in _plain_runs(folder)
    )


def runs_by_person(
    folder: str | Path, options: ReadOptions | None = None, wanted: Sequence[str] = ()
) -> People:
    """Each participant's files. `options.part` chooses as in BIDS, such as ses-2 or task-topup."""
    folder, options = Path(folder), options or ReadOptions()
    data_folder = _data_folder(folder)
    people = _catalogued(data_folder, options) if data_folder else _in_subfolders(folder, options)
    codes = [code if is_among(code, people) else f"sub-{code}" for code in wanted]
    for code, typed in zip(codes, wanted, strict=True):
        if not is_among(code, people):
            raise NirsBciError(f"{folder} has no run of '{typed}', only of {listed(list(people))}")
    if not people:
        raise NirsBciError(f"{folder} has no run that names its participant")
    return _without_rehearsals({k: v for k, v in people.items() if not codes or is_among(k, codes)})


def read_runs(
    paths: Sequence[Path], options: ReadOptions | None = None, rules: TrialRules | None = None
) -> list[Recording]:
    """One person's files as hemoglobin or EEG, with their markers turned into trials."""
    runs = join_probes([read_recording(path, options or ReadOptions()) for path in paths])
    return [
        without_bad_spans(to_hemoglobin(run)) for run in make_trials(runs, rules or TrialRules())
    ]


def _data_folder(path: Path) -> DataFolder | None:
    if path.resolve().name == RECORDINGS and any(has_console_name(p.name) for p in path.glob("*")):
        return DataFolder(path.resolve().parent)
    return DataFolder(path) if (path / RECORDINGS).is_dir() else None


def _catalogued(folder: DataFolder, options: ReadOptions) -> People:
    runs = Catalogue(folder).finished_runs()
    if nameless := [run.path.name for run in runs if not run.participant]:
        warn(f"left out {listed(nameless, 3)}, with no participant")
    if options.part:
        parts = {run: {f"ses-{run.session}", f"task-{run.protocol}"} for run in runs}
        asked = set(map(_plain, options.part.split("_")))
        runs = [run for run in runs if asked <= set(map(_plain, parts[run]))]
        if not runs:
            known = sorted(set().union(*parts.values()) - {"ses-", "task-"})
            raise NirsBciError(f"{folder.root} has no part '{options.part}', only {listed(known)}")
    return {
        code: [run.path for run in runs if is_among(run.participant, [code])]
        for code in distinct_people(run.participant for run in runs)
    }


def _plain(part: str) -> str:
    return re.sub(r"[\W_]", "", part).casefold()


def _subject_folders(root: Path) -> list[Path]:
    return sorted((path for path in root.glob("sub-*") if path.is_dir()), key=natural_order)


def _plain_runs(folder: Path) -> list[Path]:
    """Those in a person's folder, or in any folder within it, such as ses-1/run-1.snirf."""
    files = (path for path in folder.rglob("*") if path.suffix.lower() in _SUFFIXES)
    shown = (path for path in files if "/." not in f"/{path.relative_to(folder)}")
    return sorted(shown, key=natural_order)


def _runs_of(folder: Path, options: ReadOptions) -> list[Path]:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # Several tasks are a study's usual state.
        if runs := bids_folder.runs_in(folder, dataclasses.replace(options, subject=None)):
            return runs
    parts = {run: re.split(r"[/_.]", str(run.relative_to(folder))) for run in _plain_runs(folder)}
    asked = set(options.part.split("_")) if options.part else set()
    runs = [run for run in parts if asked <= set(parts[run])]
    if asked and not runs:
        raise NirsBciError(f"{folder} has no folder or file named with '{options.part}'")
    return runs


def _in_subfolders(root: Path, options: ReadOptions) -> People:
    """A person who lacks the chosen part stays in the study, with no run."""
    people: People = {}
    problems = []
    for folder in _subject_folders(root):
        try:
            people[folder.name] = _runs_of(folder, options)
        except NirsBciError as error:
            problems.append(error)
            people[folder.name] = []
    if problems and not any(people.values()):
        raise problems[0]
    return people


def _without_rehearsals(people: People) -> People:
    """Simulated and replayed runs count only in a study that has no others."""
    paths = [path for runs in people.values() for path in runs]
    rehearsals = [path for path in paths if _NOT_LIVE.search(path.stem)]
    if len(rehearsals) in (0, len(paths)):
        return people
    warn(f"left out the simulated or replayed {listed([path.name for path in rehearsals], 3)}")
    live = {code: [run for run in runs if run not in rehearsals] for code, runs in people.items()}
    return {code: runs for code, runs in live.items() if runs or not people[code]}
