"""From recordings to a model."""

import copy
import dataclasses
from collections.abc import Sequence
from functools import partial

from nirs_bci_core.errors import NirsBciError, warn
from nirs_bci_core.montage import Channel, Montage
from nirs_bci_core.recording import Recording
from nirs_bci_core.settings import check
from nirs_bci_decoder.choosing.fitting import fit_profile
from nirs_bci_decoder.dropouts import Dropouts
from nirs_bci_decoder.held_out import HeldOut, SelfValidating
from nirs_bci_decoder.method import Method
from nirs_bci_decoder.methods import DEFAULT_METHOD, METHODS
from nirs_bci_decoder.model import Model
from nirs_bci_decoder.preprocessing.base import Preprocessor, transformed
from nirs_bci_decoder.training_data.checks import check_training_data
from nirs_bci_decoder.training_data.preparation import on_common_channels, prepared
from nirs_bci_decoder.training_data.provenance import TrainingRun, warn_of_mixed_people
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
    runs = prepared(recordings) if checked else recordings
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
    if recordings[0].kind is not method.kind:
        raise NirsBciError(
            f"the method {method.name} decodes {method.kind.value}, "
            f"but {recordings[0].name} holds {recordings[0].kind.value}"
        )
    if checked:
        warn_of_mixed_people(recordings)
    recordings = on_common_channels(recordings)
    signature = Signature.of(recordings[0])
    runs = [conformed(run, signature, recordings[0].name) for run in recordings]
    if checked:
        check_training_data(runs, method, updating=False)
    responses = fit_profile(runs) if checked else None
    for step in steps:
        step.fit(runs)
        runs = [step.apply(run) for run in runs]
    held_out = None
    if isinstance(method, SelfValidating):
        held_out = method.fit_and_validate(runs)
    else:
        method.fit(runs)
    trained_on = tuple(map(TrainingRun.of, recordings))
    return Model(method, steps, signature, trained_on, method.verdict(), responses), held_out


def update(model: Model, recordings: Sequence[Recording]) -> Model:
    """A copy of `model`, adapted to new trials. Its preprocessing stays as it was fitted."""
    warn_of_mixed_people(recordings, model.trained_on)
    return adapt_model(model, prepared(recordings))


def adapt_model(model: Model, recordings: Sequence[Recording]) -> Model:
    """Update on every trial given, as a fold must, whose ends may cut one."""
    runs = [conformed(run, model.signature, "the model") for run in recordings]
    check_training_data(runs, model.method, updating=True)
    responses = fit_profile(runs, model.responses)
    for step in model.preprocessors:
        runs = [step.apply(run) for run in runs]
    method = copy.deepcopy(model.method).update(runs)
    trained_on = (*model.trained_on, *map(TrainingRun.of, recordings))
    return dataclasses.replace(
        model, method=method, trained_on=trained_on, verdict=method.verdict(), responses=responses
    )


def method_input(model: Model, recording: Recording) -> Recording:
    """The recording as the model's method sees it."""
    run = conformed(recording, model.signature, "the model")
    for step in model.preprocessors:
        run = step.apply(run)
    return run


def conformed(
    recording: Recording, signature: Signature, signature_name: str = "the model"
) -> Recording:
    """The recording as the live decoder would pass it on: in order, bridged, at the one rate."""
    if match := signature.match(Signature.of(recording), recording.name, signature_name):
        if match.warning:
            warn(match.warning)
        values, usable = match.apply(recording.values, recording.usable)
        channels = (
            recording.montage.channels[column] if column >= 0 else Channel(name)
            for name, column in zip(signature.channels, match.columns, strict=True)
        )
        montage = Montage(tuple(channels))
        recording = dataclasses.replace(recording, values=values, usable=usable, montage=montage)
        recording = recording.with_bad_channels(
            name
            for name, column in zip(signature.channels, match.columns, strict=True)
            if column < 0
        )
    recording = dataclasses.replace(recording, rate=signature.rate)
    start = partial(Dropouts, signature.rate, *recording.values.shape[1:])
    return transformed(recording, start, recording.montage)
