"""Gathers the keys that the kinds of action add to the robot file."""

import copy
import dataclasses
from collections.abc import Iterable
from typing import Any


def added_keys(cls: type, base: type) -> list["dataclasses.Field[Any]"]:
    """The fields that the dataclass `cls` adds to those of `base`."""
    inherited = {each.name for each in dataclasses.fields(base)}
    return [each for each in dataclasses.fields(cls) if each.name not in inherited]


def with_keys_of(classes: Iterable[type], base: type) -> Any:
    """A dataclass of all the fields that `classes` add to `base`. No two may share a name."""
    keys = [
        (key.name, key.type, copy.copy(key)) for cls in classes for key in added_keys(cls, base)
    ]
    return dataclasses.make_dataclass(f"{base.__name__}Keys", keys, frozen=True, kw_only=True)
