"""The flags and the loading that all commands share when they read recordings."""

import argparse
import dataclasses
import itertools
import warnings
from collections.abc import Iterable, Sequence
from pathlib import Path

from nirs_bci_core.errors import NirsBciError, warn
from nirs_bci_core.labels import plain_label
from nirs_bci_core.montage import MICROMOLAR, Kind
from nirs_bci_core.recording import Event, Recording
from nirs_bci_core.settings import Setting, build, settings_of
from nirs_bci_core.terminal import positive_number
from nirs_bci_core.trials import TrialRules, apply_rules, make_trials, without_bad_spans
from nirs_bci_driver.formats import FORMATS, ReadOptions, files_of, read_recording
from nirs_bci_driver.formats.common.joining import join_probes

_METAVARS = {"rate": "HZ", "separation": "MM", "events": "TSV", "part": "NAME", "device": "NAME"}
_METAVARS |= {"rename": "OLD=NEW", "pair": "START=END", "bad_spans": "START-END"}
_METAVARS |= {"bad_channels": "NAMES", "events_column": "NAME", "wavelengths": "NM,NM"}
_METAVARS |= {"instrument": "PROFILE", "encoding": "NAME", "unit": "UNIT"}


def add_input_arguments(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("reading recordings")
    for each in settings_of(ReadOptions):
        group.add_argument(
            f"--{each.name.replace('_', '-')}",
            dest=f"read_{each.name}",
            choices=tuple(FORMATS) if each.name == "format" else each.rule.choices or None,
            metavar=_METAVARS.get(each.name),
            help=_help(each),
        )
    factor = group.add_mutually_exclusive_group()
    factor.add_argument(
        "--pathlength-factor",
        "--dpf",
        metavar="DPF",
        help="the differential pathlength factor: one, or one for each wavelength, as in 6.2,5.1 "
        "(default: the recording's own, or 6)",
    )
    factor.add_argument(
        "--age",
        type=float,
        metavar="YEARS",
        help="take the DPF for this age (Scholkmann and Wolf 2013)",
    )
    _add_trial_arguments(parser)


def _add_trial_arguments(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group(
        "turning markers into trials", "Lists are separated by commas. A label may hold * and ?."
    )
    for each in settings_of(TrialRules):
        flag = f"--{each.name.replace('_', '-')}"
        if each.name == "task_duration":
            group.add_argument(flag, type=positive_number, metavar="SECONDS", help=_help(each))
        else:
            metavar = _METAVARS.get(each.name, "LABELS")
            group.add_argument(flag, action="append", default=[], metavar=metavar, help=_help(each))
    group.add_argument(
        "--label",
        action="append",
        default=[],
        help="label a file without markers as a whole; give one for each file ('rest' is allowed)",
    )


def _help(setting: Setting) -> str:
    description = setting.rule.description
    return description[0].lower() + description[1:].rstrip(".")


def read_options(arguments: argparse.Namespace) -> ReadOptions:
    names = [each.name for each in settings_of(ReadOptions)]
    given = {name: getattr(arguments, f"read_{name}") for name in names}
    return build(ReadOptions, {name: value for name, value in given.items() if value is not None})


def trial_rules(arguments: argparse.Namespace) -> TrialRules:
    given = {each.name: getattr(arguments, each.name) for each in settings_of(TrialRules)}
    joined = {name: ",".join(v) if isinstance(v, list) else v for name, v in given.items()}
    return build(TrialRules, joined)


def load_one(paths: Sequence[Path], arguments: argparse.Namespace) -> Recording:
    """One run as its files hold it, with the cues that the flags ask for."""
    run, *others = apply_rules(read_files(paths, arguments), trial_rules(arguments))
    if others:
        raise NirsBciError(f"these are {len(others) + 1} runs; name one, such as {run.name}")
    return run


def load_for_decoding(
    paths: Sequence[Path], arguments: argparse.Namespace, known_tasks: Iterable[str] = ()
) -> list[Recording]:
    """Hemoglobin as the driver would publish it, or EEG, with the markers turned into trials.

    `known_tasks` are those of the model that the recordings are for.
    """
    if getattr(arguments, "command", "") == "decode":  # Markers change no decision.
        return [as_hemoglobin(load_one(paths, arguments), arguments)]
    recordings = read_files(paths, arguments)
    known = [*known_tasks, *(label.strip() for label in arguments.label)]
    recordings = make_trials(recordings, trial_rules(arguments), known)
    # Popping frees each file's light in turn.
    return [
        without_bad_spans(as_hemoglobin(recordings.pop(0), arguments))
        for _ in range(len(recordings))
    ]


def as_hemoglobin(recording: Recording, arguments: argparse.Namespace) -> Recording:
    from nirs_bci_driver.beer_lambert import pathlength_factors_at_age
    from nirs_bci_driver.hemoglobin import ConversionSettings, to_hemoglobin

    factors = arguments.pathlength_factor
    if recording.kind is Kind.EEG or recording.unit == MICROMOLAR:
        if factors or arguments.age is not None:
            warn(f"{recording.name}: the DPF is ignored, since its values are in {recording.unit}")
        factors = None
    elif arguments.age is not None:
        factors = pathlength_factors_at_age(arguments.age, recording.montage.wavelengths)
    settings = build(ConversionSettings, {"pathlength_factor": factors}) if factors else None
    return to_hemoglobin(recording, settings)


def read_files(paths: Sequence[Path], arguments: argparse.Namespace) -> list[Recording]:
    """With their own markers, unless --events or --label replaces them."""
    options, labels = read_options(arguments), [label.strip() for label in arguments.label]
    trial_rules(arguments)  # A slip in a flag is refused before any file is read.
    if labels and len(labels) != len(paths):
        raise NirsBciError(f"give one --label for each file: {len(paths)}, not {len(labels)}")
    if labels and arguments.task_duration:
        raise NirsBciError("--label labels a whole file, so --task-duration cannot go with it")
    if not all(labels):
        raise NirsBciError("a --label cannot be empty")
    recordings = []
    for path, label in itertools.zip_longest(paths, labels):
        for file in files_of(path, options):
            recording = _read(*file)
            recordings.append(_labelled(recording, label) if label else recording)
    runs = join_probes(recordings)
    if options.events and len(runs) > 1:
        raise NirsBciError(
            "--events serves one file; for several, put NAME_events.tsv beside each NAME.csv"
        )
    return runs


def _read(path: Path, options: ReadOptions) -> Recording:
    """Warnings wait until the file has been read, so that one that is refused gets one line."""
    with warnings.catch_warnings(record=True) as caught:
        recording = read_recording(path, options)
    for each in caught:
        warnings.warn_explicit(each.message, each.category, each.filename, each.lineno)
    return recording


def _labelled(recording: Recording, label: str) -> Recording:
    if recording.trials:
        warn(f"{recording.name}: --label replaces its {len(recording.trials)} markers")
    whole = Event(0.0, recording.duration, plain_label(label))
    return dataclasses.replace(recording, events=(whole, *recording.bad_spans))
