"""What the data folder holds: whose each run and model is. Only the files' headers are read."""

import contextlib
import csv
import json
import re
import time
import zipfile
import zlib
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

from nirs_bci_console.data_folder import MODELS, RECORDINGS, DataFolder
from nirs_bci_console.verdict_grade import is_worth_loading
from nirs_bci_core.errors import NirsBciError, warn
from nirs_bci_core.montage import listed
from nirs_bci_core.settings import build
from nirs_bci_core.study import PROTOCOL, Visit, distinct_people, is_among, visit_of
from nirs_bci_decoder.method import Method
from nirs_bci_decoder.methods import METHODS
from nirs_bci_decoder.scoring.verdict import Verdict
from nirs_bci_decoder.training_data.provenance import TrainingRun, people_of
from nirs_bci_driver.formats import journal
from nirs_bci_driver.formats.common.extras import NOTE_NAME

Entry = TypeVar("Entry")

_DAMAGE = (OSError, ValueError, LookupError, TypeError, AttributeError, RuntimeError, EOFError)
_UNREADABLE = (*_DAMAGE, NirsBciError, zipfile.BadZipFile, zlib.error, csv.Error)
_LARGEST_HEADER = 1 << 24


@dataclass(frozen=True)
class RunEntry:
    path: Path
    participant: str  # Empty if unknown, as is the session.
    session: str
    date: str
    protocol: str


@dataclass(frozen=True)
class ModelEntry:
    path: Path
    people: tuple[str, ...]
    method: str = ""  # Empty if the file cannot be read.
    can_update: bool = False
    simulated: bool = False
    verdict: Verdict | None = None

    def task_with(self, effort: float) -> str:
        """The task to cue in a check with efforts of this length; empty if it can take none."""
        choosing = self.verdict and self.verdict.choosing
        fits = choosing and self.can_update and abs(choosing.effort - effort) < 1
        return choosing.task if choosing and fits and is_worth_loading(self.verdict) else ""


class Catalogue:
    """A file that cannot be read is listed by its name, and tells its fault when it is used."""

    def __init__(self, folder: DataFolder) -> None:
        self._folder = folder
        self._known: dict[tuple[object, Path], tuple[object, Any]] = {}

    def runs(self) -> list[RunEntry]:
        """Oldest first."""
        runs = [self.run(path) for path in reversed(self._folder.paths(RECORDINGS))]
        return sorted(runs, key=lambda run: run.date)

    def finished_runs(self) -> list[RunEntry]:
        """By their dates and names. Warns of those that a crash left unsaved."""
        if names := [path.name for path in self._folder.paths(RECORDINGS, journal.SUFFIX)]:
            warn(f"left out the unfinished {listed(names)}; starting the console recovers them")
        return sorted(self.runs(), key=lambda run: (run.date, run.path.name))

    def models(self) -> list[ModelEntry]:
        """Oldest first."""
        return [self.model(path) for path in reversed(self._folder.paths(MODELS))]

    def run(self, path: Path) -> RunEntry:
        return self._remembered(_read_run, path)

    def model(self, path: Path) -> ModelEntry:
        return self._remembered(_read_model, path)

    def last_model(self, code: str, effort: float) -> ModelEntry | None:
        """The person's newest, trained or learned, that chooses with efforts of this length."""
        own = [
            each for each in self.models() if len(each.people) == 1 and is_among(code, each.people)
        ]
        return next((each for each in reversed(own) if each.task_with(effort)), None)

    def people(self) -> tuple[str, ...]:
        owners = [code for model in self.models() for code in model.people]
        return distinct_people([*(run.participant for run in self.runs()), *owners])

    def visit_today(self, code: str, *, by_day: bool = False) -> Visit:
        """The code as the folder spells it, and that person's session of today, or their next.

        With `by_day`, a label that today's runs were given counts only if it is a number.
        """
        code = next((each for each in self.people() if is_among(code, [each])), code)
        own = [run for run in self.runs() if is_among(run.participant, [code]) and run.session]
        today = time.strftime("%Y-%m-%d")
        numbered = [run for run in own if re.fullmatch(r"\d{1,3}", run.session)]
        if labels := [run.session for run in (numbered if by_day else own) if run.date == today]:
            return Visit(code, labels[-1])
        days = len({run.date for run in own} - {today})
        return Visit(code, str(max([days, *(int(run.session) for run in numbered)]) + 1))

    def _remembered(self, read: Callable[[Path], Entry], path: Path) -> Entry:
        try:
            status = path.stat()
        except (OSError, ValueError):
            return read(path)
        version = (status.st_mtime_ns, status.st_size)
        if self._known.get((read, path), (None, None))[0] != version:
            self._known[read, path] = (version, read(path))
        entry: Entry = self._known[read, path][1]
        return entry


def _read_run(path: Path) -> RunEntry:
    from nirs_bci_driver.formats.snirf.reader import read_note

    metadata, date = {}, ""
    with contextlib.suppress(*_UNREADABLE):
        date = time.strftime("%Y-%m-%d", time.localtime(path.stat().st_mtime))
        note = read_note(path) if path.suffix == ".snirf" else _table_note(path)
        stored = json.loads(note)["metadata"]
        metadata = {key: text for key, text in stored.items() if isinstance(text, str)}
    named = re.search(r"(\d{4}-\d\d-\d\d)-\d{6}", path.name)  # A copy has the time of the copying.
    visit = visit_of(metadata, path.name)
    return RunEntry(path, *visit, named[1] if named else date, metadata.get(PROTOCOL, ""))


def _table_note(path: Path) -> str:
    """It fills the last column of as many of the first rows as it needs."""
    parts = []
    with path.open(encoding="utf-8-sig", newline="") as file:
        rows = csv.reader(file)
        if next(rows, [""])[-1] == NOTE_NAME:
            while cell := next(rows, [""])[-1]:
                parts.append(cell.removeprefix("#"))
    return "".join(parts)


def _read_model(path: Path) -> ModelEntry:
    try:
        with zipfile.ZipFile(path) as archive, archive.open("model.json") as description:
            stored = json.loads(description.read(_LARGEST_HEADER))
        runs = [build(TrainingRun, run) for run in stored["trained_on"]]
        method = stored["method"]["name"]
        return ModelEntry(
            path,
            people_of(runs),
            method,
            can_update=method in METHODS and METHODS[method].update is not Method.update,
            simulated=any(run.simulated for run in runs),
            verdict=Verdict.from_dict(stored["verdict"]) if stored["verdict"] else None,
        )
    except _UNREADABLE:
        return ModelEntry(path, distinct_people([visit_of({}, path.name).participant]))
