"""Reading text, writing files so that nothing is lost, and keeping users' text as text."""

import codecs
import logging
import os
import re
import secrets
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple, NoReturn

from nirs_bci_core.errors import NirsBciError, warn

WINDOWS = ("cp1252",)  # What Excel and Notepad save in Western languages, unless it is Unicode.
# Another script read as Windows-1252 shows rare signs, or runs of accents.
_NOT_WESTERN = re.compile(r"[^\0-\x7fÀ-ÖØ-öø-ÿœŒšŠžŽµ°²³±·€–—‘’“”„…«»¿¡§©®\xa0]|[^\0-\x7f]{4}")
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
_MONTH = r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]{0,6}"
_NUMBER_OR_DATE = re.compile(
    rf"true|false|(?:{_MONTH}[-/ ]?|[.,($€£])?\d[-+\d.,:/ e%)]*(?:{_MONTH}|[ap]m)?", re.IGNORECASE
)
_PLAIN_INTEGER = re.compile(r"0|[1-9]\d{0,10}")
_half_written: set[Path] = set()
logging.getLogger("bs4.dammit").addHandler(logging.NullHandler())  # We tell of its failures.


class Decoded(NamedTuple):
    text: str
    encoding: str


def decode(data: bytes, encoding: str | None = None, legacy: Sequence[str] = WINDOWS) -> Decoded:
    """Bytes as text: by their byte order mark, else in `encoding`, else in UTF-8 or in `legacy`."""
    from bs4 import UnicodeDammit  # type: ignore[import-untyped, unused-ignore]

    allowed = [codec_name(encoding)] if encoding else ["utf-8", *legacy]
    if not data:
        return Decoded("", allowed[0])
    found = UnicodeDammit(data, user_encodings=allowed)
    used = str(found.original_encoding)
    is_guessed = used not in (*allowed, found.detector.sniffed_encoding)
    if is_guessed or found.contains_replacement_characters:
        raise NirsBciError(
            f"its encoding is not {' or '.join(allowed)}; save it as UTF-8, or give --encoding"
        )
    return Decoded(str(found.unicode_markup), used)


def codec_name(encoding: str) -> str:
    try:
        b"a".decode(encoding, "ignore")
    except (LookupError, ValueError):
        raise NirsBciError(f"there is no encoding '{encoding}'; try cp1252 or cp932") from None
    return codecs.lookup(encoding).name


def read_text(path: Path, encoding: str | None = None, largest: int = 1 << 27) -> str:
    """A text file that a user gave, of at most `largest` bytes. Its errors name the file."""
    try:
        with path.open("rb") as file:
            data = file.read(largest + 1)
        if len(data) > largest:
            raise NirsBciError(f"it is too large, at over {largest:,} bytes")
        return text_of(decode(data, encoding), path, encoding)
    except OSError as error:
        raise NirsBciError(f"cannot read {path}: {os_reason(error)}") from error
    except NirsBciError as error:
        raise NirsBciError(f"{path}: {error}") from error


def text_of(decoded: Decoded, path: Path, encoding: str | None) -> str:
    """Nearly any bytes pass for Windows-1252, so the user is told if they do not read as such."""
    if decoded.encoding in WINDOWS and not encoding and _NOT_WESTERN.search(decoded.text):
        warn(f"{path}: it is not UTF-8, so Windows-1252 is assumed; --encoding gives another")
    return decoded.text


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
