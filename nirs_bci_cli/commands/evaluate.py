"""`nirs-bci evaluate`"""

import argparse
import dataclasses
import json
import warnings
from collections.abc import Iterable
from functools import partial
from pathlib import Path

from nirs_bci_cli.destinations import check_destination
from nirs_bci_cli.evaluation_text import evaluation_lines, session_lines, study_lines
from nirs_bci_cli.inputs import add_input_arguments, load_for_decoding, read_options, trial_rules
from nirs_bci_cli.method_options import add_method_arguments, chosen_methods, chosen_steps
from nirs_bci_cli.pipeline_options import add_pipeline_arguments, pipeline_settings
from nirs_bci_console.study.group import Group, PersonResult
from nirs_bci_console.study.people import is_study, runs_by_person
from nirs_bci_console.study.result import Study, is_table, table_paths
from nirs_bci_console.study.scoring import evaluate_study, noted_warnings
from nirs_bci_console.study.words import methods_paragraph
from nirs_bci_core.errors import NirsBciError, NirsBciWarning, printable, warn
from nirs_bci_core.terminal import progress
from nirs_bci_decoder.decoder_settings import DecoderSettings
from nirs_bci_decoder.evaluation import Evaluation, cross_validate, evaluate_model
from nirs_bci_decoder.evaluation.copy_task import score_copy_tasks
from nirs_bci_decoder.evaluation.picks import PickScore
from nirs_bci_decoder.evaluation.splits import FOLDS, SPLITS
from nirs_bci_decoder.method import Method
from nirs_bci_decoder.methods import DEFAULT_METHOD, METHODS
from nirs_bci_decoder.model_file import load_model
from nirs_bci_decoder.training_data.provenance import has_seen, people_in
from nirs_bci_driver.formats import ReadOptions
from nirs_bci_driver.simulator import Person
from nirs_bci_sim.closed_loop import score_picks

EXAMPLES = [
    "nirs-bci evaluate run-3.snirf --model me.nbci",
    "nirs-bci evaluate run-3.snirf --model me.nbci --mode select",
    "nirs-bci evaluate run-1.snirf run-2.snirf --method lda lvq --report methods.html",
    "nirs-bci evaluate run-1.snirf --method lda pdi-boost --set pdi-boost.rounds=5 --json",
    "nirs-bci evaluate nirs_bci_data --split session --csv study.csv --report study.html",
    "nirs-bci evaluate rest.edf sums.edf --label rest --label sums --method eeg-mlp",
]
JSON_VERSION = 1


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "files",
        type=Path,
        nargs="+",
        metavar="FILE",
        help="cued recordings of one person, or a study's data folder or BIDS set",
    )
    what = parser.add_mutually_exclusive_group()
    what.add_argument("--model", type=Path, help="score this model, on runs that did not train it")
    what.add_argument(
        "--method",
        nargs="+",
        action="extend",
        metavar="NAME",
        help=f"cross-validate and compare these methods: {', '.join(METHODS)} "
        f"(for a study, the default is {DEFAULT_METHOD})",
    )
    parser.add_argument(
        "--split",
        choices=SPLITS,
        help="hold out runs or stretches of time, or score each session by the earlier ones "
        "(default: auto, as `train` does)",
    )
    parser.add_argument(
        "--folds", type=_fold_count, metavar="N", help=f"at most this many (default: {FOLDS})"
    )
    parser.add_argument("--json", action="store_true", help="print JSON instead of tables")
    parser.add_argument("--report", type=Path, metavar="HTML", help="also write a page with plots")
    parser.add_argument(
        "--csv",
        type=Path,
        metavar="NAME.csv",
        help="also write a row for each person, and NAME_sessions.csv, _trials.csv and _group.csv",
    )
    parser.add_argument(
        "--participants", nargs="+", default=[], metavar="CODE", help="only these people of a study"
    )
    add_method_arguments(parser)
    add_pipeline_arguments(
        parser,
        "With --model, any of these also scores the commands, in a closed loop too. Without, "
        "--mode select scores choosing on the cues of sessions that have no copy task.",
    )
    add_input_arguments(parser)


def run(arguments: argparse.Namespace) -> None:
    studies = [path for path in arguments.files if is_study(path)]
    if studies and len(arguments.files) > 1:
        raise NirsBciError(f"{studies[0]} is a whole study; name it alone")
    if arguments.participants and (not studies or arguments.read_subject):
        raise NirsBciError("--participants goes with the folder of a study, and without --subject")
    if not studies:
        _run_on_files(arguments)
        return
    # --subject and --part choose among the study's files, and not again within each.
    within = argparse.Namespace(**vars(arguments) | {"read_subject": None, "read_part": None})
    within.method = arguments.method or [DEFAULT_METHOD]
    if arguments.read_subject:
        people = runs_by_person(studies[0], read_options(arguments), [arguments.read_subject])
        [(code, within.files)] = people.items()
        _run_on_files(within, code)
    else:
        _run_on_study(within, read_options(arguments))


def _run_on_files(arguments: argparse.Namespace, code: str = "") -> None:
    if not (arguments.model or arguments.method):
        raise NirsBciError("one of the arguments --model --method is required")
    _check_destinations(arguments)
    evaluations, failures = ([_scored(arguments)], {}) if arguments.model else _compared(arguments)
    runs = [run.recording for run in evaluations[0].runs]
    code = code or "+".join(people_in(runs))
    model = evaluations[0].model if arguments.model else None
    scored = [each for each in evaluations if each.activations.trials]
    study = Study(
        code,
        tuple(Group(each.name, (PersonResult.of(code, each),)) for each in scored),
        {code: score_copy_tasks(runs, model, any_cues=arguments.mode == "select")},
    )
    if arguments.json:
        _print_json(
            evaluations=[evaluation.as_dict() for evaluation in evaluations],
            failures=[{"method": name, "error": error} for name, error in failures.items()],
            sessions=study.tables()["sessions"] if scored else [],
        )
    else:
        _print_lines([*evaluation_lines(evaluations, failures), *session_lines(study)])
    if arguments.csv:
        if not scored:
            raise NirsBciError(f"no trial was scored, so {arguments.csv} is not written")
        study.write_csv(arguments.csv)
    if arguments.report:
        from nirs_bci_console.report import write_report

        progress(f"Writing {arguments.report}")
        write_report(arguments.report, evaluations)


def _run_on_study(arguments: argparse.Namespace, options: ReadOptions) -> None:
    if arguments.model:
        raise NirsBciError("a --model is one person's; choose that person with --subject CODE")
    if arguments.label or arguments.read_events:
        raise NirsBciError("--label and --events serve single files; a study's runs need their own")
    trial_rules(arguments)  # A slip in a flag is refused before any file is read.
    _check_destinations(arguments)
    study = evaluate_study(
        arguments.files[0],
        _methods(arguments),
        chosen_steps(arguments),
        participants=arguments.participants,
        options=options,
        split=arguments.split or "auto",
        folds=arguments.folds or FOLDS,
        any_cues=arguments.mode == "select",
        read=partial(load_for_decoding, arguments=arguments),
        progress=progress,
    )
    if arguments.json:
        methods = methods_paragraph(study.groups)
        _print_json(**study.tables(), methods=methods, warnings=study.warnings)
    else:
        _print_lines(study_lines(study))
    if arguments.csv:
        study.write_csv(arguments.csv)
    if arguments.report:
        from nirs_bci_console.report.study import write_study_report

        progress(f"Writing {arguments.report}")
        write_study_report(arguments.report, study)


def _check_destinations(arguments: argparse.Namespace) -> None:
    inputs = [*arguments.files, *filter(None, [arguments.model])]
    if arguments.report:
        check_destination(arguments.report, inputs, "a web page", _is_page)
    if arguments.csv:
        if arguments.csv.suffix.lower() != ".csv":
            raise NirsBciError(f"--csv {arguments.csv}: end the name in .csv")
        for path in table_paths(arguments.csv).values():
            check_destination(path, inputs, "a table that `evaluate` wrote", is_table)


def _print_json(**content: object) -> None:
    print(json.dumps({"version": JSON_VERSION, **content}, indent=1, allow_nan=False))


def _print_lines(lines: Iterable[str]) -> None:
    for line in lines:
        print(printable(line))


def _methods(arguments: argparse.Namespace) -> list[Method]:
    if arguments.commands or arguments.param or arguments.mode not in (None, "select"):
        raise NirsBciError("--mode, --commands and --param go with --model; train one first")
    return chosen_methods(arguments.method, arguments)


def _scored(arguments: argparse.Namespace) -> Evaluation:
    for name in ("set", "preprocess", "false_per_minute", "split", "folds"):
        if getattr(arguments, name) not in (None, []):
            flag = name.replace("_", "-")
            raise NirsBciError(f"--{flag} goes with --method; a --model is scored as it is")
    model, settings = load_model(arguments.model), pipeline_settings(arguments)
    recordings = load_for_decoding(arguments.files, arguments, model.labels)
    evaluation = evaluate_model(model, recordings, settings=settings)
    return dataclasses.replace(
        evaluation, closed_loop=_rehearsed(evaluation, settings) if settings else None
    )


def _rehearsed(evaluation: Evaluation, settings: DecoderSettings) -> PickScore | None:
    model = evaluation.model
    new = [
        run.recording for run in evaluation.runs if not has_seen(model.trained_on, run.recording)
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
    methods, steps = _methods(arguments), chosen_steps(arguments)
    recordings = load_for_decoding(arguments.files, arguments)
    evaluations, failures = [], {}
    with noted_warnings():  # Once, though each method meets the same data.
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
