"""`nirs-bci export`"""

import argparse
import dataclasses
import re
import secrets
import shutil
import warnings
from collections.abc import Sequence
from pathlib import Path

from nirs_bci_console.catalogue import Catalogue, RunEntry
from nirs_bci_console.data_folder import RECORDINGS, DataFolder
from nirs_bci_core.errors import NirsBciError, NirsBciWarning, printable, warn
from nirs_bci_core.files import os_reason
from nirs_bci_core.montage import listed
from nirs_bci_core.origin import Origin
from nirs_bci_core.study import is_among, plain_code
from nirs_bci_decoder.training_data.cut_trials import without_cut_trials
from nirs_bci_driver.formats import read_recording
from nirs_bci_driver.formats.bids_export.dataset import BidsWriter, Source, with_trials

EXAMPLES = [
    "nirs-bci export nirs_bci_data study_bids",
    "nirs-bci export nirs_bci_data study_bids --participants P01 P02 --live-only",
]
_NAME_ENDING = re.compile(r"\d{4}-\d\d-\d\d-\d{6}_(.*?)(?:_(simulated|replayed)(?:-\d+)?)?$")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("folder", type=Path, metavar="DATA_FOLDER", help="the console's data folder")
    add("output", type=Path, metavar="OUT", help="the new folder of the BIDS data set")
    add("--name", help="the data set's name (default: that of OUT)")
    add("--participants", nargs="+", default=[], metavar="CODE", help="only these people's runs")
    add("--live-only", action="store_true", help="leave out simulated and replayed runs")
    add("--unknown-as", default="", metavar="CODE", help="the person of the runs that name none")


def run(arguments: argparse.Namespace) -> int:
    """The status is 1 if a run could not be read; all others are written."""
    output = arguments.output
    if output.exists() and not (output.is_dir() and not any(output.iterdir())):
        raise NirsBciError(f"{output} exists, and is never overwritten; choose another name")
    sources = _sources(DataFolder(arguments.folder), arguments)
    target = output.resolve()
    partial = target.with_name(f".partial-{secrets.token_hex(4)}")
    try:
        partial.mkdir()
        writer = BidsWriter(partial, sources)
        written, failed = _add_runs(writer, sources, live_only=arguments.live_only)
        if not written:
            raise NirsBciError(f"{arguments.folder} has no run left to export")
        writer.finish(arguments.name or target.name)
        partial.rename(target)
    except OSError as error:
        raise NirsBciError(f"cannot write {output}: {os_reason(error)}") from error
    except NirsBciError as error:
        raise NirsBciError(str(error).replace(str(partial), str(output))) from error
    finally:
        shutil.rmtree(partial, ignore_errors=True)
    marked = [f"{written.count(each)} {each}" for each in sorted(set(written) - {"live"})]
    runs = f"{len(written)} run(s)" + f" ({', '.join(marked)})" * bool(marked)
    print(printable(f"Wrote {output}: {runs} of {writer.participants} participant(s)"))
    return int(failed > 0)


def _add_runs(
    writer: BidsWriter, sources: Sequence[Source], *, live_only: bool
) -> tuple[list[str], int]:
    """The origin of each run that was written, and how many could not be read."""
    written, failed = [], 0
    for source in sources:
        try:
            with warnings.catch_warnings():
                # The writer tells what becomes of gaps.
                warnings.filterwarnings("ignore", r".* gaps? in the samples", NirsBciWarning)
                recording = with_trials(read_recording(source.path), without_cut_trials)
        except NirsBciError as error:
            warn(f"left out {error}")
            failed += 1
            continue
        origin = "simulated" if recording.origin is Origin.SIMULATED else source.origin
        if origin == "live" or not live_only:
            writer.add(dataclasses.replace(source, origin=origin), recording)
            written.append(origin)
    return written, failed


def _sources(folder: DataFolder, arguments: argparse.Namespace) -> list[Source]:
    entries = Catalogue(folder).finished_runs()
    if not entries:
        raise NirsBciError(f"{arguments.folder} is no data folder: it has no runs in {RECORDINGS}/")
    sources = [_source(entry, plain_code(arguments.unknown_as)) for entry in entries]
    people = [each.participant for each in sources]
    for code in arguments.participants:
        if not is_among(code, people):
            raise NirsBciError(f"{arguments.folder} has no run of '{code}'")
    nameless = [each.path.name for each in sources if not each.participant]
    if nameless and not arguments.participants:
        warn(f"left out {listed(nameless, 3)}, with no participant; --unknown-as gives a code")
    wanted = arguments.participants or list(filter(None, people))
    return [each for each in sources if is_among(each.participant, wanted)]


def _source(entry: RunEntry, unknown: str) -> Source:
    """Only a run's name tells that it was replayed, or the protocol of the first release."""
    match = _NAME_ENDING.search(entry.path.stem)
    protocol, origin = match.groups("") if match else ("", "")
    visit = (entry.participant or unknown, entry.session or entry.date)
    return Source(entry.path, *visit, entry.protocol or protocol, origin or "live")
