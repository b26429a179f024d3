"""The ordered runs, read as `nirs-bci train` reads them."""

import dataclasses
import warnings
from collections.abc import Sequence
from pathlib import Path

from nirs_bci_console.training.job import TrainingOrder
from nirs_bci_core.errors import NirsBciError, NirsBciWarning, warn
from nirs_bci_core.montage import listed
from nirs_bci_core.recording import Recording
from nirs_bci_core.trials import TrialRules, make_trials, without_bad_spans
from nirs_bci_decoder.model import Model
from nirs_bci_driver.formats import read_recording
from nirs_bci_driver.hemoglobin import to_hemoglobin


def read_runs(order: TrainingOrder, earlier: Model | None) -> list[Recording]:
    """Hemoglobin or EEG with trials. For an update, only the runs that are new to `earlier`."""
    runs = [
        to_hemoglobin(dataclasses.replace(read_recording(path), name=path.name))
        for path in map(Path, order.recordings)
    ]
    if earlier:
        runs = _new_to(earlier, runs)
    known = earlier.labels[1:] if earlier else ()
    seconds = order.task_duration
    if seconds and not _has_lengths(runs, known):
        warn(f"no marker ends a trial, so each lasts {seconds:g} s")
        runs = make_trials(runs, TrialRules(task_duration=seconds), known)
    else:
        runs = [_with_lengths(run, seconds) for run in make_trials(runs, known_tasks=known)]
    return [without_bad_spans(run) for run in runs]


def _has_lengths(runs: list[Recording], known_tasks: Sequence[str]) -> bool:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", NirsBciWarning)  # They are given once the rules are known.
        made = make_trials(runs, known_tasks=known_tasks)
    return any(trial.duration for run in made for trial in run.trials)


def _new_to(model: Model, runs: list[Recording]) -> list[Recording]:
    """The page keeps earlier runs ticked, so those are passed over."""
    new = [run for run in runs if not any(own.overlaps(run) for own in model.trained_on)]
    if not new:
        raise NirsBciError("the model was already trained on every ticked run; record a new one")
    if old := [run.name for run in runs if run not in new]:
        warn(f"left out {listed(old)}, which the model already has")
    return new


def _with_lengths(run: Recording, seconds: float | None) -> Recording:
    endless = [trial for trial in run.trials if not trial.duration]
    if not endless or not seconds:
        return run
    warn(f"{run.name}: no marker ends {len(endless)} trials, so each lasts {seconds:g} s")
    events = (dataclasses.replace(e, duration=seconds) if e in endless else e for e in run.events)
    return dataclasses.replace(run, events=tuple(events))
