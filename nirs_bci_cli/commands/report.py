"""`nirs-bci report`"""

import argparse
from pathlib import Path

from nirs_bci_console.console_settings import ConsoleSettings
from nirs_bci_console.drives import report
from nirs_bci_console.drives.record_file import find_records, read_record
from nirs_bci_console.drives.summary import DriveSummary
from nirs_bci_core.errors import NirsBciError, printable, warn
from nirs_bci_core.files import atomic_path, refuse_to_overwrite

EXAMPLES = [
    "nirs-bci report",
    "nirs-bci report study_data --list",
    "nirs-bci report study_data/drives/2026-03-02-141500 --out drive.html",
]
_FORMS = {".txt": report.as_text, ".html": report.as_html, ".csv": report.as_csv}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "record",
        type=Path,
        nargs="?",
        default=Path(ConsoleSettings.data_folder),
        metavar="RECORD",
        help="a record's folder, or a data folder for its newest (default: %(default)s)",
    )
    choice = parser.add_mutually_exclusive_group()
    choice.add_argument("--list", action="store_true", help="give one line for each record")
    choice.add_argument(
        "--out", type=Path, metavar="FILE", help="write .html or .txt, or the events as .csv"
    )
    parser.add_argument("--overwrite", action="store_true", help="replace FILE")


def run(arguments: argparse.Namespace) -> None:
    files = find_records(arguments.record)
    if arguments.list:
        for file in files:
            print(printable(_in_a_line(file)))
        return
    summary = DriveSummary(read_record(files[-1]))
    if len(files) > 1:
        warn(f"this is the newest of {len(files)} records; --list shows them all")
    if arguments.out:
        refuse_to_overwrite(arguments.out, files)
        _write(summary, arguments.out, may_replace=arguments.overwrite)
    else:
        print(report.as_text(summary), end="")


def _in_a_line(file: Path) -> str:
    try:
        return repr(DriveSummary(read_record(file)))
    except NirsBciError as error:
        return str(error)


def _write(summary: DriveSummary, path: Path, *, may_replace: bool) -> None:
    suffix = path.suffix.lower()
    if suffix not in _FORMS:
        raise NirsBciError(f"cannot write {path}: end the name in {', '.join(_FORMS)}")
    if path.is_file() and not may_replace:
        raise NirsBciError(f"{path} exists; choose another name, or pass --overwrite")
    encoding = "utf-8-sig" if suffix == ".csv" else "utf-8"  # Excel needs the mark.
    with atomic_path(path) as partial:
        partial.write_bytes(_FORMS[suffix](summary).encode(encoding, "replace"))
    for notice in report.notices(summary):
        warn(notice)
    print(printable(f"Wrote {path}"))
