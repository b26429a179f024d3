"""A table of named classes, each imported only when it is used."""

import importlib
import importlib.metadata
from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import Any, Generic, TypeVar

from nirs_bci_core.errors import NirsBciError, warn
from nirs_bci_core.settings import build

T = TypeVar("T")


class Registry(Generic[T]):
    """Our own classes, and those that installed packages offer as entry points.

    Parameters
    ----------
    noun : str
        What messages call an entry.
    classes : mapping
        Each name to "module:Class". No package can replace one of these.
    plugins : (str, type), optional
        An entry point group, and the base class of those of its entries that belong here.
    """

    def __init__(
        self, noun: str, classes: Mapping[str, str], plugins: tuple[str, type] | None = None
    ) -> None:
        self._noun = noun
        self._classes = classes
        self._plugins = plugins

    def __iter__(self) -> Iterator[str]:
        yield from self._classes
        for name in self._entry_points:
            try:
                if self._plugin(name):
                    yield name
            except NirsBciError as error:
                warn(str(error))

    def __getitem__(self, name: str) -> type[T]:
        if name in self._classes:
            module, _, attribute = self._classes[name].partition(":")
            ours: type[T] = getattr(importlib.import_module(module), attribute)
            return ours
        theirs: type[T] | None = self._plugin(name)
        if theirs is not None:
            return theirs
        elsewhere = ", or install the package that has it" if self._plugins else ""
        raise NirsBciError(
            f"there is no {self._noun} '{name}'; choose from {', '.join(self)}{elsewhere}"
        )

    def create(self, name: str, settings: Mapping[str, object] | None = None) -> T:
        cls = self[name]
        try:
            return build(cls, settings or {})
        except NirsBciError as error:
            raise NirsBciError(f"settings of {name}: {error}") from error

    @cached_property
    def _entry_points(self) -> dict[str, importlib.metadata.EntryPoint]:
        found = importlib.metadata.entry_points(group=self._plugins[0]) if self._plugins else ()
        return {each.name: each for each in found if each.name not in self._classes}

    def _plugin(self, name: str) -> Any:
        """None if no package offers such a class under this name."""
        entry = self._entry_points.get(name)
        if entry is None or self._plugins is None:
            return None
        try:
            cls = entry.load()
        except Exception as error:  # One broken package must not take the other methods with it.
            raise NirsBciError(
                f"'{name}' cannot be loaded from {entry.value}: {error!r}"
            ) from error
        if not isinstance(cls, type) or getattr(cls, "name", None) != name:
            raise NirsBciError(f"the entry point '{name}' must be a class whose `name` is '{name}'")
        return cls if issubclass(cls, self._plugins[1]) else None
