"""Writing files so that nothing is lost, and text so that it stays text."""

import os
import re
import secrets
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NoReturn

from nirs_bci_core.errors import NirsBciError

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
_MONTH = r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]{0,6}"
_NUMBER_OR_DATE = re.compile(
    rf"true|false|(?:{_MONTH}[-/ ]?|[.,($€£])?\d[-+\d.,:/ e%)]*(?:{_MONTH}|[ap]m)?", re.IGNORECASE
)
_PLAIN_INTEGER = re.compile(r"0|[1-9]\d{0,10}")
_half_written: set[Path] = set()


@contextmanager
def atomic_path(path: Path) -> Iterator[Path]:
    """Give a temporary path to write to, which replaces `path` only if the block succeeds."""
    if path.is_dir():
        raise NirsBciError(f"cannot write {path}: it is a folder")
    if not path.parent.is_dir():
        raise NirsBciError(f"cannot write {path}: there is no folder {path.parent}")
    if path.exists() and not path.is_file():
        yield path  # A device or a pipe, such as /dev/stdout, must not be replaced.
        return
    target = path.resolve()
    partial = target.with_name(f".partial-{secrets.token_hex(4)}{target.suffix}")
    _half_written.add(partial)
    try:
        yield partial
        with partial.open("rb") as written:
            os.fsync(written.fileno())
        partial.replace(target)
    except OSError as error:
        raise NirsBciError(f"cannot write {path}: {os_reason(error)}") from error
    finally:
        partial.unlink(missing_ok=True)
        _half_written.discard(partial)


def exit_at_once(status: int) -> NoReturn:
    """End the process from a signal handler, and leave no half-written file.

    An exception would not do: raised inside an import, it is swallowed or becomes an ImportError.
    """
    try:
        for partial in list(_half_written):
            partial.unlink(missing_ok=True)
    finally:
        os._exit(status)


def user_path(text: str | Path) -> Path:
    """A path with `~` expanded. `Path.expanduser` would raise on a slip such as `~model.nbci`."""
    return Path(os.path.expanduser(text))


def refuse_to_overwrite(output: Path, inputs: Iterable[Path]) -> None:
    if output.exists() and any(path.exists() and output.samefile(path) for path in inputs):
        raise NirsBciError(f"{output} is also an input; choose another name for the output")


def os_reason(error: OSError) -> str:
    return (os.strerror(error.errno) if error.errno else str(error)).lower()


def without_formula(text: str) -> str:
    """Prefix an apostrophe where a spreadsheet would run the text. For files that programs read."""
    return f"'{text}" if text.lstrip("' ").startswith(_FORMULA_STARTS) else text


def spreadsheet_text(text: str) -> str:
    """Prefix one also where a spreadsheet would respell the text, as it does 007 and 1-2."""
    bare = text.lstrip("' ")
    is_respelled = _NUMBER_OR_DATE.fullmatch(bare) and not _PLAIN_INTEGER.fullmatch(bare)
    return f"'{text}" if is_respelled else without_formula(text)


def from_spreadsheet_text(cell: str) -> str:
    """Undo `spreadsheet_text`."""
    return cell[1:] if cell.startswith("'") and spreadsheet_text(cell[1:]) == cell else cell
