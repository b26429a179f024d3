"""The one folder in which the console reads and writes. The page names files, never paths."""

import contextlib
import itertools
import re
import sys
from collections.abc import Sequence
from pathlib import Path

from nirs_bci_core.errors import NirsBciError
from nirs_bci_core.files import os_reason, user_path

RECORDINGS, MODELS, REPORTS, PROTOCOLS = "recordings", "models", "reports", "protocols"
# A new file gets the first. EEG is recorded as CSV, since SNIRF cannot hold it.
_SUFFIXES = {
    RECORDINGS: (".snirf", ".csv"),
    MODELS: (".nbci",),
    REPORTS: (".html",),
    PROTOCOLS: (".yaml", ".yml"),
}
_LONGEST_STEM = 180  # Bytes.


class DataFolder:
    def __init__(self, root: str | Path) -> None:
        self.root = user_path(root).resolve()
        if self.root.exists() and not self.root.is_dir():
            raise NirsBciError(f"the data folder {self.root} is a file")

    def names(self, category: str) -> list[str]:
        """The category's files, newest first."""
        return [path.name for path in self.paths(category)]

    def paths(self, category: str, *suffixes: str) -> list[Path]:
        """Newest first. Links that lead out of the folder are left out."""
        suffixes, found = suffixes or _SUFFIXES[category], []
        for path in (self.root / category).glob("[!.]*"):
            with contextlib.suppress(OSError):  # It may have been removed just now.
                is_wanted = path.suffix in suffixes and path.is_file()
                if is_wanted and path.resolve().is_relative_to(self.root):
                    found.append((path.stat().st_mtime_ns, path))
        return [path for _, path in sorted(found, reverse=True)]

    def find(self, category: str, name: str) -> Path:
        if name not in self.names(category):
            raise NirsBciError(f"there is no '{name}' in {self.root / category}")
        return self.root / category / name

    def new_paths(self, categories: Sequence[str], *words: str) -> list[Path]:
        """A path in each category, all with one stem that is made of the words and is not taken."""
        taken = {stem for category in categories for stem in self._stems(category)}
        plain = (re.sub(r"[^\w-]+", "-", word).strip("-") for word in map(_storable, words))
        wanted = "_".join(filter(None, plain)).encode()[:_LONGEST_STEM].decode(errors="ignore")
        stems = itertools.chain([wanted], (f"{wanted}-{number}" for number in itertools.count(2)))
        stem = next(each for each in stems if each not in taken)
        return [self.root / category / f"{stem}{_SUFFIXES[category][0]}" for category in categories]

    def _stems(self, category: str) -> list[str]:
        """Of all files, unfinished recordings too. The folder is made if it is missing."""
        folder = self.root / category
        if not folder.resolve().is_relative_to(self.root):
            raise NirsBciError(f"{folder} is a link that leads out of the data folder")
        try:
            folder.mkdir(parents=True, exist_ok=True)
            return [path.name.partition(".")[0] for path in folder.iterdir()]
        except OSError as error:
            raise NirsBciError(f"cannot write in {folder}: {os_reason(error)}") from error


def _storable(word: str) -> str:
    """Under an ASCII locale, a file's name can hold no other letters."""
    return word.encode(sys.getfilesystemencoding(), "replace").decode(sys.getfilesystemencoding())
