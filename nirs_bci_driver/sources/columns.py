"""What each column of an instrument's rows means, by its profile."""

import dataclasses
import math
from collections.abc import Sequence

import numpy as np

from nirs_bci_core.arrays import Floats, Ints
from nirs_bci_core.errors import NirsBciError
from nirs_bci_core.montage import MICROVOLT, Kind
from nirs_bci_driver.formats.common.layout import Layout
from nirs_bci_driver.formats.common.units import standard_unit
from nirs_bci_driver.instrument import ABSORBANCE, Instrument
from nirs_bci_driver.sources.connection import Reading


def profile_layout(instrument: Instrument) -> Layout:
    if not instrument.has_channels:
        raise NirsBciError("the profile has no 'channels' or 'channel_count'")
    is_absorbance = instrument.kind == ABSORBANCE
    kind = Kind.OPTICAL_DENSITY if is_absorbance else Kind(instrument.kind)
    width = {Kind.HEMOGLOBIN: 2, Kind.EEG: 1}.get(kind, len(instrument.wavelengths))
    if kind in (Kind.LIGHT, Kind.OPTICAL_DENSITY) and width < 2:
        raise NirsBciError("the profile needs two or more 'wavelengths'")
    if kind in (Kind.HEMOGLOBIN, Kind.EEG) and not instrument.unit:
        raise NirsBciError(f"the profile needs the 'unit' of its {kind.value}")
    unit, factor = standard_unit(kind, instrument.unit)
    if kind is Kind.EEG and unit != MICROVOLT:
        raise NirsBciError(f"the profile's 'unit' is '{unit}', but EEG needs one of voltage")
    montage, rows, following = instrument.montage(), [], instrument.first_column
    for name, entry in zip(montage.names, instrument.entries(), strict=True):
        rows.append(entry.columns or tuple(range(following, following + width)))
        following = max(rows[-1]) + 1
        if len(rows[-1]) != width:
            raise NirsBciError(f"the profile's channel '{name}' needs {width} 'columns'")
    indices = np.array(rows) - 1
    used = [*(indices.ravel() + 1).tolist(), *_other_columns(instrument)]
    if len(set(used)) < len(used):
        twice = next(column for column in used if used.count(column) > 1)
        raise NirsBciError(f"the profile uses column {twice} twice; see its 'first_column'")
    factors = np.full(indices.shape, factor * (math.log(10) if is_absorbance else 1))
    return Layout(kind, montage, unit, indices, factors, np.zeros(indices.shape, bool))


def _other_columns(instrument: Instrument) -> list[int]:
    columns = (instrument.counter_column, instrument.time_column, instrument.marker_column)
    return [column for column in columns if column]


class ColumnMap:
    """Turns rows of numbers into readings. It serves one connection."""

    def __init__(
        self, instrument: Instrument, layout: Layout | None = None, raw_counter: int | None = None
    ) -> None:
        self._raw_counter = raw_counter
        self._instrument = instrument
        self.layout = layout or profile_layout(instrument)
        self._given_layout = self.layout
        if self.layout.kind is Kind.OPTICAL_DENSITY:
            # An instrument's densities have no baseline. As light, they are given one.
            self._given_layout = dataclasses.replace(self.layout, kind=Kind.LIGHT)
        self.columns = sorted(
            {*self.layout.indices.ravel().tolist(), *(c - 1 for c in _other_columns(instrument))}
        )
        self.width = self.columns[-1] + 1
        self._counter = _Unwrapper(instrument.counter_modulus)
        self._clock = _Unwrapper(instrument.time_modulus)
        self._marker = 0.0

    def read(self, table: Floats, losses: Ints | None = None) -> Reading | None:
        """`table` is samples by columns. A row whose counter or time is no number is left out."""
        instrument = self._instrument
        keys = [c - 1 for c in (instrument.counter_column, instrument.time_column) if c]
        if keys:
            is_whole = np.isfinite(table[:, keys]).all(axis=1)
            table, losses = table[is_whole], None if losses is None else losses[is_whole]
        if len(table) == 0:
            return None
        readings = table
        if instrument.saturation is not None:
            readings = np.where(np.abs(table) >= instrument.saturation, np.nan, table)
        with np.errstate(all="ignore"):
            values = self.layout.values((readings - instrument.offset) * instrument.scale)
            if self.layout.kind is Kind.OPTICAL_DENSITY:
                values = np.exp(-values)
        counts = None if self._raw_counter is None else table[:, self._raw_counter]
        reading = Reading(
            self._given_layout, values, instrument.rate, raw_counts=counts, losses=losses
        )
        if column := instrument.counter_column:
            reading = dataclasses.replace(reading, counts=self._counter.push(table[:, column - 1]))
        if column := instrument.time_column:
            times = self._clock.push(table[:, column - 1]) * instrument.time_unit
            reading = dataclasses.replace(reading, times=times)
        if column := instrument.marker_column:
            reading = dataclasses.replace(reading, markers=self._markers(table[:, column - 1]))
        return reading

    def _markers(self, codes: Floats) -> Sequence[tuple[int, str, float]]:
        codes = np.where(np.isfinite(codes), codes, 0.0)
        rows = np.flatnonzero((np.diff(codes, prepend=self._marker) != 0) & (codes != 0))
        self._marker = float(codes[-1])
        return [(row, marker_text(codes[row]), 0.0) for row in rows.tolist()]


def marker_text(code: object) -> str:
    """A whole number is written without a decimal point, so that a profile can name it."""
    return f"{code:.12g}" if isinstance(code, float) else str(code).strip()


class _Unwrapper:
    """A fall by more than half the modulus is a wrap. A lesser one stays: it is a restart."""

    def __init__(self, modulus: int | None) -> None:
        self._modulus = modulus
        self._last: float | None = None
        self._wraps = 0

    def push(self, values: Floats) -> Floats:
        if self._modulus is None:
            return values
        steps = np.diff(values, prepend=values[0] if self._last is None else self._last)
        wraps = self._wraps + np.cumsum(steps < -self._modulus / 2)
        self._last, self._wraps = float(values[-1]), int(wraps[-1])
        unwrapped: Floats = values + wraps * float(self._modulus)
        return unwrapped
