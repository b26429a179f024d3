"""From light to hemoglobin, by one causal path for the live driver and for files."""

import dataclasses
from dataclasses import dataclass

import numpy as np

from nirs_bci_core.arrays import Bools, Floats
from nirs_bci_core.chunk import Chunk
from nirs_bci_core.errors import NirsBciError, warn
from nirs_bci_core.montage import Kind, listed
from nirs_bci_core.recording import Recording
from nirs_bci_core.settings import build, setting
from nirs_bci_core.study import PATHLENGTH_FACTOR
from nirs_bci_driver.beer_lambert import DEFAULT_PATHLENGTH_FACTOR, rescaling, unmixing
from nirs_bci_driver.quality import Quality, QualityMonitor

# Light this far from a channel's first reading is no measurement, in whatever unit it comes.
_WIDEST_DENSITY = float(np.log(1e6))


@dataclass(frozen=True)
class ConversionSettings:
    pathlength_factor: tuple[float, ...] = setting(
        (DEFAULT_PATHLENGTH_FACTOR,),
        "The differential pathlength factor (DPF): one value, or one for each wavelength.",
        above=0,
    )
    separation: float | None = setting(
        None,
        "Metres between source and detector, for channels whose source does not say. "
        "Without it their hemoglobin is in mM*mm.",
        above=0,
        maximum=0.1,
    )


class HemoglobinConverter:
    """Converts a stream, and judges its quality. A gap that is no dropout starts it afresh.

    Each channel's first good reading is its baseline. Where a reading is missing, the last good
    value is repeated and marked unusable, so that the output is always finite.
    """

    def __init__(self, settings: ConversionSettings | None = None) -> None:
        self._settings = settings or ConversionSettings()
        self._previous: Chunk | None = None
        self._given: object = None  # What the weights were made for.
        self._monitor: QualityMonitor | None = None
        self.missing_counts: dict[str, int] = {}  # Missing readings by channel, over all streams.

    def push(self, chunk: Chunk) -> Chunk:
        if chunk.kind is Kind.EEG:
            return chunk
        if self._monitor is None or chunk.lost_since(self._previous) is None:
            self._monitor = self._start(chunk)
        self._previous = chunk
        values = np.ascontiguousarray(chunk.values, dtype=np.float64)
        signal = self._density(values) if chunk.kind is Kind.LIGHT else values
        signal, missing = self._hold(signal)
        usable = self._monitor.push(signal, missing, chunk.usable)
        if chunk.kind is Kind.HEMOGLOBIN:
            hemoglobin = signal * self._weights[:, None]
        else:  # Not a matrix product, whose rounding would depend on the size of the chunk.
            hemoglobin = signal[:, :, :1] * self._weights[0]
            for index in range(1, len(self._weights)):
                hemoglobin += signal[:, :, index : index + 1] * self._weights[index]
        return dataclasses.replace(
            chunk,
            kind=Kind.HEMOGLOBIN,
            values=hemoglobin,
            usable=usable,
            montage=self._montage,
            unit=self._unit,
        )

    def quality(self) -> Quality | None:
        """At the newest sample; None before the first, and for EEG."""
        return self._monitor.report() if self._monitor else None

    def _start(self, chunk: Chunk) -> QualityMonitor:
        is_optical = chunk.kind is not Kind.HEMOGLOBIN
        given, factors = (chunk.montage, chunk.kind, chunk.unit), self._settings.pathlength_factor
        if given != self._given:
            self._montage = montage = chunk.montage.with_separation(self._settings.separation)
            self._weights, self._unit = (
                unmixing(montage, factors)
                if is_optical
                else rescaling(montage, chunk.unit, factors)
            )
            self._given = given
        self._names = chunk.montage.names
        self._baseline: Floats = np.full(chunk.values.shape[1:], np.nan)
        self._held: Floats = np.zeros(chunk.values.shape[1:])
        return QualityMonitor(chunk.rate, len(chunk.montage), is_optical=is_optical)

    def _density(self, light: Floats) -> Floats:
        """NaN where the light is missing, zero, negative or absurd."""
        logarithm = np.log(np.where((light > 0) & (light < np.inf), light, np.nan))
        unset = np.isnan(self._baseline)
        if unset.any():
            first = np.isfinite(logarithm).all(axis=2).argmax(axis=0)
            readings = logarithm[first, np.arange(len(first))]
            found = unset & np.isfinite(readings).all(axis=1, keepdims=True)
            self._baseline = np.where(found, readings, self._baseline)
        density: Floats = self._baseline - logarithm
        density[np.abs(density) > _WIDEST_DENSITY] = np.nan
        return density

    def _hold(self, signal: Floats) -> tuple[Floats, Bools]:
        finite = np.isfinite(signal)
        missing = np.zeros(signal.shape[:2], bool)
        if not finite.all():
            missing = ~finite.all(axis=2)
            rows = np.where(missing, 0, np.arange(1, len(signal) + 1)[:, None])
            extended = np.concatenate([self._held[None], signal])
            signal = extended[np.maximum.accumulate(rows), np.arange(signal.shape[1])]
            for name, count in zip(self._names, missing.sum(axis=0).tolist(), strict=True):
                if count:
                    self.missing_counts[name] = self.missing_counts.get(name, 0) + count
        self._held = signal[-1]
        return signal, missing


def to_hemoglobin(recording: Recording, settings: ConversionSettings | None = None) -> Recording:
    """What the live driver would publish, with signal quality in `usable`. EEG passes through.

    Without `settings`, the DPF is the recording's metadata `pathlength_factor`, if it has that.
    """
    if recording.kind is Kind.EEG:
        return recording
    settings = settings or _own_settings(recording)
    converter = HemoglobinConverter(settings)
    values = np.empty((len(recording), len(recording.montage), 2))
    usable = np.empty(values.shape[:2], bool)
    row = 0
    try:
        for chunk in map(converter.push, recording.chunks(1024)):
            rows = slice(row, row + len(chunk))
            values[rows], usable[rows], row = chunk.values, chunk.usable, rows.stop
    except NirsBciError as error:
        raise NirsBciError(f"{recording.name}: {error}") from error
    if converter.missing_counts:
        what = "missing, zero or negative light" if recording.kind is Kind.LIGHT else "no value"
        counts = [f"{name} ({count})" for name, count in converter.missing_counts.items()]
        warn(f"{recording.name}: samples with {what} are marked unusable in {listed(counts)}")
    return dataclasses.replace(
        recording,
        kind=Kind.HEMOGLOBIN,
        values=values,
        usable=usable,
        montage=chunk.montage,
        unit=chunk.unit,
        metadata={k: v for k, v in recording.metadata.items() if k != PATHLENGTH_FACTOR},
    )


def _own_settings(recording: Recording) -> ConversionSettings:
    stored = recording.metadata.get(PATHLENGTH_FACTOR)
    return build(
        ConversionSettings, {"pathlength_factor": stored} if stored else {}, recording.name
    )
