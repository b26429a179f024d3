"""A whole run in memory, with its cues."""

import dataclasses
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np

from nirs_bci_core.arrays import Bools, Floats, Ints, Texts
from nirs_bci_core.chunk import Chunk
from nirs_bci_core.errors import NirsBciError
from nirs_bci_core.labels import REST
from nirs_bci_core.montage import Kind, Montage, listed
from nirs_bci_core.origin import Origin

# MNE's names for a stretch that is not to be analysed: BAD_motion, bad blink, EDGE boundary.
_BAD = re.compile(r"BAD|(?i:bad(?![a-z])|edge boundary$)")
LIGHT_LABEL = re.compile(r"light/(?P<question>[0-9]+)/(?P<item>.+)")


@dataclass(frozen=True, order=True)
class Event:
    """A cue. Times are seconds from the recording's first sample; duration 0 means unknown."""

    onset: float
    duration: float
    label: str

    @property
    def end(self) -> float:
        return self.onset + self.duration

    @property
    def is_bad_span(self) -> bool:
        return _BAD.match(self.label) is not None

    @property
    def is_light(self) -> bool:
        """Whether it notes that an item was offered; see `nirs_bci_core.lights`."""
        return LIGHT_LABEL.fullmatch(self.label) is not None

    @property
    def is_trial(self) -> bool:
        return self.label != REST and not self.is_bad_span and not self.is_light


def _derived() -> Floats:
    """Stands for an array that `Recording` fills in when it is left out."""
    return np.empty(0)


@dataclass(frozen=True, eq=False, repr=False)
class Recording:
    """A run of light, hemoglobin or EEG, with its cues.

    Parameters
    ----------
    kind : Kind
    values : float array, shape (samples, channels, components)
        The components are the montage's wavelengths for light, HbO and HbR, or 1 for EEG.
    rate : float
        In Hz.
    montage : Montage
    unit : str
    events : tuple of Event
    times, sample_numbers : array, shape (samples,), optional
        By default the samples are evenly spaced, with no gap.
    usable : bool array, shape (samples, channels), optional
        By default, where the values are finite.
    """

    kind: Kind
    values: Floats
    rate: float
    montage: Montage
    unit: str
    events: tuple[Event, ...] = ()
    # The file's own seconds from the first sample, jitter and all.
    times: Floats = field(default_factory=_derived)
    # Each sample's number in its stream. Any step but +1 is a gap, where decoding starts afresh.
    sample_numbers: Ints = field(default_factory=_derived)
    usable: Bools = field(default_factory=_derived)
    origin: Origin = Origin.REPLAYED
    name: str = "the recording"  # For messages: usually the file's path.
    metadata: Mapping[str, str] = field(default_factory=dict)
    # Name, birth date and the like. Written only when the user asks.
    identity: Mapping[str, str] = field(default_factory=dict)

    def __post_init__(self) -> None:
        shape = (len(self.montage), self._components())
        if self.values.ndim != 3 or self.values.shape[1:] != shape:
            raise ValueError(f"values are {self.values.shape}, but samples by {shape} are needed")
        if len(self) == 0:
            raise NirsBciError(f"{self.name} has no samples")
        if not 0 < self.rate < np.inf:
            raise NirsBciError(f"{self.name} has an impossible rate of {self.rate} Hz")
        object.__setattr__(self, "events", tuple(sorted(self.events)))
        if self.sample_numbers.size == 0:
            object.__setattr__(self, "sample_numbers", np.arange(len(self)))
        if self.times.size == 0:
            elapsed = self.sample_numbers - self.sample_numbers[0]
            object.__setattr__(self, "times", elapsed / self.rate)
        if self.usable.size == 0:
            object.__setattr__(self, "usable", np.isfinite(self.values).all(axis=2))
        if not len(self) == len(self.times) == len(self.sample_numbers) == len(self.usable):
            raise ValueError("values, times, sample_numbers and usable differ in length")

    def _components(self) -> int:
        return {Kind.HEMOGLOBIN: 2, Kind.EEG: 1}.get(self.kind, len(self.montage.wavelengths))

    def __repr__(self) -> str:
        tasks = listed(task_names([self]))
        return (
            f"<Recording {self.name}: {self.duration:.1f} s of {self.kind.value} [{self.unit}] at "
            f"{self.rate:.4g} Hz, {len(self.montage)} channels, {len(self.trials)} trials"
            f"{' of ' * bool(tasks)}{tasks}>"
        )

    def __len__(self) -> int:
        return len(self.values)

    @property
    def duration(self) -> float:
        return float(self.times[-1]) + 1 / self.rate

    @property
    def trials(self) -> tuple[Event, ...]:
        """The events that cue a task."""
        return tuple(event for event in self.events if event.is_trial)

    @property
    def bad_spans(self) -> tuple[Event, ...]:
        """The events that mark a stretch which is neither trained on nor scored."""
        return tuple(event for event in self.events if event.is_bad_span)

    @property
    def bad_channels(self) -> tuple[str, ...]:
        """Those that a file or a user has ruled out."""
        return tuple(self.metadata.get("bad_channels", "").splitlines())

    def with_bad_channels(self, names: Iterable[str]) -> "Recording":
        """They stay in the montage, so that a model still fits the cap, but are never usable."""
        ruled_out = {*self.bad_channels, *names}
        bad = [name for name in self.montage.names if name in ruled_out]
        if not bad:
            return self
        return dataclasses.replace(
            self,
            usable=self.usable & ~np.isin(self.montage.names, bad),
            metadata={**self.metadata, "bad_channels": "\n".join(bad)},
        )

    def cues(self, delay: float = 0.0, extend: float = 0.0) -> Texts:
        """The label that is cued at each sample."""
        labels = np.full(len(self), REST, dtype=object)
        for trial in self.trials:
            start, stop = np.searchsorted(
                self.times, [trial.onset + delay, trial.end + delay + extend]
            )
            labels[start:stop] = trial.label
        return labels

    def segments(self) -> list[slice]:
        """The stretches of samples between gaps."""
        gaps = np.flatnonzero(np.diff(self.sample_numbers) != 1) + 1
        return [slice(int(a), int(b)) for a, b in pairwise([0, *gaps, len(self)])]

    def chunk(self, start: int, stop: int) -> Chunk:
        """Rows `start` to `stop`, which must not span a gap."""
        return Chunk(
            kind=self.kind,
            values=self.values[start:stop],
            usable=self.usable[start:stop],
            rate=self.rate,
            montage=self.montage,
            unit=self.unit,
            first_sample=int(self.sample_numbers[start]),
            stamp=float(self.times[start]),
            origin=self.origin,
        )

    def chunks(self, size: int = 4096) -> Iterator[Chunk]:
        for segment in self.segments():
            for start in range(segment.start, segment.stop, size):
                yield self.chunk(start, min(start + size, segment.stop))

    def keeping(self, kept: Bools) -> "Recording":
        """Only these samples, at their own times, so that the others become gaps."""
        return dataclasses.replace(
            self,
            values=self.values[kept],
            times=self.times[kept],
            sample_numbers=self.sample_numbers[kept],
            usable=self.usable[kept],
        )

    def between(self, start: float, stop: float) -> "Recording":
        """The samples from `start` to `stop` seconds, with the events that reach into them."""
        rows = slice(*np.searchsorted(self.times, [start, stop]))
        if rows.start >= rows.stop:
            raise NirsBciError(f"{self.name} has no samples from {start:g} s to {stop:g} s")
        zero = float(self.times[rows.start])
        return dataclasses.replace(
            self,
            values=self.values[rows],
            times=self.times[rows] - zero,
            sample_numbers=self.sample_numbers[rows],
            usable=self.usable[rows],
            events=tuple(
                dataclasses.replace(event, onset=event.onset - zero)
                for event in self.events
                if event.onset < stop and (event.end > start or event.onset >= start)
            ),
        )


def task_names(recordings: Sequence[Recording]) -> tuple[str, ...]:
    return tuple(sorted({trial.label for recording in recordings for trial in recording.trials}))
