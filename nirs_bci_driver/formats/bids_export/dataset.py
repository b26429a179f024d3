"""The data set's folders and names, and the files that describe all of it."""

import dataclasses
import re
import warnings
from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from nirs_bci_core import __version__
from nirs_bci_core.errors import NirsBciWarning, warn
from nirs_bci_core.montage import Kind, Montage, listed
from nirs_bci_core.recording import Recording
from nirs_bci_core.study import PARTICIPANT, PROTOCOL, SESSION, TRIAL_RULES
from nirs_bci_core.trials import make_trials
from nirs_bci_core.trials.bad_spans import REJECTED
from nirs_bci_driver.formats.bids_export.files import (
    Labels,
    Row,
    label_cell,
    write_cap,
    write_eeg,
    write_json,
    write_nirs,
    write_tsv,
)
from nirs_bci_driver.formats.bids_files import EXACT_LABELS
from nirs_bci_driver.formats.common import even_clock
from nirs_bci_driver.formats.snirf.optodes import optode_pairs

_README = """\
{name}

Runs that were recorded with nirs_bci, a brain-computer interface for fNIRS. The task of each is its
protocol, and events.tsv has its cues. `acq-simulated` marks runs of a simulated participant, and
`acq-replayed` those that were played from a file. Where a gap or a missing value was filled in, the
run's sidecar says so under `FilledIn`. Where the optodes' positions are made up, coordsystem.json
says so. Runs that hold only hemoglobin have no channels.tsv.
"""


@dataclass(frozen=True)
class Source:
    """A run's place in the study. `origin` is "live", "simulated" or "replayed"."""

    path: Path
    participant: str
    session: str
    protocol: str
    origin: str


def with_trials(
    run: Recording, without_cut_trials: Callable[[list[Recording]], list[Recording]] = list
) -> Recording:
    """With the trials that we count, so that another program counts the same.

    The console stores a stimulus program's markers as they came, but a GLM needs trials. Those
    that training leaves out become bad spans, which MNE passes over.
    """
    if TRIAL_RULES in run.metadata:
        [run] = make_trials([run])
    whole = set(without_cut_trials([run])[0].trials)
    events = (
        dataclasses.replace(each, label=REJECTED) if each.is_trial and each not in whole else each
        for each in run.events
    )
    metadata = {key: text for key, text in run.metadata.items() if key != TRIAL_RULES}
    return dataclasses.replace(run, events=tuple(events), metadata=metadata)


class BidsWriter:
    def __init__(self, root: Path, sources: Sequence[Source]) -> None:
        """All `sources` are named first, so that their labels can be kept apart."""
        self._root = root
        self._subjects = Labels([each.participant for each in sources], "x")
        self._sessions = Labels([each.session for each in sources], "x")
        self._tasks = Labels([each.protocol for each in sources], "bci")
        self._people: dict[str, str] = {}
        self._runs: Counter[Path] = Counter()
        self._scans: defaultdict[Path, list[Row]] = defaultdict(list)
        self._caps: defaultdict[Path, list[tuple[str, Montage]]] = defaultdict(list)
        self._caveats: defaultdict[str, list[str]] = defaultdict(list)

    @property
    def participants(self) -> int:
        return len(self._people)

    def add(self, source: Source, run: Recording) -> None:
        """Runs are numbered in the order in which they are added."""
        subject, session = self._subjects[source.participant], self._sessions[source.session]
        metadata = {**run.metadata, PARTICIPANT: source.participant, SESSION: source.session}
        metadata.setdefault(PROTOCOL, source.protocol or "bci")  # Its events are trials.
        run, filled = _filled(dataclasses.replace(run, metadata=metadata, identity={}))
        datatype, write_run = ("eeg", write_eeg) if run.kind is Kind.EEG else ("nirs", write_nirs)
        visit = f"sub-{subject}_ses-{session}"
        folder = self._root / f"sub-{subject}" / f"ses-{session}" / datatype
        folder.mkdir(parents=True, exist_ok=True)
        acquisition = self._acquisition(folder, source.origin, run.montage)
        if datatype == "nirs":
            write_cap(run.montage, folder / f"{visit}{acquisition}")
        series = folder / f"{visit}_task-{self._tasks[source.protocol]}{acquisition}"
        self._runs[series] += 1
        stem = series.with_name(f"{series.name}_run-{self._runs[series]:02}")
        dead = (name for row, name in enumerate(run.montage.names) if not run.usable[:, row].any())
        bad = {*run.bad_channels, *dead}
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", NirsBciWarning)  # Told below, once for all runs.
            path, fields = write_run(run, stem, bad)
        write_json(path.with_suffix(".json"), _sidecar(source, run, filled, bad) | fields)
        if run.events:
            _write_events(run, stem.with_name(f"{stem.name}_events.tsv"))
        scan = {"filename": f"{datatype}/{path.name}", "acq_time": _start(run)}
        self._scans[folder.with_name(f"{visit}_scans.tsv")].append(scan)
        self._people.setdefault(subject, source.participant)
        made_up = optode_pairs(run.montage)[1] if datatype == "nirs" else ""
        for caveat in filter(None, [filled, made_up]):
            self._caveats[caveat].append(source.path.name)

    def finish(self, name: str) -> None:
        for path, scans in self._scans.items():
            write_tsv(path, scans)
        people = sorted(self._people.items())
        rows = [{"participant_id": f"sub-{label}", "code": code} for label, code in people]
        write_tsv(self._root / "participants.tsv", rows)
        code = {"Description": "The participant's code, as it was given to nirs_bci."}
        write_json(self._root / "participants.json", {"code": code})
        description = {"Name": name, "BIDSVersion": "1.9.0", "DatasetType": "raw"}
        made_by = [{"Name": "nirs_bci", "Version": __version__}]
        write_json(self._root / "dataset_description.json", description | {"GeneratedBy": made_by})
        (self._root / "README").write_text(_README.format(name=name), "utf-8", "replace")
        for caveat, files in self._caveats.items():
            warn(f"{listed(files, 2)}: {caveat}")
        if renamed := [f"{code} is sub-{label}" for label, code in people if code != label]:
            warn(f"BIDS allows only letters and digits, so {listed(renamed)}")

    def _acquisition(self, folder: Path, origin: str, montage: Montage) -> str:
        """BIDS has one table of optodes for each `acq` of a session."""
        caps = self._caps[folder]
        if (origin, montage) not in caps:
            caps.append((origin, montage))
        number = [each for kind, each in caps if kind == origin].index(montage) + 1
        label = ("" if origin == "live" else origin) + (f"cap{number}" if number > 1 else "")
        return f"_acq-{label}" if label else ""


def _sidecar(source: Source, run: Recording, filled: str, bad: set[str]) -> dict[str, object]:
    optional = {
        "Manufacturer": run.metadata.get("manufacturer"),
        "ManufacturersModelName": run.metadata.get("model"),
        "FilledIn": filled,
        "BadChannels": sorted(bad),
    }
    return {
        "TaskName": source.protocol or "bci",
        "SamplingFrequency": run.rate,
        "RecordingDuration": run.duration,
        "DataOrigin": source.origin,
        "SourceFile": source.path.name,
    } | {key: value for key, value in optional.items() if value}


def _filled(run: Recording) -> tuple[Recording, str]:
    """The run with straight lines for what is missing, and that in words; empty if nothing was."""
    even, true_times = even_clock.on_even_clock(run)
    values = even_clock.without_holes(even.values)
    gaps, seconds = len(run.segments()) - 1, np.isnan(true_times).sum() / run.rate
    holes = np.isfinite(values).sum() - np.isfinite(even.values).sum()
    counts = {f"{gaps} gap(s) of {seconds:.1f} s": gaps, f"{holes} missing value(s)": holes}
    parts = [text for text, count in counts.items() if count]
    marked = f"; long gaps are marked {even_clock.FILLED}" * (len(even.events) > len(run.events))
    told = f"straight lines fill {' and '.join(parts)}{marked}" if parts else ""
    return dataclasses.replace(even, values=values), told


def _write_events(run: Recording, path: Path) -> None:
    rows = [
        {
            "onset": each.onset,
            "duration": each.duration or None,
            "trial_type": label_cell(each.label),
        }
        for each in run.events
    ]
    write_tsv(path, rows)
    levels = {label_cell(each.label): each.label for each in run.events}
    write_json(
        path.with_suffix(".json"), {"trial_type": {"Description": EXACT_LABELS, "Levels": levels}}
    )


def _start(run: Recording) -> str:
    moment = f"{run.metadata.get('date')}T{run.metadata.get('time')}"
    match = re.match(r"\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d", moment)
    return match[0] if match else ""
