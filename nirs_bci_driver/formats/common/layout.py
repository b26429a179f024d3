"""From a file's columns to channels and components: by what each column is, never by its place."""

import math
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from nirs_bci_core.arrays import Bools, Floats, Ints
from nirs_bci_core.errors import NirsBciError, warn
from nirs_bci_core.montage import MICROVOLT, Channel, Kind, Montage, Position, listed
from nirs_bci_driver.formats.common import electrodes, limits, units
from nirs_bci_driver.formats.options import ReadOptions

HBO, HBR, HBT = "HbO", "HbR", "HbT"

_SAME_COLOUR = 20.0  # Nanometres by which the light sources of one nominal wavelength may differ.

Component = str | float
# Metres. The range is too narrow to hold one distance in two units.
_LIKELY_SEPARATIONS = (0.007, 0.069)
_POSSIBLE_SEPARATIONS = (0.004, 0.12)
_WIDEST_HEAD = 0.25


@dataclass(frozen=True)
class Column:
    index: int
    channel: Channel
    kind: Kind
    component: Component = ""  # HBO, HBR or HBT; a wavelength in nanometres; empty for EEG.
    unit: str = ""
    factor: float = 1.0


@dataclass(frozen=True, eq=False)
class Layout:
    kind: Kind
    montage: Montage
    unit: str
    indices: Ints  # Of the columns; channels by components, as are the next two.
    factors: Floats
    is_total: Bools  # HbT stands in for this component.

    def values(self, table: Floats) -> Floats:
        """Samples by channels by components, from samples by columns."""
        with np.errstate(all="ignore"):
            values: Floats = np.take(table, self.indices, axis=1).astype(np.float64, copy=False)
            values *= self.factors
            if self.is_total.any():
                values -= np.where(self.is_total, values[:, :, ::-1], 0.0)
        return values


def pair_channel(
    source: int,
    detector: int,
    source_position: Sequence[float] | None = None,
    detector_position: Sequence[float] | None = None,
) -> Channel:
    """The channel of two optodes, named alike in every format. Positions are in metres."""
    name = f"S{source}_D{detector}"
    start, end = _position(source_position), _position(detector_position)
    if start is None or end is None or start == end:  # Files without geometry often hold zeros.
        return Channel(name, source=source, detector=detector)
    x, y, z = ((a + b) / 2 for a, b in zip(start, end, strict=True))
    return Channel(name, math.dist(start, end), (x, y, z), source, detector, start, end)


def _position(point: Sequence[float] | None) -> Position | None:
    if point is None or not all(map(math.isfinite, point)):
        return None
    x, y, z = (*map(float, point), 0.0)[:3]
    return x, y, z


def lay_out(
    columns: Sequence[Column], path: Path, options: ReadOptions, is_ours: bool = False
) -> Layout:
    """Choose one quantity, and pair up its columns. What is left out is named in a warning.

    `is_ours` says that the columns were chosen before, by us or by a profile.
    """
    columns = [
        replace(each, kind=Kind.OPTICAL_DENSITY)
        if each.kind is Kind.LIGHT and (options.unit or each.unit).upper() in ("OD", "DOD")
        else each
        for each in columns
    ]
    kind = _chosen_kind(columns, options)
    columns = [column for column in columns if column.kind is kind]
    if kind is Kind.EEG and not is_ours:
        columns = _only_eeg(columns, path)
    groups: dict[str, dict[Component, Column]] = {}
    for column in columns:
        group = groups.setdefault(column.channel.name, {})
        if column.component in group:
            raise NirsBciError(f"two columns hold {_described(column)}")
        group[column.component] = column
    limits.check_channels(len(groups))
    wavelengths: tuple[float, ...] = ()
    if kind is Kind.HEMOGLOBIN:
        rows = [
            [group.get(form) or group[HBT] for form in (HBO, HBR)]
            for group in groups.values()
            if len(group) >= 2
        ]
    elif kind is Kind.EEG:
        rows = [[column] for column in columns]
    else:
        wavelengths, rows = _by_wavelength(list(groups.values()), path)
    if not rows:
        raise NirsBciError("no channel has both HbO and HbR")
    if left_out := sorted(groups.keys() - {row[0].channel.name for row in rows}):
        warn(f"{path}: left out {listed(left_out)}, for lack of a wavelength or of HbO or HbR")
    chosen = [column for row in rows for column in row]
    unit, factors = units.common_unit(kind, [options.unit or column.unit for column in chosen])
    shape = (len(rows), len(rows[0]))
    return Layout(
        kind,
        Montage(tuple(row[0].channel for row in rows), wavelengths),
        unit,
        np.reshape([column.index for column in chosen], shape),
        np.reshape(np.multiply(factors, [column.factor for column in chosen]), shape),
        np.reshape([column.component == HBT for column in chosen], shape),
    )


def _only_eeg(columns: list[Column], path: Path) -> list[Column]:
    """Beside signals in volts, one without that unit is EEG only if it is named for a site."""
    named = [each for each in columns if not electrodes.is_other_signal(each.channel.name)]
    volts = {c.index for c in named if units.standard_unit(Kind.EEG, c.unit)[0] == MICROVOLT}
    eeg = [c for c in named if not volts or c.index in volts or electrodes.site(c.channel.name)]
    kept = {each.index for each in eeg}
    others = listed([each.channel.name for each in columns if each.index not in kept])
    if not eeg:
        raise NirsBciError(f"it holds no EEG, only {others}")
    if others:
        warn(f"{path}: left out {others}, as no EEG")
    names = distinct([each.channel.name or f"CH{each.index + 1}" for each in eeg])
    return [replace(c, channel=replace(c.channel, name=n)) for c, n in zip(eeg, names, strict=True)]


def distinct(names: Sequence[str]) -> list[str]:
    """A name that comes again gets a number: Cz, Cz-2."""
    seen: Counter[str] = Counter()
    numbered = []
    for name in names:
        seen[name] += 1
        numbered.append(name + f"-{seen[name]}" * (seen[name] > 1))
    return numbered


def _chosen_kind(columns: Sequence[Column], options: ReadOptions) -> Kind:
    present = [kind for kind in Kind if any(column.kind is kind for column in columns)]
    if not present:
        raise NirsBciError("it holds no light, optical density, hemoglobin or EEG")
    if options.quantity:
        if Kind(options.quantity) not in present:
            found = " and ".join(kind.value for kind in present)
            raise NirsBciError(f"it holds {found}, but no {options.quantity}")
        return Kind(options.quantity)
    # The rawest data is surest to be unfiltered, but without distances the instrument knows best.
    has_geometry = any(column.channel.separation for column in columns)
    return Kind.HEMOGLOBIN if Kind.HEMOGLOBIN in present and not has_geometry else present[0]


def _by_wavelength(
    groups: list[dict[Component, Column]], path: Path
) -> tuple[tuple[float, ...], list[list[Column]]]:
    sets = [tuple(sorted(map(float, group))) for group in groups]
    counts = Counter(sets)
    commonest = max(counts, key=lambda each: (len(each) > 1, counts[each], len(each)))
    rows, inexact = [], False
    for own, group in zip(sets, groups, strict=True):
        nearest = [own[int(np.argmin(np.abs(np.subtract(own, each))))] for each in commonest]
        is_close = np.abs(np.subtract(nearest, commonest)).max() <= _SAME_COLOUR
        if is_close and len(set(nearest)) == len(commonest):
            rows.append([group[each] for each in nearest])
            inexact |= tuple(nearest) != commonest
    if inexact:
        shown = " and ".join(f"{each:g}" for each in commonest)
        warn(f"{path}: the channels' wavelengths differ a little; all are taken as {shown} nm")
    return commonest, rows


def _described(column: Column) -> str:
    component = column.component
    detail = component if isinstance(component, str) else f"{component:g} nm"
    return f"{column.channel.name} {detail}".strip()


def pair_channels(
    pairs: Iterable[tuple[int, int]], sources: Floats, detectors: Floats, unit: str, path: Path
) -> dict[tuple[int, int], Channel]:
    """The channel of each source and detector, which count the rows of their positions from 1.

    Files often leave out the unit of positions, or get it wrong.
    """
    channels = {pair: pair_channel(*pair) for pair in pairs}
    placed = [(s, d) for s, d in channels if 0 < s <= len(sources) and 0 < d <= len(detectors)]
    if placed and sources.shape[1:] == detectors.shape[1:] in ((2,), (3,)):
        rows = np.array(placed) - 1
        starts, ends = sources[rows[:, 0]], detectors[rows[:, 1]]
        scale = _scale(starts, ends, unit, path)
        for pair, start, end in zip(placed, starts * scale, ends * scale, strict=True):
            channels[pair] = pair_channel(*pair, start.tolist(), end.tolist())
    return channels


def _scale(sources: Floats, detectors: Floats, unit: str, path: Path) -> float:
    """Metres per unit of these pairs' positions; NaN if the positions cannot be used."""
    with np.errstate(all="ignore"):
        distances = np.linalg.norm(sources - detectors, axis=1)
    distances = distances[np.isfinite(distances) & (distances > 0)]
    if len(distances) == 0:
        return np.nan
    typical, stated = float(np.median(distances)), units.metres_per(unit)
    if stated:
        # A dense cap lists every pair, however far apart, so its near pairs speak for it.
        near = float(np.percentile(distances, 10))
        is_dense = near * stated <= _LIKELY_SEPARATIONS[1] and typical * stated <= _WIDEST_HEAD
        longest = _WIDEST_HEAD if is_dense else _POSSIBLE_SEPARATIONS[1]
        if _POSSIBLE_SEPARATIONS[0] <= typical * stated <= longest:
            return stated
    problem = f"its optodes are {typical:.3g} {unit} apart" if stated else "it names no length unit"
    for name, scale in (("mm", 1e-3), ("cm", 1e-2), ("m", 1.0)):
        if _LIKELY_SEPARATIONS[0] <= typical * scale <= _LIKELY_SEPARATIONS[1]:
            warn(f"{path}: {problem}; its positions are taken to be in {name}, which fits a head")
            return scale
    warn(f"{path}: {problem}, and no unit fits a head; its positions are left out")
    return np.nan
