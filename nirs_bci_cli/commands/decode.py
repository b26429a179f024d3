"""`nirs-bci decode`"""

import argparse
import csv
from collections import Counter
from itertools import groupby
from pathlib import Path

from nirs_bci_cli.destinations import check_destination
from nirs_bci_cli.inputs import add_input_arguments, load_for_decoding
from nirs_bci_cli.pipeline_options import add_pipeline_arguments, pipeline_settings
from nirs_bci_core.arrays import Texts
from nirs_bci_core.files import atomic_path, without_formula
from nirs_bci_core.origin import Origin
from nirs_bci_core.terminal import printable
from nirs_bci_decoder.decoding import Decoded, decode
from nirs_bci_decoder.model_file import load_model

EXAMPLES = [
    "nirs-bci decode run-3.snirf --model me.nbci --out labels.csv",
    "nirs-bci decode run-3.snirf --model me.nbci --out commands.csv --mode menu",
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
    add_pipeline_arguments(parser, "also write each row's status, command and cue")
    add_input_arguments(parser)


def run(arguments: argparse.Namespace) -> None:
    check_destination(
        arguments.out, [arguments.file, arguments.model], "a table of labels", _is_table
    )
    model = load_model(arguments.model)
    [recording] = load_for_decoding([arguments.file], arguments)
    settings = pipeline_settings(arguments)
    decoded = decode(model, recording, settings=settings)
    _write_table(decoded, model.labels, arguments.out, with_commands=settings is not None)
    fired = Counter(label for label, _ in groupby(decoded.labels))
    counts = ", ".join(f"{task} {fired[task]}" for task in model.labels[1:])
    if settings:
        given = Counter(command for command, _ in groupby(decoded.commands) if command)
        counts += f". Commands: {', '.join(f'{name} {n}' for name, n in given.items()) or 'none'}"
    data = "simulated data" if recording.origin is Origin.SIMULATED else "data"
    print(
        printable(
            f"Wrote {arguments.out}. Activations in {recording.duration:.0f} s of {data}: {counts}"
        )
    )


def _is_table(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(64).startswith(b"time,label,reason")


def _write_table(
    decoded: Decoded, labels: tuple[str, ...], path: Path, *, with_commands: bool
) -> None:
    columns = {
        "time": [f"{time:.6f}" for time in decoded.times.tolist()],
        "label": _cells(decoded.labels),
        "reason": _cells(decoded.reasons),
    }
    for label, evidence in zip(labels, decoded.evidence.T.tolist(), strict=True):
        columns[f"evidence_{label}"] = [f"{value:.5g}" for value in evidence]
    if with_commands:
        texts = {"status": decoded.statuses, "command": decoded.commands, "cue": decoded.cues}
        columns |= {name: _cells(column) for name, column in texts.items()}
    with atomic_path(path) as partial, partial.open("w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows([list(columns), *zip(*columns.values(), strict=True)])


def _cells(texts: Texts) -> list[str]:
    cells = {text: without_formula(text) for text in set(texts)}
    return [cells[text] for text in texts]
