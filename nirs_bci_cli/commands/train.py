"""`nirs-bci train`"""

import argparse
from collections.abc import Sequence
from pathlib import Path

from nirs_bci_cli.destinations import check_destination
from nirs_bci_cli.inputs import add_input_arguments, load_for_decoding
from nirs_bci_cli.method_options import (
    BUDGET,
    add_method_arguments,
    check_budget,
    chosen_methods,
    chosen_steps,
)
from nirs_bci_core.errors import NirsBciError, printable, warn
from nirs_bci_core.recording import Recording
from nirs_bci_core.settings import check
from nirs_bci_core.terminal import progress
from nirs_bci_decoder.evaluation import train_and_judge, update_and_judge
from nirs_bci_decoder.methods import DEFAULT_METHOD, METHODS
from nirs_bci_decoder.model import Model
from nirs_bci_decoder.model_file import is_model_file, load_model, save_model
from nirs_bci_decoder.training_data.checks import WHOLE_FILE_METHOD

EXAMPLES = [
    "nirs-bci train run-1.snirf run-2.snirf --out me.nbci",
    "nirs-bci train run-1.snirf --false-per-minute 0.2 --out careful.nbci",
    "nirs-bci train run-1.snirf --method pdi-boost --set density=normal --out trees.nbci",
    "nirs-bci train today.snirf --update me.nbci --out today.nbci",
    "nirs-bci train rest.edf sums.edf --label rest --label sums --method eeg-mlp --out eeg.nbci",
    "nirs-bci train --list-methods",
]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "files", type=Path, nargs="+", metavar="FILE", help="cued recordings of one person"
    )
    parser.add_argument(
        "--out",
        type=Path,
        required=True,
        metavar="MODEL",
        help="the model to write; it may replace a model, but no other file",
    )
    parser.add_argument(
        "--method",
        metavar="NAME",
        help=f"one of {', '.join(METHODS)} (default: {DEFAULT_METHOD}; eeg-mlp for EEG)",
    )
    parser.add_argument(
        "--update",
        type=Path,
        metavar="MODEL",
        help="adapt this model to the new trials, instead of training from nothing",
    )
    add_method_arguments(parser)
    add_input_arguments(parser)


def run(arguments: argparse.Namespace) -> None:
    check_destination(arguments.out, arguments.files, "a model", is_model_file)
    model = _updated(arguments) if arguments.update else _trained(arguments)
    save_model(model, arguments.out)
    count = len(model.trained_on)
    simulated = " (simulated data)" if model.simulated else ""
    summary = f"{model.method.name}, trained on {count} run{'s' * (count > 1)}{simulated}"
    headline, *details = model.verdict.lines() if model.verdict else [""]
    for line in [f"Wrote {arguments.out}: {summary}.", headline + simulated, *details]:
        print(printable(line))


def _trained(arguments: argparse.Namespace) -> Model:
    steps = chosen_steps(arguments)
    if arguments.method:
        chosen_methods([arguments.method], arguments)  # A slip is refused before any file is read.
    recordings = _recordings(arguments)
    takers = [name for name in METHODS if METHODS[name].kind is recordings[0].kind]
    is_whole = arguments.label and not (arguments.method or arguments.false_per_minute)
    usual = WHOLE_FILE_METHOD if is_whole else DEFAULT_METHOD
    name = arguments.method or (usual if usual in takers else takers[0])
    [method] = chosen_methods([name], arguments)
    model = train_and_judge(recordings, method, steps, progress=progress)
    if is_whole and name == usual:
        warn(f"{DEFAULT_METHOD} needs onsets, which --label does not give, so {name} was trained")
    return model


def _updated(arguments: argparse.Namespace) -> Model:
    model = load_model(arguments.update)
    name = model.method.name
    if arguments.set or arguments.preprocess or arguments.method not in (None, name):
        raise NirsBciError(
            f"--update keeps the model's method ({name}), settings and preprocessing; "
            "to change those, train anew on all runs"
        )
    if arguments.false_per_minute is not None:
        check_budget([name])
        check(model.method.set_params(**{BUDGET: arguments.false_per_minute}))
    return update_and_judge(model, _recordings(arguments, model.labels), progress=progress)


def _recordings(arguments: argparse.Namespace, known: Sequence[str] = ()) -> list[Recording]:
    count = len(arguments.files)
    progress(f"Reading {count} recording{'s' * (count > 1)}")
    return load_for_decoding(arguments.files, arguments, known)
