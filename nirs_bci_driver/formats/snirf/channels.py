"""What the columns of a SNIRF data block are: its measurement list and its probe."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from nirs_bci_core.arrays import Floats
from nirs_bci_core.errors import NirsBciError, warn
from nirs_bci_core.montage import Channel, Kind, listed
from nirs_bci_driver.formats.common import limits
from nirs_bci_driver.formats.common.hdf5 import Group
from nirs_bci_driver.formats.common.layout import HBO, HBR, HBT, Column, Component, pair_channels

AMPLITUDE, PROCESSED = 1, 99999
_AC_AMPLITUDE, _MOMENT = 101, 301

_FAMILIES = ("continuous-wave", "frequency-domain", "gated time-domain", "time-domain moment")
_FORMS = {"hbo": HBO, "hbo2": HBO, "o2hb": HBO, "hbr": HBR, "hhb": HBR, "hbt": HBT, "thb": HBT}
_TEXTS = ("dataTypeLabel", "dataUnit")
_DENSITIES = ("dod", "od", "deltaod", "delta od", "optical density")
_NUMBERS = ("sourceIndex", "detectorIndex", "wavelengthIndex", "dataType", "dataTypeIndex")


class Probe:
    def __init__(self, group: Group, length_unit: str, path: Path) -> None:
        self.wavelengths: list[float] = group.numbers("wavelengths").ravel().tolist()
        self.moment_orders: list[float] = group.numbers("momentOrders").ravel().tolist()
        self._sources, self._detectors = _optodes(group)
        self._length_unit, self._path = length_unit, path
        if group.numbers("useLocalIndex").any():
            raise NirsBciError("its optodes are numbered per module; export it with global indices")

    def channels(self, pairs: set[tuple[int, int]]) -> dict[tuple[int, int], Channel]:
        return pair_channels(pairs, self._sources, self._detectors, self._length_unit, self._path)


def _optodes(group: Group) -> tuple[Floats, Floats]:
    """The positions in space if there are any, else those in the flat layout."""
    for suffix, widths in (("3D", (3,)), ("2D", (2, 3)), ("", (2, 3))):
        sources, detectors = (
            _points(group.numbers(f"{optode}Pos{suffix}"), widths)
            for optode in ("source", "detector")
        )
        is_filled = np.nan_to_num(sources).any() or np.nan_to_num(detectors).any()
        if is_filled and len(sources) and sources.shape[1:] == detectors.shape[1:]:
            return sources, detectors
    return np.empty((0, 3)), np.empty((0, 3))


def _points(array: Floats, widths: tuple[int, ...]) -> Floats:
    array = np.atleast_2d(array)
    if array.shape[0] in widths and array.shape[1] not in widths:
        array = array.T
    return array if array.ndim == 2 and array.shape[1] in (2, 3) else np.empty((0, 3))


@dataclass(frozen=True)
class _Measurement:
    source: int
    detector: int
    wavelength: int
    data_type: int
    type_index: int
    label: str
    unit: str


class Measurements:
    """The descriptions of a block's columns, from `measurementList1`... or `measurementLists`."""

    def __init__(self, block: Group) -> None:
        names = block.indexed("measurementList")
        limits.check_size(0, len(names))
        groups = map(block.group, names or ["measurementLists"])
        self._all = [each for group in groups for each in _measurements(group)]

    def __len__(self) -> int:
        return len(self._all)

    def described(self) -> str:
        return listed(sorted({_described(each) for each in self._all})) or "nothing"

    def columns(self, probe: Probe, path: Path) -> list[Column]:
        """Those that can be used."""
        self._count_from_one(path)
        types = {each.data_type for each in self._all}
        light = next((each for each in (AMPLITUDE, _AC_AMPLITUDE, _MOMENT) if each in types), None)
        meanings = [_meaning(each, light, probe) for each in self._all]
        if not any(meanings):
            return []
        if light == _AC_AMPLITUDE:
            warn(f"{path}: its frequency-domain amplitudes are used as light, without the phases")
        if light == _MOMENT:
            warn(f"{path}: of its time-domain moments only the photon counts are used, as light")
        channels = probe.channels({(each.source, each.detector) for each in self._all})
        return [
            Column(index, channels[each.source, each.detector], *meaning, each.unit)
            for index, (each, meaning) in enumerate(zip(self._all, meanings, strict=True))
            if meaning
        ]

    def _count_from_one(self, path: Path) -> None:
        for field in ("source", "detector"):
            if min((getattr(each, field) for each in self._all), default=1) == 0:
                warn(f"{path}: its {field}s count from 0, against the specification; 1 is added")
                self._all = [replace(m, **{field: getattr(m, field) + 1}) for m in self._all]


def _meaning(each: _Measurement, light: int | None, probe: Probe) -> tuple[Kind, Component] | None:
    label = each.label.lower()
    if each.data_type in (PROCESSED, AMPLITUDE) and label in _FORMS:
        return Kind.HEMOGLOBIN, _FORMS[label]
    if each.data_type in (PROCESSED, AMPLITUDE) and label in _DENSITIES:
        return Kind.OPTICAL_DENSITY, _wavelength(each, probe)
    if each.data_type == _MOMENT:
        is_wanted = probe.moment_orders[each.type_index - 1 : each.type_index] == [0]
    else:
        is_wanted = each.data_type != _AC_AMPLITUDE or each.type_index <= 1
    return (Kind.LIGHT, _wavelength(each, probe)) if each.data_type == light and is_wanted else None


def _wavelength(each: _Measurement, probe: Probe) -> float:
    if not 0 < each.wavelength <= len(probe.wavelengths):
        raise NirsBciError(
            f"S{each.source}_D{each.detector} has wavelengthIndex {each.wavelength}, "
            f"but the probe lists {len(probe.wavelengths)} wavelengths"
        )
    wavelength = probe.wavelengths[each.wavelength - 1]
    if not 0 < wavelength < np.inf:
        raise NirsBciError(f"the probe has a wavelength of {wavelength:g} nm")
    return wavelength


def _described(each: _Measurement) -> str:
    if each.data_type == PROCESSED:
        return f"'{each.label}'"
    family = (each.data_type - 1) // 100
    name = _FAMILIES[family] if 0 <= family < len(_FAMILIES) else "other"
    return f"{name} data (dataType {each.data_type})"


def _measurements(group: Group) -> list[_Measurement]:
    """A group holds one value in each field, or else one for every column."""
    numbers = [np.nan_to_num(group.numbers(name)).ravel().astype(int).tolist() for name in _NUMBERS]
    count = len(numbers[0])
    limits.check_size(0, count)
    if not (count and numbers[1]):
        raise NirsBciError(f"{group.path}/{_NUMBERS[bool(count)]} is missing")
    if len(numbers[-1]) == 2 * count:  # Time-domain data has two indices.
        numbers[-1] = numbers[-1][::2]
    texts = [group.texts(name) if count > 1 else [group.text(name)] for name in _TEXTS]
    fields = [
        own or [default] * count
        for own, default in zip(numbers, (0, 0, 0, AMPLITUDE, 1), strict=True)
    ]
    fields += [own or [""] * count for own in texts]
    if any(len(field) != count for field in fields):
        raise NirsBciError(f"the arrays in {group.path} differ in length")
    return [_Measurement(*row) for row in zip(*fields, strict=True)]
