"""The simulated participant as a stream, and as a whole recording."""

import dataclasses
import math
from collections.abc import Sequence
from itertools import islice

import numpy as np

from nirs_bci_core.chunk import Chunk, new_id
from nirs_bci_core.errors import NirsBciError
from nirs_bci_core.montage import MICROVOLT, Kind
from nirs_bci_core.origin import Origin
from nirs_bci_core.recording import Event, Recording
from nirs_bci_core.settings import check
from nirs_bci_driver.instrument import load_instrument
from nirs_bci_driver.simulator.behaviour import Behaviour, own_trials
from nirs_bci_driver.simulator.eeg_physiology import EegSignal
from nirs_bci_driver.simulator.head import STAND_IN_RATE, Head, simulated_montage
from nirs_bci_driver.simulator.physiology import NirsSignal
from nirs_bci_driver.simulator.settings import DEFAULT_INSTRUMENT, LONGEST_RUN, SimulatorSettings

_MOST_VALUES = 250_000_000


class SimulatedParticipant:
    """Gives the same samples however they are read. Cues and menus go to its `behaviour`."""

    def __init__(self, settings: SimulatorSettings | None = None) -> None:
        settings = settings or SimulatorSettings()
        check(settings)
        self.behaviour = Behaviour(settings)
        self.stream_id = new_id()
        self.next_sample = 0
        name = settings.instrument or DEFAULT_INSTRUMENT
        instrument = load_instrument(name)
        self._signal: EegSignal | NirsSignal
        try:
            if instrument.kind == Kind.EEG.value:
                self._signal = eeg = EegSignal(instrument, settings)
                self.kind, self.unit = Kind.EEG, MICROVOLT
                self.montage, self.rate = eeg.montage, eeg.rate
            else:
                self.kind, self.unit = Kind.LIGHT, "V"
                self.montage = simulated_montage(instrument)
                self.rate = instrument.rate or STAND_IN_RATE
                self._signal = NirsSignal(Head(self.montage, settings), self.rate, settings)
        except NirsBciError as error:
            raise NirsBciError(f"cannot simulate the instrument '{name}': {error}") from error

    def read(self, samples: int) -> Chunk:
        """The next samples, stamped in seconds from sample 0."""
        first, self.next_sample = self.next_sample, self.next_sample + samples
        self.behaviour.advance(self.next_sample / self.rate)
        times = np.arange(first, self.next_sample) / self.rate
        values = self._signal.read(times, self.behaviour.efforts)
        return Chunk(
            kind=self.kind,
            values=values,
            usable=np.ones(values.shape[:2], bool),
            rate=self.rate,
            montage=self.montage,
            unit=self.unit,
            first_sample=first,
            stream_id=self.stream_id,
            stamp=first / self.rate,
            origin=Origin.SIMULATED,
        )


def simulate(
    settings: SimulatorSettings | None = None, events: Sequence[Event] | None = None
) -> Recording:
    """One run, of the settings' own trials or else of `events`."""
    settings = settings or SimulatorSettings()
    participant = SimulatedParticipant(dataclasses.replace(settings, behaviour="cues"))
    events = sorted(_schedule(settings) if events is None else events)
    last_end = max((event.end for event in events), default=settings.first_rest)
    duration = settings.duration or last_end + settings.rest_duration
    samples = max(1, math.ceil(duration * participant.rate))
    if duration > LONGEST_RUN or samples * len(participant.montage) > _MOST_VALUES:
        raise NirsBciError(f"a run of {duration / 3600:.1f} hours is too long to simulate at once")
    events = [event for event in events if event.onset < duration]
    for event in events:
        participant.behaviour.perform(event)
    chunk = participant.read(samples)
    keys = {key: str(getattr(settings, key)) for key in ("participant", "day", "seed")}
    return Recording(
        kind=chunk.kind,
        values=chunk.values,
        rate=chunk.rate,
        montage=chunk.montage,
        unit=chunk.unit,
        events=tuple(events),
        origin=Origin.SIMULATED,
        name=f"simulated run {settings.seed}",
        metadata={f"simulated_{key}": value for key, value in keys.items()},
    )


def _schedule(settings: SimulatorSettings) -> list[Event]:
    events, onset = [], settings.first_rest
    count = settings.trials * len(settings.tasks)
    for task, rest in islice(own_trials(settings, settings.tasks), count):
        events.append(Event(onset, settings.task_duration, task))
        onset += settings.task_duration + rest
    return events
