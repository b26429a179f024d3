"""`nirs-bci evaluate`"""

import argparse
import dataclasses
import json
import warnings
from pathlib import Path

from nirs_bci_cli.closed_loop import score_picks
from nirs_bci_cli.destinations import check_destination
from nirs_bci_cli.evaluation_text import evaluation_lines
from nirs_bci_cli.inputs import add_input_arguments, load_for_decoding
from nirs_bci_cli.method_options import add_method_arguments, chosen_methods, chosen_steps
from nirs_bci_cli.pipeline_options import add_pipeline_arguments, pipeline_settings
from nirs_bci_cli.terminal import printable, progress
from nirs_bci_core.errors import NirsBciError, NirsBciWarning, warn
from nirs_bci_decoder.decoder_settings import DecoderSettings
from nirs_bci_decoder.evaluation import Evaluation, cross_validate, evaluate_model
from nirs_bci_decoder.evaluation.picks import PickScore
from nirs_bci_decoder.evaluation.splits import FOLDS, SPLITS
from nirs_bci_decoder.methods import METHODS
from nirs_bci_decoder.model_file import load_model
from nirs_bci_driver.simulator import Person

EXAMPLES = [
    "nirs-bci evaluate run-3.snirf --model me.nbci",
    "nirs-bci evaluate run-3.snirf --model me.nbci --mode select",
    "nirs-bci evaluate run-1.snirf run-2.snirf --method lda lvq --report methods.html",
    "nirs-bci evaluate run-1.snirf --method lda pdi-boost --set pdi-boost.rounds=5 --json",
    "nirs-bci evaluate rest.edf sums.edf --label rest --label sums --method eeg-mlp",
]
JSON_VERSION = 1


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "files", type=Path, nargs="+", metavar="FILE", help="cued recordings of one person"
    )
    what = parser.add_mutually_exclusive_group(required=True)
    what.add_argument("--model", type=Path, help="score this model, on runs that did not train it")
    what.add_argument(
        "--method",
        nargs="+",
        action="extend",
        metavar="NAME",
        help=f"cross-validate and compare these methods: {', '.join(METHODS)}",
    )
    parser.add_argument(
        "--split",
        choices=SPLITS,
        help="hold out whole runs or stretches of time (default: auto, as `train` does)",
    )
    parser.add_argument(
        "--folds", type=_fold_count, metavar="N", help=f"at most this many (default: {FOLDS})"
    )
    parser.add_argument("--json", action="store_true", help="print JSON instead of tables")
    parser.add_argument("--report", type=Path, metavar="HTML", help="also write a page with plots")
    add_method_arguments(parser)
    add_pipeline_arguments(
        parser, "With --model, any of these also scores the commands, in a closed loop too."
    )
    add_input_arguments(parser)


def run(arguments: argparse.Namespace) -> None:
    if arguments.report:
        inputs = [*arguments.files, *filter(None, [arguments.model])]
        check_destination(arguments.report, inputs, "a web page", _is_page)
    evaluations, failures = ([_scored(arguments)], {}) if arguments.model else _compared(arguments)
    if arguments.json:
        result = {
            "version": JSON_VERSION,
            "evaluations": [evaluation.as_dict() for evaluation in evaluations],
            "failures": [{"method": name, "error": error} for name, error in failures.items()],
        }
        print(json.dumps(result, indent=1, allow_nan=False))
    else:
        for line in evaluation_lines(evaluations, failures):
            print(printable(line))
    if arguments.report:
        from nirs_bci_console.report import write_report

        progress(f"Writing {arguments.report}")
        write_report(arguments.report, evaluations)


def _scored(arguments: argparse.Namespace) -> Evaluation:
    for name in ("set", "preprocess", "false_per_minute", "split", "folds"):
        if getattr(arguments, name) not in (None, []):
            flag = name.replace("_", "-")
            raise NirsBciError(f"--{flag} goes with --method; a --model is scored as it is")
    model, settings = load_model(arguments.model), pipeline_settings(arguments)
    recordings = load_for_decoding(arguments.files, arguments, model.labels)
    evaluation = evaluate_model(model, recordings, settings=settings)
    return dataclasses.replace(
        evaluation, closed_loop=settings and _rehearsed(evaluation, settings)
    )


def _rehearsed(evaluation: Evaluation, settings: DecoderSettings) -> PickScore | None:
    model = evaluation.model
    new = [
        run.recording
        for run in evaluation.runs
        if not any(own.overlaps(run.recording) for own in model.trained_on)
    ]
    try:
        if not new:
            raise NirsBciError("a stand-in needs a run that did not train the model")
        person = Person.of(new)
        progress("Closing the loop with a stand-in")
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", NirsBciWarning)  # They were given for the recordings.
            return score_picks(model, settings, person)
    except NirsBciError as error:
        warn(f"no closed-loop figures: {error}")
        return None


def _compared(arguments: argparse.Namespace) -> tuple[list[Evaluation], dict[str, str]]:
    """The evaluations, and why each of the other methods has none."""
    if pipeline_settings(arguments):
        raise NirsBciError("--mode, --commands and --param go with --model; train one first")
    methods, steps = chosen_methods(arguments.method, arguments), chosen_steps(arguments)
    recordings = load_for_decoding(arguments.files, arguments)
    evaluations, failures = [], {}
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", NirsBciWarning)
        for method in methods:
            progress(f"Cross-validating {method.name}")
            try:
                evaluations.append(
                    cross_validate(
                        recordings,
                        method,
                        steps,
                        split=arguments.split or "auto",
                        folds=arguments.folds or FOLDS,
                        progress=progress,
                    )
                )
            except NirsBciError as error:
                failures[method.name] = str(error)
    for message in dict.fromkeys(str(warning.message) for warning in caught):
        warn(message)  # Once, though each method met the same data.
    if not evaluations:
        causes = set(failures.values())
        named = "; ".join(f"{name}: {error}" for name, error in failures.items())
        raise NirsBciError(causes.pop() if len(causes) == 1 else named)
    return evaluations, failures


def _is_page(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(64).lstrip().lower().startswith((b"<!doctype html", b"<html"))


def _fold_count(text: str) -> int:
    if not (text.isdecimal() and int(text) >= 2):
        raise argparse.ArgumentTypeError(f"'{text}' is not a whole number of at least 2")
    return int(text)
