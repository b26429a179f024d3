"""Scoring a model, cross-validating a method, and training that ends with a verdict."""

import copy
import dataclasses
import warnings
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from nirs_bci_core.errors import NirsBciError, NirsBciWarning, warn
from nirs_bci_core.labels import REST
from nirs_bci_core.montage import listed
from nirs_bci_core.origin import Origin
from nirs_bci_core.recording import Recording, task_names
from nirs_bci_decoder.decoded import Decoded
from nirs_bci_decoder.decoder_settings import DecoderSettings
from nirs_bci_decoder.decoding import decode
from nirs_bci_decoder.evaluation.choosing import judge_choosing
from nirs_bci_decoder.evaluation.commands import score_commands
from nirs_bci_decoder.evaluation.result import Evaluation
from nirs_bci_decoder.evaluation.splits import FOLDS, guard_for, make_folds
from nirs_bci_decoder.held_out import HeldOut, SelfValidating, Stretch
from nirs_bci_decoder.method import Method
from nirs_bci_decoder.methods import DEFAULT_METHOD, METHODS
from nirs_bci_decoder.model import Model
from nirs_bci_decoder.preprocessing.base import Preprocessor
from nirs_bci_decoder.scoring.verdict import ChoosingVerdict, Verdict, unknown_verdict
from nirs_bci_decoder.training import adapt_model, fit_model, method_input, train
from nirs_bci_decoder.training_data.checks import (
    check_events,
    check_training_data,
)
from nirs_bci_decoder.training_data.preparation import on_common_channels, prepared
from nirs_bci_decoder.training_data.provenance import TrainingRun, has_seen, warn_of_mixed_people

# A larger share of decisions spent warming up is worth a warning.
_MUCH_WARM_UP = 0.25
_COLUMNS = [
    field.name
    for field in dataclasses.fields(Decoded)
    if field.name not in ("recording", "model_labels")
]

Progress = Callable[[str], None]  # Is told of each step, in words, as it begins.


def quiet(_: str) -> None:
    pass


def evaluate_model(
    model: Model, recordings: Sequence[Recording], *, settings: DecoderSettings | None = None
) -> Evaluation:
    """Score a trained model on cued recordings, as the live decoder would label them.

    With `settings`, the decoder node's parameters, its commands are scored too.
    """
    recordings, repeats = distinct_runs(recordings)
    check_events(recordings)
    warn_of_mixed_people(recordings, model.trained_on)
    runs = [decode(model, recording, settings=settings) for recording in recordings]
    seen = [run.name for run in recordings if has_seen(model.trained_on, run)]
    notes = []
    if seen:
        notes.append(
            f"the model was trained on {listed(seen)}, so these figures flatter it; "
            "score it on a new run, or cross-validate with --method"
        )
    if unknown := [task for task in task_names(recordings) if task not in model.labels]:
        notes.append(f"the model does not know {listed(unknown)}, so those trials count as missed")
    count = f"{len(runs)} run{'s' * (len(runs) > 1)}"
    basis = f"scoring {count}, with training data" if seen else f"scoring {count} of new data"
    evaluation = _evaluation(model, HeldOut(model.labels, tuple(runs), basis))
    return dataclasses.replace(
        evaluation,
        scored_on_training_data=bool(seen),
        warnings=(*repeats, *_told(notes), *evaluation.warnings),
        commands=score_commands(evaluation.held_out, settings) if settings else None,
    )


def cross_validate(
    recordings: Sequence[Recording],
    method: Method | str = DEFAULT_METHOD,
    preprocessors: Sequence[Preprocessor] = (),
    *,
    split: str = "auto",
    folds: int = FOLDS,
    progress: Progress = quiet,
) -> Evaluation:
    """Label every moment with a model that was trained without it, and score that.

    `split` is "run", "time", or "auto": by run if each label is still there with any run left out.
    "session" scores each recording session but the first, with a model of the earlier ones.
    With the default `split` and `folds` this is the very estimate that `train_and_judge` gives,
    so a method that validates itself then makes its own folds.
    """
    chosen = METHODS.create(method) if isinstance(method, str) else method
    recordings, repeats = distinct_runs(recordings)
    if isinstance(chosen, SelfValidating) and (split, folds) == ("auto", FOLDS):
        model, held_out = fit_model(recordings, chosen, preprocessors, checked=True)
        assert held_out is not None
        evaluation = _evaluation(model, held_out, model.verdict)
    else:
        recordings = on_common_channels(recordings)
        check_training_data(recordings, chosen, updating=False)
        fit = partial(train, method=chosen, preprocessors=preprocessors, checked=False)
        evaluation = _by_folds(recordings, chosen, fit, progress, split, folds)
    verdict = dataclasses.replace(evaluation.verdict, choosing=judge_choosing(recordings))
    return dataclasses.replace(
        evaluation, verdict=verdict, warnings=(*repeats, *evaluation.warnings)
    )


def train_and_judge(
    recordings: Sequence[Recording],
    method: Method | str = DEFAULT_METHOD,
    preprocessors: Sequence[Preprocessor] = (),
    *,
    progress: Progress = quiet,
) -> Model:
    """Train on everything. The verdict is that of `cross_validate` on the same recordings."""
    model, _ = train_and_evaluate(recordings, method, preprocessors, progress=progress)
    return model


def train_and_evaluate(
    recordings: Sequence[Recording],
    method: Method | str = DEFAULT_METHOD,
    preprocessors: Sequence[Preprocessor] = (),
    *,
    progress: Progress = quiet,
) -> tuple[Model, Evaluation | None]:
    """The model of `train_and_judge`, and the evaluation behind its verdict, if there is one."""
    recordings, repeats = distinct_runs(recordings)
    progress(f"Training {method if isinstance(method, str) else method.name}")
    model, held_out = fit_model(recordings, method, preprocessors, checked=True)
    evaluation, verdict = None, model.verdict
    if held_out is not None:
        evaluation = _evaluation(model, held_out, verdict)
    elif verdict is None:
        fit = partial(train, method=method, preprocessors=preprocessors, checked=False)
        try:
            evaluation = _by_folds(recordings, model.method, fit, progress)
        except NirsBciError as error:
            verdict = unknown_verdict(model.labels, str(error))
    if evaluation:
        evaluation = dataclasses.replace(evaluation, warnings=(*repeats, *evaluation.warnings))
        verdict = evaluation.verdict
    assert verdict is not None
    return _judged(model, evaluation, verdict, judge_choosing(recordings))


def update_and_judge(
    model: Model, recordings: Sequence[Recording], *, progress: Progress = quiet
) -> Model:
    """Adapt a model to new trials. The verdict is on those trials, each held out in turn.

    With too few to hold any out, it is on the model as it was before.
    """
    updated, _ = update_and_evaluate(model, recordings, progress=progress)
    return updated


def update_and_evaluate(
    model: Model, recordings: Sequence[Recording], *, progress: Progress = quiet
) -> tuple[Model, Evaluation | None]:
    """The model of `update_and_judge`, and its evaluation if trials could be held out."""
    runs, _ = distinct_runs(recordings)
    seen = [run.name for run in runs if has_seen(model.trained_on, run)]
    new = [run for run in runs if not has_seen(model.trained_on, run)]
    if seen:
        advice = "that is left out" if new else "update it with a new run"
        warn(f"the model was already trained on {listed(seen)}; {advice}")
    runs = new or runs
    warn_of_mixed_people(runs, model.trained_on)
    progress(f"Updating {model.method.name}")
    updated = adapt_model(model, runs)
    if not new:
        verdict = unknown_verdict(model.labels, "none of the data is new")
        return dataclasses.replace(updated, verdict=verdict), None
    evaluation, own = None, updated.verdict
    try:
        if own is None:
            evaluation = _of_update(model, runs, progress)
            own = evaluation.verdict
    except NirsBciError:
        own = _as_an_update(evaluate_model(model, runs), model).verdict
        if own.is_known:
            basis = "scoring the model before this update, as the trials are too few to hold out"
            own = dataclasses.replace(own, basis=basis)
    verdict = _with_untested_tasks(own, model, task_names(runs))
    return _judged(updated, evaluation, verdict, judge_choosing(runs, model))


def _with_untested_tasks(verdict: Verdict, earlier: Model, cued: Sequence[str]) -> Verdict:
    """A task that the new runs lack still fires, so it keeps its place and its earlier figures."""
    untested = [task for task in earlier.labels[1:] if task not in cued]
    if not untested or not verdict.is_known:
        return verdict
    known = [*unknown_verdict(earlier.labels, "").tasks, *(earlier.verdict or verdict).tasks]
    tasks = {each.task: each for each in known} | {each.task: each for each in verdict.tasks}
    note = f"These runs have no trial of {listed(untested)}, so that is judged as it was before."
    return dataclasses.replace(verdict, tasks=tuple(tasks.values()), notes=(*verdict.notes, note))


def _of_update(model: Model, runs: Sequence[Recording], progress: Progress) -> Evaluation:
    if not isinstance(model.method, SelfValidating):
        fit = partial(adapt_model, model)
        return _as_an_update(_by_folds(runs, model.method, fit, progress), model)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", NirsBciWarning)  # The update itself gave them.
        inputs = [method_input(model, run) for run in runs]
    return _evaluation(model, copy.deepcopy(model.method).update_and_validate(inputs))


def _as_an_update(evaluation: Evaluation, earlier: Model) -> Evaluation:
    proven = earlier.verdict.usable_tasks if earlier.verdict else ()
    held_out = dataclasses.replace(evaluation.held_out, proven_tasks=proven)
    return dataclasses.replace(evaluation, held_out=held_out, verdict=held_out.verdict)


def _judged(
    model: Model, evaluation: Evaluation | None, verdict: Verdict, choosing: ChoosingVerdict | None
) -> tuple[Model, Evaluation | None]:
    """A verdict from outside the method silences nothing, and must not be taken to."""
    silenced = model.method.silenced_tasks()
    failed = [each.task for each in verdict.tasks if each.trials and not each.usable]
    if firing := [task for task in failed if task not in silenced]:
        note = (
            f"The model can still fire {listed(firing)}. "
            f"To give such a task no command, map it as in {firing[0]}=none."
        )
        verdict = dataclasses.replace(verdict, notes=(*verdict.notes, note))
    verdict = dataclasses.replace(verdict, choosing=choosing)
    evaluation = evaluation and dataclasses.replace(evaluation, verdict=verdict)
    return dataclasses.replace(model, verdict=verdict), evaluation


def _by_folds(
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
    scored = sorted({stretch.run for stretch in parts})  # A first session only trains.
    runs = [
        _stitched(recordings[number], [parts[each] for each in in_order if each.run == number])
        for number in scored
    ]
    stretches = tuple(dataclasses.replace(each, run=scored.index(each.run)) for each in parts)
    return _evaluation(models[0], HeldOut(labels, tuple(runs), basis, stretches))


def _evaluation(model: Model, held_out: HeldOut, verdict: Verdict | None = None) -> Evaluation:
    is_simulated = any(run.recording.origin is Origin.SIMULATED for run in held_out.runs)
    return Evaluation(
        name=model.method.name,
        model=model,
        held_out=held_out,
        verdict=verdict or held_out.verdict,
        simulated=model.simulated or is_simulated,
        warnings=_told(_cautions(held_out)),
    )


def _decode_stretch(
    model: Model, recording: Recording, stretch: Stretch, labels: tuple[str, ...]
) -> Decoded:
    """The decisions within the stretch, of a decoder that has run since the recording began."""
    decoded = decode(model, recording.between(0.0, stretch.stop))
    kept = recording.times[decoded.rows] >= stretch.start
    evidence = np.full((kept.sum(), len(labels)), np.nan)
    evidence[:, [labels.index(label) for label in model.labels]] = decoded.evidence[kept]
    columns = {name: getattr(decoded, name)[kept] for name in _COLUMNS}
    return Decoded(recording, **columns | {"evidence": evidence}, model_labels=labels)


def _stitched(recording: Recording, parts: Sequence[Decoded]) -> Decoded:
    columns = {name: np.concatenate([getattr(part, name) for part in parts]) for name in _COLUMNS}
    return Decoded(recording, **columns, model_labels=parts[0].model_labels)


def distinct_runs(recordings: Sequence[Recording]) -> tuple[list[Recording], tuple[str, ...]]:
    """The recordings without repeats and cut trials, and what was said of the repeats."""
    distinct, repeats = _without_repeats(recordings)
    return prepared(distinct), repeats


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


def _cautions(held_out: HeldOut) -> list[str]:
    notes = []
    if not held_out.has_onsets:
        notes.append(
            "a file is labelled as a whole, so whatever else differs between the files, such as "
            "drift, passes for its task; a run that alternates task and rest is a fairer test"
        )
    warming = held_out.warm_up_share
    if warming > _MUCH_WARM_UP:
        notes.append(
            f"the decoder was warming up for {warming:.0%} of its decisions, since the data is "
            "short or has gaps; only Pc, Pe and Rc leave that time out"
        )
    return notes


def _told(notes: Sequence[str]) -> tuple[str, ...]:
    for note in notes:
        warn(note)
    return tuple(notes)
