"""Cross-validating each method within each person, one person at a time."""

import dataclasses
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from pathlib import Path

from nirs_bci_console.study.group import Group, PersonResult
from nirs_bci_console.study.people import read_runs, runs_by_person
from nirs_bci_console.study.result import Study
from nirs_bci_core.errors import NirsBciError, NirsBciWarning, warn
from nirs_bci_core.montage import listed
from nirs_bci_core.recording import Recording, task_names
from nirs_bci_decoder.evaluation import Evaluation, cross_validate
from nirs_bci_decoder.evaluation.copy_task import score_copy_tasks
from nirs_bci_decoder.evaluation.splits import FOLDS
from nirs_bci_decoder.evaluation.validation import Progress, distinct_runs, quiet
from nirs_bci_decoder.method import Method
from nirs_bci_decoder.methods import DEFAULT_METHOD, METHODS
from nirs_bci_decoder.preprocessing.base import Preprocessor
from nirs_bci_decoder.training_data.provenance import TrainingRun
from nirs_bci_driver.formats import ReadOptions

Read = Callable[[Sequence[Path]], list[Recording]]


def evaluate_study(
    folder: str | Path,
    methods: Sequence[Method | str] = (DEFAULT_METHOD,),
    preprocessors: Sequence[Preprocessor] = (),
    *,
    participants: Sequence[str] = (),
    options: ReadOptions | None = None,
    split: str = "auto",
    folds: int = FOLDS,
    any_cues: bool = False,
    read: Read | None = None,
    progress: Progress = quiet,
) -> Study:
    """Score each person on their own runs. Whoever cannot be scored is named, with the cause.

    Parameters
    ----------
    folder : path
        The console's data folder, a BIDS set, or any folder with a `sub-*` folder for each person.
    methods, preprocessors, split, folds
        As for `cross_validate`.
    participants : sequence of str
        Only these people.
    options : ReadOptions
        Its `part`, such as "ses-2", chooses runs.
    any_cues : bool
        Score choosing in sessions without a copy task too, with lights made up between the cues.
    read : callable
        From one person's files to hemoglobin or EEG with trials; `read_runs` by default.
    """
    options = options or ReadOptions()
    chosen = [METHODS.create(each) if isinstance(each, str) else each for each in methods]
    read = read or partial(read_runs, options=dataclasses.replace(options, part=None))
    validate = partial(cross_validate, preprocessors=preprocessors, split=split, folds=folds)
    outcomes: dict[str, dict[str, PersonResult | str]] = {each.name: {} for each in chosen}
    owners: dict[tuple[str, ...], str] = {}
    tasks: dict[tuple[str, ...], list[str]] = {}
    sessions = {}
    with noted_warnings() as notes:
        people = runs_by_person(Path(folder), options, participants)
    for number, (code, paths) in enumerate(people.items(), 1):
        progress(f"Cross-validating {code}, {number} of {len(people)}")
        found: list[PersonResult | str]
        with noted_warnings(f"{code}: ") as own_notes:
            try:
                runs = _scorable_runs(paths, read)
                _warn_of_copies(code, runs, owners)
                tasks.setdefault(task_names(runs), []).append(code)
                sessions[code] = score_copy_tasks(runs, any_cues=any_cues)
                found = [_score(code, partial(validate, runs, method)) for method in chosen]
            except NirsBciError as error:
                found = [str(error)] * len(chosen)
        notes += [f"{code}: {note}" for note in own_notes]
        for method, each in zip(chosen, found, strict=True):
            outcomes[method.name][code] = (
                each if isinstance(each, str) else dataclasses.replace(each, warnings=(*own_notes,))
            )
    if len(tasks) > 1:
        sets = [f"{listed(codes, 2)}: {listed(names, 4)}" for names, codes in tasks.items()]
        notes.append(
            f"the people did different tasks, which the mean mixes ({'; '.join(sets[:4])})"
        )
        warn(notes[-1])
    groups = tuple(_group(name, each) for name, each in outcomes.items())
    if not any(group.people for group in groups):
        code, cause = next(iter(groups[0].failures.items()))
        raise NirsBciError(f"nobody could be scored; {code}: {cause}")
    return Study(Path(folder).resolve().name, groups, sessions, tuple(notes))


@contextmanager
def noted_warnings(prefix: str = "") -> Iterator[list[str]]:
    """Each of the block's warnings is given once, after the prefix, and then fills the list."""
    notes: list[str] = []
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", NirsBciWarning)
        yield notes
    notes += dict.fromkeys(str(warning.message) for warning in caught)
    for note in notes:
        warn(prefix + note)


def _scorable_runs(paths: Sequence[Path], read: Read) -> list[Recording]:
    """A study has its damaged files and aborted runs, and they cost only themselves."""
    if not paths:
        raise NirsBciError("there is no run to score")
    try:
        runs = read(paths)
    except NirsBciError:
        readable = [path for path in paths if _is_readable(path, read)]
        if len(readable) in (0, len(paths)):
            raise
        runs = read(readable)
    runs, _ = distinct_runs(runs)
    if not any(run.trials for run in runs):
        raise NirsBciError("no run has a trial")
    if idle := [Path(run.name).name for run in runs if not run.trials]:
        warn(f"left out {listed(idle)}, with no whole trial")
    return [run for run in runs if run.trials]


def _is_readable(path: Path, read: Read) -> bool:
    try:
        read([path])
    except NirsBciError as error:
        warn(f"left out {error}")
        return False
    return True


def _warn_of_copies(
    code: str, runs: Sequence[Recording], owners: dict[tuple[str, ...], str]
) -> None:
    for run in runs:
        marks = TrainingRun.of(run).marks
        if marks and owners.setdefault(marks, code) != code:
            warn(
                f"{Path(run.name).name} has the samples of a run of {owners[marks]}, so the two "
                "are not independent, and the group's intervals and p-values are too small"
            )


def _score(code: str, validate: Callable[[], Evaluation]) -> PersonResult | str:
    try:
        evaluation = validate()
    except NirsBciError as error:
        return str(error)
    if not evaluation.activations.trials:
        return "no trial lies within the data"
    return PersonResult.of(code, evaluation)


def _group(method: str, outcomes: dict[str, PersonResult | str]) -> Group:
    return Group(
        method,
        tuple(each for each in outcomes.values() if isinstance(each, PersonResult)),
        {code: each for code, each in outcomes.items() if isinstance(each, str)},
    )
