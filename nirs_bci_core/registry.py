"""A table of named classes, each imported only when it is used."""

import importlib
from collections.abc import Iterator, Mapping
from typing import Generic, TypeVar

from nirs_bci_core.errors import NirsBciError
from nirs_bci_core.settings import build

T = TypeVar("T")


class Registry(Generic[T]):
    def __init__(self, noun: str, classes: Mapping[str, str]) -> None:
        """`classes` maps each name to "module:Class"."""
        self._noun = noun
        self._classes = classes

    def __iter__(self) -> Iterator[str]:
        return iter(self._classes)

    def __getitem__(self, name: str) -> type[T]:
        if name not in self._classes:
            raise NirsBciError(f"there is no {self._noun} '{name}'; choose from {', '.join(self)}")
        module, _, attribute = self._classes[name].partition(":")
        found: type[T] = getattr(importlib.import_module(module), attribute)
        return found

    def create(self, name: str, settings: Mapping[str, object] | None = None) -> T:
        cls = self[name]
        try:
            return build(cls, settings or {})
        except NirsBciError as error:
            raise NirsBciError(f"settings of {name}: {error}") from error
