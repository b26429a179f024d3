"""Refusing data that cannot train a model, with what to record or pass instead."""

from collections.abc import Sequence

import numpy as np

from nirs_bci_core.arrays import Bools
from nirs_bci_core.errors import NirsBciError, warn
from nirs_bci_core.labels import REST
from nirs_bci_core.montage import listed
from nirs_bci_core.recording import Event, Recording, task_names
from nirs_bci_decoder.method import Method

FEWEST_TRIALS = 2
SHORTEST_REST = 5.0
# A trial that fills its file stands for several if it lasts this long.
LONG_TRIAL = 20.0
# With a larger share of dead channels, the cap or the file is at fault.
MOST_DEAD_SHARE = 1 / 3
# The default method detects the onset of a response, and this one a lasting state.
WHOLE_FILE_METHOD = "lda"
_ONSET_METHOD = "matched-filter"
_WHOLE = 0.98


def check_training_data(runs: Sequence[Recording], method: Method, *, updating: bool) -> None:
    if not updating and runs[0].kind is not method.kind:
        raise NirsBciError(
            f"the method {method.name} decodes {method.kind.value}, "
            f"but {runs[0].name} holds {runs[0].kind.value}"
        )
    check_events(runs)
    _check_classes(runs)
    if method.name == _ONSET_METHOD and all(map(has_one_cue, runs)):
        raise NirsBciError(
            f"{method.name} learns how a response begins, but files labelled as a whole show no "
            f"rest before a task; pass --method {WHOLE_FILE_METHOD}, or give onsets with --events"
        )
    if updating:
        _check_tasks_are_known(runs, method)
    else:
        # A detector of one task takes no notice of the others.
        chosen = method.get_params().get("task")
        _check_trial_counts(runs, [task for task in task_names(runs) if chosen in (None, task)])
    for run in runs:
        _check_channels(run)


def check_events(runs: Sequence[Recording]) -> None:
    """What scoring needs as much as training: cues, with a length, that lie in the data."""
    for run in runs:
        if not run.events:
            raise NirsBciError(
                f"{run.name} has no events; record with `nirs-bci calibrate`, "
                "or label each file as a whole with --label TASK or --label rest"
            )
        for trial in run.trials:
            if trial.duration <= 0:
                raise NirsBciError(
                    f"{run.name} does not say how long '{trial.label}' lasts; "
                    "pass --task-duration SECONDS, or --pair START=END if a marker ends it"
                )
        outside = [trial for trial in run.trials if not is_inside(trial, run)]
        if outside:
            fault = (
                f"{run.name} lasts {run.duration:.0f} s, but {len(outside)} of its "
                f"{len(run.trials)} trials lie outside that "
                f"('{outside[0].label}' at {outside[0].onset:g} s)"
            )
            if 2 * len(outside) > len(run.trials):
                raise NirsBciError(
                    f"{fault}; give the events in seconds from the first sample, or record anew"
                )
            warn(f"{fault}; was the recording cut short?")


def has_one_cue(run: Recording) -> bool:
    return not run.trials or is_labelled_as_a_whole(run)


def is_labelled_as_a_whole(run: Recording) -> bool:
    """Whether one trial of a task fills the run."""
    return any(
        min(trial.end, run.duration) - max(trial.onset, 0) >= _WHOLE * run.duration
        for trial in run.trials
    )


def cued_labels(runs: Sequence[Recording]) -> set[str]:
    """The tasks that have a trial in the data, and rest if there is enough of it."""
    tasks = {trial.label for run in runs for trial in run.trials if is_inside(trial, run)}
    rest_seconds = sum(np.count_nonzero(run.cues() == REST) / run.rate for run in runs)
    return tasks | {REST} if rest_seconds >= SHORTEST_REST else tasks


def is_inside(trial: Event, run: Recording) -> bool:
    return trial.end > 0 and trial.onset < run.duration


def _check_classes(runs: Sequence[Recording]) -> None:
    labels, names = cued_labels(runs), listed([run.name for run in runs], 3)
    if not labels - {REST}:
        raise NirsBciError(
            f"there is one class only, rest, in {names}; add a run with trials of a task, "
            "or label a file of one with --label TASK"
        )
    if REST not in labels:
        tasks = listed(sorted(labels))
        found = f"one class only, {tasks}," if len(labels) == 1 else f"no rest beside {tasks}"
        raise NirsBciError(
            f"there is {found} in {names}; record rest between the trials, "
            "name its marker with --rest, or add a file of rest with --label rest"
        )


def _check_tasks_are_known(runs: Sequence[Recording], method: Method) -> None:
    if unknown := [task for task in task_names(runs) if task not in method.labels_]:
        raise NirsBciError(
            f"the model knows {listed(method.labels_[1:])}, but not {listed(unknown)}; "
            "record its own tasks, or train a new model on all runs, without --update"
        )


def _check_trial_counts(runs: Sequence[Recording], tasks: Sequence[str]) -> None:
    for task in tasks:
        trials = [
            (run, trial)
            for run in runs
            for trial in run.trials
            if trial.label == task and is_inside(trial, run)
        ]
        is_long = any(
            is_labelled_as_a_whole(run) and run.duration >= LONG_TRIAL for run, _ in trials
        )
        if len(trials) < FEWEST_TRIALS and not is_long:
            raise NirsBciError(
                f"too few trials: '{task}' has {len(trials)}, and training needs {FEWEST_TRIALS}, "
                f"or a whole file of {LONG_TRIAL:g} s; record 20 or more of each task, or pass "
                "--ignore if it is none"
            )


def _check_channels(run: Recording) -> None:
    dead = dead_channels(run) & ~np.isin(run.montage.names, run.bad_channels)
    if not dead.any():
        return
    names = [name for name, is_dead in zip(run.montage.names, dead, strict=True) if is_dead]
    fault = (
        f"{run.name}: {len(names)} of {len(dead)} channels "
        f"{'is' if len(names) == 1 else 'are'} flat or unusable throughout ({listed(names)})"
    )
    if dead.mean() > MOST_DEAD_SHARE:
        raise NirsBciError(f"{fault}; check their contact with the scalp, and record again")
    warn(f"{fault}; training goes on, but check their contact with the scalp")


def dead_channels(run: Recording) -> Bools:
    """Those that never move from one usable sample to the next."""
    moves = (run.values[1:] != run.values[:-1]).any(axis=2) & run.usable[1:] & run.usable[:-1]
    dead: Bools = ~moves.any(axis=0)
    return dead
