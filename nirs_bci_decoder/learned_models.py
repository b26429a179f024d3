"""Where what is learned from use is kept: beside the model that it came from, under a new name."""

import glob
import re
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path

from nirs_bci_core.errors import NirsBciError
from nirs_bci_core.files import os_reason
from nirs_bci_decoder.model import Model
from nirs_bci_decoder.model_file import save_model


class LearnedSaver:
    """Keeps one new file up to date, from a thread of its own: `me.learned-1.nbci` for `me.nbci`.

    Attributes
    ----------
    path : Path or None
        None until something has been saved.
    error : str
        Why the last save failed; empty if it did not.
    """

    def __init__(self, model_path: Path) -> None:
        self.path: Path | None = None
        self.error = ""
        self._source = model_path
        self._claimed: Path | None = None
        self._thread = ThreadPoolExecutor(1)
        self._waiting: Future[None] | None = None

    def save(self, model: Model) -> None:
        """Returns at once. A model that still waits for the disk gives way to this one."""
        if self._waiting:
            self._waiting.cancel()
        self._waiting = self._thread.submit(self._write, model)

    def close(self) -> None:
        """Wait for the last save."""
        self._thread.shutdown()

    def _write(self, model: Model) -> None:
        try:
            self._claimed = self._claimed or _claim_name(self._source)
            save_model(model, self._claimed)
            self.path, self.error = self._claimed, ""
        except NirsBciError as error:
            self.error = str(error)
        except OSError as error:
            self.error = f"cannot write beside {self._source}: {os_reason(error)}"


def newer_learned(model_path: Path) -> Path | None:
    """The newest file that was learned from this model or its kin, if it is newer than this one."""
    pattern = f"{glob.escape(_first_stem(model_path))}.learned-*{glob.escape(model_path.suffix)}"
    with suppress(OSError):
        learned = [path for path in model_path.parent.glob(pattern) if path.stat().st_size]
        newest = max([model_path, *learned], key=lambda path: path.stat().st_mtime_ns)
        return None if newest == model_path else newest
    return None


def _first_stem(model_path: Path) -> str:
    return re.sub(r"\.learned-[0-9]+$", "", model_path.stem)


def _claim_name(model_path: Path) -> Path:
    """By an empty file, so that two decoders with one model never write to one name."""
    stem, number = _first_stem(model_path), 0
    while True:
        number += 1
        path = model_path.with_stem(f"{stem}.learned-{number}")
        with suppress(FileExistsError):
            path.touch(exist_ok=False)
            return path
