"""Cross-validating each method within each person, one person at a time."""

import argparse
import dataclasses
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from nirs_bci_cli.inputs import load_for_decoding, read_files, trial_rules
from nirs_bci_cli.method_options import chosen_steps
from nirs_bci_cli.study.people import People
from nirs_bci_core.errors import NirsBciError, NirsBciWarning, warn
from nirs_bci_core.montage import listed
from nirs_bci_core.recording import Recording, task_names
from nirs_bci_core.terminal import progress
from nirs_bci_decoder.evaluation import cross_validate
from nirs_bci_decoder.evaluation.group import Group, PersonResult
from nirs_bci_decoder.evaluation.splits import FOLDS
from nirs_bci_decoder.method import Method
from nirs_bci_decoder.training_data.preparation import prepared
from nirs_bci_decoder.training_data.provenance import TrainingRun

Outcomes = dict[str, PersonResult | str]  # By method: the result, or why there is none.


def score_study(
    people: People, methods: Sequence[Method], arguments: argparse.Namespace
) -> list[Group]:
    """A person who cannot be scored is named with the cause, and the others go on."""
    outcomes: dict[str, Outcomes] = {}
    owners: dict[tuple[str, ...], str] = {}
    tasks: dict[tuple[str, ...], list[str]] = {}
    chosen_steps(arguments)  # A slip in a flag is refused before any file is read.
    trial_rules(arguments)
    for number, (code, paths) in enumerate(people.items(), 1):
        progress(f"Cross-validating {code}, {number} of {len(people)}")
        with _noted(code) as notes:
            try:
                runs = _load(paths, arguments)
            except NirsBciError as error:
                outcomes[code] = {method.name: str(error) for method in methods}
                continue
            _warn_of_copies(code, runs, owners)
            tasks.setdefault(task_names(runs), []).append(code)
            found = {method.name: _score(code, runs, method, arguments) for method in methods}
        outcomes[code] = {
            name: each if isinstance(each, str) else dataclasses.replace(each, warnings=(*notes,))
            for name, each in found.items()
        }
    if len(tasks) > 1:
        sets = [f"{listed(codes, 2)}: {listed(names, 4)}" for names, codes in tasks.items()]
        warn(f"the people did different tasks, which the mean mixes ({'; '.join(sets[:4])})")
    groups = [_group(method.name, outcomes) for method in methods]
    if not any(group.people for group in groups):
        code, cause = next(iter(groups[0].failures.items()))
        raise NirsBciError(f"nobody could be scored; {code}: {cause}")
    return groups


@contextmanager
def _noted(code: str) -> Iterator[list[str]]:
    """The block's warnings are given once, under the person's code, and then fill the list."""
    notes: list[str] = []
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", NirsBciWarning)
        yield notes
    notes += dict.fromkeys(str(warning.message) for warning in caught)
    for note in notes:
        warn(f"{code}: {note}")


def _load(paths: Sequence[Path], arguments: argparse.Namespace) -> list[Recording]:
    """A study has its damaged files and aborted runs, and they cost only themselves."""
    if not paths:
        raise NirsBciError("there is no run to score")
    try:
        runs = load_for_decoding(paths, arguments)
    except NirsBciError:
        readable = [path for path in paths if _is_readable(path, arguments)]
        if len(readable) in (0, len(paths)):
            raise
        runs = load_for_decoding(readable, arguments)
    runs = prepared(runs)
    if not any(run.trials for run in runs):
        raise NirsBciError("no run has a trial")
    if idle := [Path(run.name).name for run in runs if not run.trials]:
        warn(f"left out {listed(idle)}, with no whole trial")
    return [run for run in runs if run.trials]


def _is_readable(path: Path, arguments: argparse.Namespace) -> bool:
    try:
        read_files([path], arguments)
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


def _score(
    code: str, runs: Sequence[Recording], method: Method, arguments: argparse.Namespace
) -> PersonResult | str:
    try:
        evaluation = cross_validate(
            runs,
            method,
            chosen_steps(arguments),
            split=arguments.split or "auto",
            folds=arguments.folds or FOLDS,
        )
    except NirsBciError as error:
        return str(error)
    if not evaluation.activations.trials:
        return "no trial lies within the data"
    return PersonResult.of(code, evaluation)


def _group(method: str, outcomes: dict[str, Outcomes]) -> Group:
    own = {code: each[method] for code, each in outcomes.items()}
    return Group(
        method,
        tuple(each for each in own.values() if isinstance(each, PersonResult)),
        {code: each for code, each in own.items() if isinstance(each, str)},
    )
