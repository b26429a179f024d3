"""Scoring a model, cross-validating a method, and training that ends with a verdict."""

import dataclasses
import warnings
from collections.abc import Callable, Sequence

import numpy as np

from nirs_bci_core.errors import NirsBciError, NirsBciWarning, warn
from nirs_bci_core.labels import REST
from nirs_bci_core.montage import listed
from nirs_bci_core.origin import Origin
from nirs_bci_core.recording import Recording, task_names
from nirs_bci_decoder.decoding import Decoded, decode
from nirs_bci_decoder.evaluation.result import Evaluation, unknown_verdict, warm_up_share
from nirs_bci_decoder.evaluation.splits import FOLDS, Stretch, guard_for, make_folds
from nirs_bci_decoder.evaluation.timelines import scored_timelines
from nirs_bci_decoder.method import Method
from nirs_bci_decoder.methods import DEFAULT_METHOD, METHODS
from nirs_bci_decoder.model import Model
from nirs_bci_decoder.preprocessing.base import Preprocessor
from nirs_bci_decoder.scoring.verdict import Verdict
from nirs_bci_decoder.training import train, update
from nirs_bci_decoder.training_data.checks import (
    check_events,
    check_training_data,
    is_labelled_as_a_whole,
)
from nirs_bci_decoder.training_data.provenance import TrainingRun

# A larger share of decisions spent warming up is worth a warning.
_MUCH_WARM_UP = 0.25

Progress = Callable[[str], None]  # Is told of each step, in words, as it begins.


def _quiet(_: str) -> None:
    pass


def evaluate_model(model: Model, recordings: Sequence[Recording]) -> Evaluation:
    """Score a trained model on cued recordings, as the live decoder would label them."""
    recordings, repeats = _without_repeats(recordings)
    check_events(recordings)
    runs = [decode(model, recording) for recording in recordings]
    seen = [run.name for run in recordings if any(own.overlaps(run) for own in model.trained_on)]
    notes = []
    if seen:
        notes.append(
            f"the model was trained on {listed(seen)}, so these figures flatter it; "
            "score it on a new run, or cross-validate with --method"
        )
    if unknown := [task for task in task_names(recordings) if task not in model.labels]:
        notes.append(f"the model does not know {listed(unknown)}, so those trials count as missed")
    stretches = [Stretch(number, 0.0, run.duration) for number, run in enumerate(recordings)]
    count = f"{len(runs)} run{'s' * (len(runs) > 1)}"
    return Evaluation(
        name=model.method.name,
        model=model,
        basis=f"scoring {count}, with training data" if seen else f"scoring {count} of new data",
        labels=model.labels,
        runs=tuple(runs),
        timelines=scored_timelines(runs, stretches),
        simulated=model.simulated or _is_simulated(recordings),
        scored_on_training_data=bool(seen),
        warnings=(*repeats, *_told([*notes, *_cautions(runs)])),
    )


def cross_validate(
    recordings: Sequence[Recording],
    method: Method | str = DEFAULT_METHOD,
    preprocessors: Sequence[Preprocessor] = (),
    *,
    split: str = "auto",
    folds: int = FOLDS,
    progress: Progress = _quiet,
) -> Evaluation:
    """Label every moment with a model that was trained without it, and score that.

    `split` is "run", "time", or "auto": by run if each label is still there with any run left out.
    """
    chosen = METHODS.create(method) if isinstance(method, str) else method
    recordings, repeats = _without_repeats(recordings)
    check_training_data(recordings, chosen, updating=False)
    evaluation = _held_out(
        recordings,
        chosen,
        lambda runs: train(runs, chosen, preprocessors, checked=False),
        progress,
        split,
        folds,
    )
    return dataclasses.replace(evaluation, warnings=(*repeats, *evaluation.warnings))


def train_and_judge(
    recordings: Sequence[Recording],
    method: Method | str = DEFAULT_METHOD,
    preprocessors: Sequence[Preprocessor] = (),
    *,
    progress: Progress = _quiet,
) -> Model:
    """Train on everything. The verdict is the method's own, or else from a cross-validation."""
    recordings, _ = _without_repeats(recordings)
    progress(f"Training {method if isinstance(method, str) else method.name}")
    model = train(recordings, method, preprocessors)
    if model.verdict is not None:
        return model
    try:
        verdict = _held_out(
            recordings,
            model.method,
            lambda runs: train(runs, method, preprocessors, checked=False),
            progress,
        ).verdict
    except NirsBciError as error:
        verdict = unknown_verdict(model.labels, str(error))
    return _with_verdict(model, verdict)


def update_and_judge(
    model: Model, recordings: Sequence[Recording], *, progress: Progress = _quiet
) -> Model:
    """Adapt a model to new trials. The verdict is on those trials, each held out in turn.

    With too few to hold any out, it is on the model as it was before.
    """
    recordings, _ = _without_repeats(recordings)
    seen = [run.name for run in recordings if any(own.overlaps(run) for own in model.trained_on)]
    if seen:
        warn(f"the model was already trained on {listed(seen)}; update it with a new run")
    progress(f"Updating {model.method.name}")
    updated = update(model, recordings)
    if seen:
        return dataclasses.replace(
            updated, verdict=unknown_verdict(model.labels, "none of the data is new")
        )
    if updated.verdict is not None:
        return updated
    try:
        verdict = _held_out(
            recordings, model.method, lambda runs: update(model, runs), progress
        ).verdict
    except NirsBciError:
        verdict = evaluate_model(model, recordings).verdict
        if verdict.is_known:
            basis = "scoring the model before this update, as the trials are too few to hold out"
            verdict = dataclasses.replace(verdict, basis=basis)
    return _with_verdict(updated, verdict)


def _with_verdict(model: Model, verdict: Verdict) -> Model:
    """A verdict from outside the method silences nothing, and must not be taken to."""
    silenced = model.method.silenced_tasks()
    failed = [each.task for each in verdict.tasks if each.trials and not each.usable]
    if firing := [task for task in failed if task not in silenced]:
        note = (
            f"The model can still fire {listed(firing)}. "
            f"To give such a task no command, map it as in {firing[0]}=none."
        )
        verdict = dataclasses.replace(verdict, notes=(*verdict.notes, note))
    return dataclasses.replace(model, verdict=verdict)


def _held_out(
    recordings: Sequence[Recording],
    method: Method,
    fit: Callable[[Sequence[Recording]], Model],
    progress: Progress,
    split: str = "auto",
    most: int = FOLDS,
) -> Evaluation:
    folds, basis = make_folds(recordings, split, most, guard_for(method))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", NirsBciWarning)  # They were given for the whole data.
        models = []
        for number, fold in enumerate(folds, 1):
            progress(f"Testing on held-out data, fold {number} of {len(folds)}")
            models.append(fit(fold.training))
    labels = tuple(dict.fromkeys([REST, *(label for model in models for label in model.labels)]))
    parts = {
        stretch: _decode_stretch(model, recordings[stretch.run], stretch, labels)
        for model, fold in zip(models, folds, strict=True)
        for stretch in fold.held_out
    }
    in_order = sorted(parts, key=lambda stretch: stretch.start)
    runs = [
        _stitched(recording, [parts[stretch] for stretch in in_order if stretch.run == number])
        for number, recording in enumerate(recordings)
    ]
    return Evaluation(
        name=models[0].method.name,
        model=models[0],
        basis=basis,
        labels=labels,
        runs=tuple(runs),
        timelines=scored_timelines(runs, list(parts)),
        simulated=models[0].simulated or _is_simulated(recordings),
        warnings=_told(_cautions(runs)),
    )


def _decode_stretch(
    model: Model, recording: Recording, stretch: Stretch, labels: tuple[str, ...]
) -> Decoded:
    """The decisions within the stretch, of a decoder that has run since the recording began."""
    decoded = decode(model, recording.between(0.0, stretch.stop))
    kept = recording.times[decoded.rows] >= stretch.start
    evidence = np.full((kept.sum(), len(labels)), np.nan)
    evidence[:, [labels.index(label) for label in model.labels]] = decoded.evidence[kept]
    return Decoded(
        recording, decoded.rows[kept], decoded.labels[kept], evidence, decoded.reasons[kept]
    )


def _stitched(recording: Recording, parts: Sequence[Decoded]) -> Decoded:
    columns = zip(*((p.rows, p.labels, p.evidence, p.reasons) for p in parts), strict=True)
    return Decoded(recording, *(np.concatenate(column) for column in columns))


def _without_repeats(recordings: Sequence[Recording]) -> tuple[list[Recording], tuple[str, ...]]:
    """Of recordings that share samples, the longest: another would leak into its test."""
    if not recordings:
        raise NirsBciError("at least one recording is needed")
    kept: list[int] = []
    notes = []
    for number in sorted(range(len(recordings)), key=lambda each: -len(recordings[each])):
        run, marks = recordings[number], TrainingRun.of(recordings[number])
        twin = next((recordings[each] for each in kept if marks.overlaps(recordings[each])), None)
        if twin is None:
            kept.append(number)
        else:
            cause = "is given twice" if twin.name == run.name else f"repeats data of {twin.name}"
            notes.append(f"{run.name} {cause}; the repeat is left out, or it would test itself")
    return [recordings[number] for number in sorted(kept)], _told(notes)


def _cautions(runs: Sequence[Decoded]) -> list[str]:
    notes = []
    if any(is_labelled_as_a_whole(run.recording) for run in runs):
        notes.append(
            "a file is labelled as a whole, so whatever else differs between the files, such as "
            "drift, passes for its task; a run that alternates task and rest is a fairer test"
        )
    warming = warm_up_share(runs)
    if warming > _MUCH_WARM_UP:
        notes.append(
            f"the decoder was warming up for {warming:.0%} of its decisions, since the data is "
            "short or has gaps; only Pc, Pe, Rc and the confusion matrix leave that time out"
        )
    return notes


def _told(notes: Sequence[str]) -> tuple[str, ...]:
    for note in notes:
        warn(note)
    return tuple(notes)


def _is_simulated(recordings: Sequence[Recording]) -> bool:
    return any(recording.origin is Origin.SIMULATED for recording in recordings)
