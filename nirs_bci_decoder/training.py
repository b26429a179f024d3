"""From recordings to a model."""

import copy
import dataclasses
from collections.abc import Sequence

from nirs_bci_core.errors import NirsBciError
from nirs_bci_core.montage import Montage
from nirs_bci_core.recording import Recording
from nirs_bci_core.settings import check
from nirs_bci_decoder.method import Method
from nirs_bci_decoder.methods import DEFAULT_METHOD, METHODS
from nirs_bci_decoder.model import Model
from nirs_bci_decoder.pipeline.channel_bridge import Bridge
from nirs_bci_decoder.preprocessing.base import Preprocessor, transformed
from nirs_bci_decoder.scoring.held_out import HeldOut, SelfValidating
from nirs_bci_decoder.training_data.checks import check_training_data
from nirs_bci_decoder.training_data.cut_trials import without_cut_trials
from nirs_bci_decoder.training_data.provenance import TrainingRun
from nirs_bci_decoder.training_data.signature import Signature


def train(
    recordings: Sequence[Recording],
    method: Method | str = DEFAULT_METHOD,
    preprocessors: Sequence[Preprocessor] = (),
    *,
    checked: bool = True,
) -> Model:
    """Fit copies of `preprocessors` and `method` to hemoglobin or EEG recordings.

    Trials that were cut short are left out. A fold of data that was checked as a whole is not
    `checked` again: it may hold a single trial, or part of one.
    """
    runs = without_cut_trials(recordings) if checked else recordings
    model, _ = fit_model(runs, method, preprocessors, checked=checked)
    return model


def fit_model(
    recordings: Sequence[Recording],
    method: Method | str,
    preprocessors: Sequence[Preprocessor],
    *,
    checked: bool,
) -> tuple[Model, HeldOut | None]:
    """Train on every trial given. A method that validates itself also gives its decisions."""
    if not recordings:
        raise NirsBciError("training needs at least one recording")
    method = METHODS.create(method) if isinstance(method, str) else copy.deepcopy(method)
    steps = tuple(copy.deepcopy(step) for step in preprocessors)
    for learner in (*steps, method):
        check(learner)
    signature = Signature.of(recordings[0])
    if signature.kind is not method.kind:
        raise NirsBciError(
            f"the method {method.name} decodes {method.kind.value}, "
            f"but {recordings[0].name} holds {signature.kind.value}"
        )
    runs = [_conformed(run, signature, recordings[0].name) for run in recordings]
    if checked:
        check_training_data(runs, method, updating=False)
    for step in steps:
        step.fit(runs)
        runs = [step.apply(run) for run in runs]
    held_out = None
    if isinstance(method, SelfValidating):
        held_out = method.fit_and_validate(runs)
    else:
        method.fit(runs)
    trained_on = tuple(map(TrainingRun.of, recordings))
    return Model(method, steps, signature, trained_on, method.verdict()), held_out


def update(model: Model, recordings: Sequence[Recording]) -> Model:
    """A copy of `model`, adapted to new trials. Its preprocessing stays as it was fitted."""
    return adapt_model(model, without_cut_trials(recordings))


def adapt_model(model: Model, recordings: Sequence[Recording]) -> Model:
    """Update on every trial given, as a fold must, whose ends may cut one."""
    runs = [_conformed(run, model.signature, "the model") for run in recordings]
    check_training_data(runs, model.method, updating=True)
    for step in model.preprocessors:
        runs = [step.apply(run) for run in runs]
    method = copy.deepcopy(model.method).update(runs)
    trained_on = (*model.trained_on, *map(TrainingRun.of, recordings))
    return dataclasses.replace(
        model, method=method, trained_on=trained_on, verdict=method.verdict()
    )


def method_input(model: Model, recording: Recording) -> Recording:
    """The recording as the model's method sees it."""
    run = _conformed(recording, model.signature, "the model")
    for step in model.preprocessors:
        run = step.apply(run)
    return run


def _conformed(recording: Recording, signature: Signature, signature_name: str) -> Recording:
    """The recording as the live decoder would pass it on: in order, bridged, at the one rate."""
    order = signature.channel_order(Signature.of(recording), recording.name, signature_name)
    if order is not None:
        recording = dataclasses.replace(
            recording,
            values=recording.values[:, order],
            usable=recording.usable[:, order],
            montage=Montage(tuple(recording.montage.channels[index] for index in order)),
        )
    recording = dataclasses.replace(recording, rate=signature.rate)
    return transformed(recording, lambda: Bridge(*recording.values.shape[1:]), recording.montage)
