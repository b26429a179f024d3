"""Where what is learned from use is kept: beside the model that it came from, under a new name."""

import re
from concurrent.futures import Future, ThreadPoolExecutor
from itertools import count
from pathlib import Path

from nirs_bci_core.errors import NirsBciError
from nirs_bci_decoder.model import Model
from nirs_bci_decoder.model_file import save_model

_LEARNED = re.compile(r"(?P<source>.+)\.learned-(?P<number>[0-9]+)")


def source_of(path: Path) -> Path:
    """The trained model that `path` was learned from; itself, if it was trained."""
    parts = _LEARNED.fullmatch(path.stem)
    return path.with_name(parts["source"] + path.suffix) if parts else path


def learned_from(path: Path) -> list[Path]:
    """All that was learned from the same trained model as `path`, oldest first."""
    numbered = [
        (int(parts["number"]), other)
        for other in path.parent.iterdir()
        if (parts := _LEARNED.fullmatch(other.stem)) and source_of(other) == source_of(path)
    ]
    return [other for _, other in sorted(numbered)]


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
        self._source = source_of(model_path)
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
        source = self._source
        try:
            names = (source.with_stem(f"{source.stem}.learned-{n}") for n in count(1))
            path = self.path or next(name for name in names if not name.exists())
            save_model(model, path)
            self.path, self.error = path, ""
        except NirsBciError as error:
            self.error = str(error)
