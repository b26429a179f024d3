"""`nirs-bci convert`"""

import argparse
from pathlib import Path

from nirs_bci_cli.inputs import add_input_arguments, as_hemoglobin, load_one
from nirs_bci_core.errors import NirsBciError, printable, warn
from nirs_bci_core.files import refuse_to_overwrite
from nirs_bci_core.montage import Kind
from nirs_bci_core.origin import Origin
from nirs_bci_driver.formats import bids_files, write_recording, writer_for

EXAMPLES = [
    "nirs-bci convert export.txt run-1.snirf",
    "nirs-bci convert run-1.snirf run-1.csv --hemoglobin",
    "nirs-bci convert run-1.snirf run-1_bag",
]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "input", type=Path, nargs="+", metavar="IN", help="a recording, or the probes of one run"
    )
    parser.add_argument(
        "output",
        type=Path,
        metavar="OUT",
        help="a name that ends in .snirf, .csv, .tsv or .mcap; one without an ending gives a bag",
    )
    parser.add_argument(
        "--hemoglobin",
        action="store_true",
        help="turn light into hemoglobin as the driver does; a bag always gets hemoglobin",
    )
    parser.add_argument(
        "--keep-identity",
        action="store_true",
        help="copy the participant's name, ID, birth date and the like into SNIRF",
    )
    parser.add_argument("--overwrite", action="store_true", help="replace OUT if it is a file")
    add_input_arguments(parser)


def run(arguments: argparse.Namespace) -> None:
    sources, output = arguments.input, arguments.output
    is_bag = writer_for(output) == "bag.writer"
    events = [arguments.read_events, *map(bids_files.beside, sources)]
    refuse_to_overwrite(output, [*sources, *map(Path, filter(None, events))])
    if output.exists() and any(each.resolve() in output.resolve().parents for each in sources):
        raise NirsBciError(f"{output} is part of the input; choose another name for the output")
    if output.is_file() and output.stat().st_size and not arguments.overwrite:
        raise NirsBciError(f"{output} exists; choose another name, or pass --overwrite")
    recording = load_one(arguments.input, arguments)
    if arguments.hemoglobin and recording.kind is Kind.EEG:
        raise NirsBciError(f"{recording.name} holds EEG, which --hemoglobin cannot convert")
    if arguments.keep_identity and output.suffix.lower() != ".snirf":
        warn("--keep-identity is ignored, since only SNIRF has a place for it")
    if arguments.hemoglobin or is_bag:
        recording = as_hemoglobin(recording, arguments)
    elif arguments.pathlength_factor or arguments.age is not None:
        raise NirsBciError("the DPF is for turning light into hemoglobin; add --hemoglobin")
    write_recording(recording, output, arguments.keep_identity)
    quantity = recording.kind.value.replace("_", " ").replace("eeg", "EEG")
    simulated = "simulated " * (recording.origin is Origin.SIMULATED)
    print(
        printable(
            f"Wrote {output}: {recording.duration:.1f} s of {simulated}{quantity} "
            f"[{recording.unit}], {len(recording.montage)} channels, {len(recording.events)} events"
        )
    )
