"""The language file, from which comes every word that the participant sees or hears."""

import dataclasses
import re
from dataclasses import dataclass

from nirs_bci_core.errors import NirsBciError
from nirs_bci_core.resources import find_config
from nirs_bci_core.settings import setting
from nirs_bci_core.yaml_file import load_settings

_BLANK = re.compile(r"\{\w*\}")


@dataclass(frozen=True)
class Language:
    code: str = setting("", "The language's tag, such as `de` or `ar-EG`. It chooses the voices.")
    direction: str = setting("ltr", "`rtl` if it is read from the right.", choices=("ltr", "rtl"))
    translated_by: str = setting("", "Who or what made the translation. The operator is shown it.")
    words: dict[str, str] = setting({}, "The page's own words, by the keys of `en.yaml`.")
    phrases: dict[str, str] = setting(
        {}, "Titles, things to say and instructions, each by its text in your other files."
    )

    def __post_init__(self) -> None:
        if not re.fullmatch(r"[A-Za-z]{2,3}(-[A-Za-z]{4})?(-[A-Za-z]{2}|-\d{3})?", self.code):
            raise NirsBciError(f"'code' must be a tag such as de or ar-EG, not '{self.code}'")


def load_language(name_or_path: str, encoding: str | None = None) -> tuple[Language, list[str]]:
    """The language, and the keys that its file lacks, for which English stands in."""
    path = find_config("languages", name_or_path)
    own = load_settings(Language, path, encoding)
    english = load_settings(Language, find_config("languages", "en"))
    for key, text in own.words.items():
        if key not in english.words:
            raise NirsBciError(f"{path}: there is no word '{key}'; the keys are those of en.yaml")
        if not text.strip():
            raise NirsBciError(f"{path}: '{key}' is empty")
        blanks = set(_BLANK.findall(english.words[key]))
        if set(_BLANK.findall(text)) != blanks:
            wanted = " and ".join(sorted(blanks)) or "nothing"
            raise NirsBciError(f"{path}: '{key}' must have {wanted} in braces, as in en.yaml")
    missing = [key for key in english.words if key not in own.words]
    return dataclasses.replace(own, words=english.words | own.words), missing
