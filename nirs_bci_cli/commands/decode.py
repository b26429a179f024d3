"""`nirs-bci decode`"""

import argparse
import csv
import dataclasses
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from itertools import groupby
from pathlib import Path
from typing import Any

from nirs_bci_cli.destinations import check_destination
from nirs_bci_cli.inputs import add_input_arguments, load_for_decoding
from nirs_bci_cli.pipeline_options import add_pipeline_arguments, pipeline_settings
from nirs_bci_core.errors import NirsBciError, printable
from nirs_bci_core.files import atomic_path, without_formula
from nirs_bci_core.origin import Origin
from nirs_bci_core.recording import Recording
from nirs_bci_decoder.choosing.replay import Pick, replay
from nirs_bci_decoder.decoder_settings import DecoderSettings
from nirs_bci_decoder.decoding import decode
from nirs_bci_decoder.light_table import read_lights
from nirs_bci_decoder.model import Model
from nirs_bci_decoder.model_file import load_model, save_model
from nirs_bci_decoder.training import conformed

EXAMPLES = [
    "nirs-bci decode run-3.snirf --model me.nbci --out labels.csv",
    "nirs-bci decode run-3.snirf --model me.nbci --out commands.csv --mode direct",
    "nirs-bci decode run-3.snirf --model me.nbci --lights lights.tsv --out picks.csv",
]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "file", type=Path, metavar="FILE", help="a recording; its markers change no decision"
    )
    parser.add_argument("--model", type=Path, required=True, help="a model from `nirs-bci train`")
    parser.add_argument(
        "--out",
        type=Path,
        required=True,
        metavar="CSV",
        help="the table to write: time, label, reason, and the evidence for each label",
    )
    parser.add_argument(
        "--lights",
        type=Path,
        metavar="TSV",
        help="answer questions whose items lit up at these times (columns onset, question and "
        "item); the table then has each pick's question, item and time",
    )
    parser.add_argument(
        "--learned",
        type=Path,
        metavar="MODEL",
        help="a new file for the model with what it learned from those picks",
    )
    add_pipeline_arguments(parser, "also write each row's status, command and cue")
    add_input_arguments(parser)


def run(arguments: argparse.Namespace) -> None:
    inputs = [path for path in (arguments.file, arguments.model, arguments.lights) if path]
    check_destination(arguments.out, inputs, "a table of labels or picks", _is_table)
    settings = pipeline_settings(arguments)
    if arguments.learned:
        if not arguments.lights:
            raise NirsBciError("--learned needs --lights, as a model learns from its picks")
        if arguments.learned.resolve() == arguments.out.resolve():
            raise NirsBciError("--learned and --out need a name each")
        check_destination(arguments.learned, inputs, "to be overwritten", lambda _: False)
    model = load_model(arguments.model)
    [recording] = load_for_decoding([arguments.file], arguments)
    if arguments.lights:
        what, counts = "Picks", _choose(model, recording, settings or DecoderSettings(), arguments)
    else:
        what, counts = "Activations", _label(model, recording, settings, arguments.out)
    data = "simulated data" if recording.origin is Origin.SIMULATED else "data"
    print(
        printable(
            f"Wrote {arguments.out}. {what} in {recording.duration:.0f} s of {data}: {counts}"
        )
    )


def _label(model: Model, recording: Recording, settings: DecoderSettings | None, out: Path) -> str:
    decoded = decode(model, recording, settings=settings)
    headings = ["time", "label", "reason", *(f"evidence_{label}" for label in model.labels)]
    headings += ["status", "command", "cue"] if settings else []
    _write_table(out, headings, decoded.table())
    counts = ", ".join(f"{task} {count}" for task, count in decoded.activations().items())
    if settings:
        given = Counter(command for command, _ in groupby(decoded.commands) if command)
        counts += f". Commands: {', '.join(f'{name} {n}' for name, n in given.items()) or 'none'}"
    return counts


def _choose(
    model: Model, recording: Recording, settings: DecoderSettings, arguments: argparse.Namespace
) -> str:
    if model.responses is None:
        raise NirsBciError(
            f"{arguments.model} holds no response to an effort, which choosing needs: train it "
            "anew, or with --update, on fNIRS with at least 2 trials of up to a minute"
        )
    if settings.menu_task not in ("", *model.responses.tasks):
        raise NirsBciError(f"'menu_task' must be one of {', '.join(model.responses.tasks)}")
    lights = read_lights(arguments.lights, arguments.read_encoding)
    if not any(0 <= light.onset < recording.duration for light in lights):
        raise NirsBciError(
            f"{arguments.lights} has no light in the {recording.duration:.0f} s of "
            f"{recording.name}; give each onset in seconds from the first sample"
        )
    picks, learned = replay(
        model.responses,
        conformed(recording, model.signature),
        lights,
        tasks=[settings.menu_task] if settings.menu_task else (),
        wrong_percent=settings.select_wrong,
        learning=settings.learning,
    )
    _write_table(arguments.out, Pick._fields, (pick._asdict() for pick in picks))
    if arguments.learned:
        save_model(dataclasses.replace(model, responses=learned), arguments.learned)
    return f"{len(picks)}, for {len({light.question for light in lights})} questions"


def _is_table(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(64).startswith((b"time,label,reason", b"question,item,time"))


def _write_table(path: Path, headings: Sequence[str], rows: Iterable[Mapping[str, Any]]) -> None:
    with atomic_path(path) as partial, partial.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file)
        writer.writerow(headings)
        writer.writerows([_cell(heading, row[heading]) for heading in headings] for row in rows)


def _cell(heading: str, value: float | str) -> str:
    if isinstance(value, float):
        return f"{value:.6f}" if heading == "time" else f"{value:.5g}"
    return without_formula(value) if isinstance(value, str) else str(value)
