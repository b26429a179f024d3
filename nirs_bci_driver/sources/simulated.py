"""The simulated participant or a stand-in, in real time or faster."""

import dataclasses
import math
import secrets
from collections import deque
from collections.abc import Callable

from nirs_bci_core.chunk import Chunk
from nirs_bci_core.diagnosis import Diagnosis, Level
from nirs_bci_core.files import user_path
from nirs_bci_core.montage import Kind
from nirs_bci_core.recording import Event
from nirs_bci_core.settings import build
from nirs_bci_driver.driver_settings import DriverSettings
from nirs_bci_driver.formats import ReadOptions, read_recording
from nirs_bci_driver.hemoglobin import to_hemoglobin
from nirs_bci_driver.simulator import Person, SimulatedParticipant, StandIn
from nirs_bci_driver.simulator.menu_user import Offered
from nirs_bci_driver.sources.base import Mark, Source
from nirs_bci_driver.sources.pace import LARGEST_CHUNK, Pace

# A cue further than this from the present, in seconds, was stamped on some other clock.
_FARTHEST_CUE = 600.0


def create(settings: DriverSettings) -> Source:
    return Simulated(settings)


def _participant(settings: DriverSettings) -> SimulatedParticipant | StandIn:
    if settings.seed is None:  # Or a second rehearsal would repeat the first, sample for sample.
        settings = dataclasses.replace(settings, seed=secrets.randbits(31))
    if not getattr(settings, "stand_in", ()):
        return SimulatedParticipant(settings)
    options = build(ReadOptions, settings.read_options, "read_options")
    runs = (read_recording(user_path(path), options) for path in settings.stand_in)
    return StandIn(Person.of([to_hemoglobin(run, settings) for run in runs]), settings)


class Simulated(Source):
    def __init__(self, settings: DriverSettings) -> None:
        self._participant = participant = _participant(settings)
        self.is_eeg = participant.kind is Kind.EEG
        self._settings = settings
        self._length = (
            math.ceil(settings.duration * participant.rate) if settings.duration else None
        )
        self._pace = Pace(settings.speed)
        self._zero: float | None = None  # The stamp of sample 0.
        self._own_events: deque[Event] = deque(maxlen=1000)

    def start(self, wake: Callable[[], None]) -> None:
        self._pace.start()

    def read(self, now: float) -> list[Chunk | Mark]:
        participant = self._participant
        due = int(self._pace.elapsed() * participant.rate) + 1
        count = min(min(due, self._length or due) - participant.next_sample, LARGEST_CHUNK)
        if count <= 0:
            return []
        self._zero = now if self._zero is None else self._zero
        chunk = participant.read(count)
        chunk = dataclasses.replace(chunk, stamp=self._zero + chunk.stamp)
        self.has_ended = chunk.next_sample == self._length
        events = participant.behaviour.take_events()
        self._own_events.extend(events)
        return [*(Mark.beside(chunk, event) for event in events), chunk]

    def next_read(self) -> float | None:
        if self.has_ended:
            return None
        return self._pace.wait_for(self._participant.next_sample / self._participant.rate)

    def hear_marker(self, mark: Mark) -> None:
        """Its own markers come back, and another device's are meant for someone else."""
        event, behaviour = mark.event, self._participant.behaviour
        if mark.stream_id not in (0, self._participant.stream_id) or event in self._own_events:
            return
        if not event.label or not 0 <= event.duration < math.inf:
            return
        onset = event.onset if mark.stream_id else mark.stamp - (self._zero or math.inf)
        # At any speed but 1 the stamps run away from the clock of whoever sent the marker.
        is_placed = mark.stream_id or self._settings.speed == 1
        if not (is_placed and abs(onset - behaviour.now) < _FARTHEST_CUE):
            onset = behaviour.now
        behaviour.cue(dataclasses.replace(event, onset=onset))

    def see_selection(self, offered: Offered) -> bool:
        """Whether it attends to the lights, rather than to cues or its schedule."""
        self._participant.behaviour.see_selection(offered)
        return self._participant.behaviour.obeying == "menu"

    def diagnose(self) -> Diagnosis:
        behaviour = self._participant.behaviour
        values = {"obeying": behaviour.obeying, "speed": self._settings.speed}
        if behaviour.obeying == "menu":
            values["wanted"] = behaviour.menu_user.wanted
        who = (
            "simulated stand-in"
            if isinstance(self._participant, StandIn)
            else "simulated participant"
        )
        state = "the simulation has ended" if self.has_ended else who
        return Diagnosis(Level.OK, state, values)
