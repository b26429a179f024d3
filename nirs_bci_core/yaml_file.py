"""Reading a user's YAML file into checked settings."""

import math
import re
import unicodedata
from itertools import chain
from pathlib import Path
from typing import Any, TypeVar

import yaml

from nirs_bci_core.errors import NirsBciError
from nirs_bci_core.files import read_text
from nirs_bci_core.settings import brief, build

T = TypeVar("T")
FORMAT_VERSION = 1
_LARGEST_FILE = 4_000_000
_MOST_VALUES = 200_000  # With every alias written out.
_BOOL_TAG = "tag:yaml.org,2002:bool"
_NUMBER_TAGS = ("tag:yaml.org,2002:int", "tag:yaml.org,2002:float")
_MERGE_TAG = "tag:yaml.org,2002:merge"
_UNSEEN_CHARACTERS = {"\t": "a tab", "\xa0": "a no-break space", "\u3000": "a full-width space"}


def _narrowed(tag: str, pattern: re.Pattern[str]) -> re.Pattern[str]:
    """YAML 1.1 reads `no` as false, 010 as 8 and 1:30 as 90. Here they stay text."""
    if tag == _BOOL_TAG:
        return re.compile("^(true|false)$", re.IGNORECASE)
    if tag in _NUMBER_TAGS:
        return re.compile(r"(?!.*:|[-+]?0[\d_]+$)" + pattern.pattern, pattern.flags)
    return pattern


class _Loader(yaml.SafeLoader):
    """Refuses a repeated key, which could hide a limit."""

    yaml_implicit_resolvers = {  # noqa: RUF012
        start: [
            (tag, _narrowed(tag, pattern))
            for tag, pattern in resolvers
            if not tag.endswith(":timestamp")
        ]
        for start, resolvers in yaml.SafeLoader.yaml_implicit_resolvers.items()
    }

    def construct_document(self, node: yaml.Node) -> Any:
        if _written_out_size(node, {}) > _MOST_VALUES:
            problem = "its aliases repeat too much to be settings"
            raise yaml.MarkedYAMLError(problem=problem)
        return super().construct_document(node)

    def construct_scalar(self, node: Any) -> Any:
        """JSON writes an emoji as two escapes. Left apart, they crash whatever encodes the text."""
        text = super().construct_scalar(node)
        text = text.encode("utf-16", "surrogatepass").decode("utf-16", "replace")
        # macOS may split a letter from its accent. A label must match; so must a path, as it is.
        return text if "/" in text else unicodedata.normalize("NFC", text)

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> Any:
        seen = set()
        for key, _ in node.value:
            if isinstance(key, yaml.ScalarNode) and key.tag != _MERGE_TAG:
                if key.value in seen:
                    problem = f"the key '{key.value}' appears twice"
                    raise yaml.MarkedYAMLError(problem=problem, problem_mark=key.start_mark)
                seen.add(key.value)
        return super().construct_mapping(node, deep)


def _written_out_size(node: yaml.Node, known: dict[int, float]) -> float:
    """Infinite for a value that holds itself. Long text counts as several values."""
    if id(node) not in known:
        known[id(node)] = math.inf
        if isinstance(node, yaml.ScalarNode):
            known[id(node)] = 1 + len(node.value) // 16
        else:
            is_mapping = isinstance(node, yaml.MappingNode)
            inner = chain.from_iterable(node.value) if is_mapping else node.value
            known[id(node)] = 1 + sum(_written_out_size(each, known) for each in inner)
    return known[id(node)]


def read_yaml(path: Path, encoding: str | None = None) -> Any:
    text = read_text(path, encoding, _LARGEST_FILE)
    try:
        return yaml.load(text, _Loader)
    except yaml.MarkedYAMLError as error:
        raise NirsBciError(f"{path}{_located(error, text)}") from error
    except (yaml.YAMLError, RecursionError, ValueError) as error:
        raise NirsBciError(f"{path} is not a YAML file") from error


def _located(error: yaml.MarkedYAMLError, text: str) -> str:
    if error.problem_mark is None:
        return f": {error.problem}"
    last = error.problem_mark.line + 1
    located = f", line {last}: {error.problem}"
    # The parser may stumble only on the line after the one with the fault.
    for number, line in list(enumerate(text.split("\n"), 1))[max(last - 2, 0) : last]:
        for character, name in _UNSEEN_CHARACTERS.items():
            if character in line:
                return f"{located}; line {number} has {name}, so type plain spaces there"
    return located


def load_settings(cls: type[T], path: Path, encoding: str | None = None) -> T:
    """Read `path` into the dataclass `cls`. The file may state its format as `version`."""
    return settings_from(cls, read_yaml(path, encoding), path)


def settings_from(cls: type[T], content: Any, path: Path) -> T:
    if content is None:
        raise NirsBciError(f"{path} is empty")
    version = content.pop("version", FORMAT_VERSION) if isinstance(content, dict) else None
    if version not in (None, FORMAT_VERSION, str(FORMAT_VERSION)):
        raise NirsBciError(
            f"{path} has version {brief(version)}, but this nirs_bci reads version {FORMAT_VERSION}"
        )
    try:
        return build(cls, content)
    except NirsBciError as error:
        raise NirsBciError(f"{path}: {error}") from error
