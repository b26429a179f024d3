import numpy as np

from nirs_bci_core.origin import Origin
from nirs_bci_core.recording import Event
from nirs_bci_driver.driver_settings import DriverSettings
from nirs_bci_driver.simulator import SimulatedParticipant, SimulatorSettings, simulate
from nirs_bci_driver.simulator.behaviour import Behaviour
from nirs_bci_driver.sources.base import Mark
from nirs_bci_driver.sources.simulated import Simulated


def spans(behaviour):
    return [(effort.label, effort.onset, effort.end) for effort in behaviour.efforts]


def test_left_alone_it_keeps_the_schedule_of_a_file():
    behaviour, expected = Behaviour(SimulatorSettings()), simulate(SimulatorSettings(trials=2))
    behaviour.advance(expected.events[-1].end)
    assert tuple(behaviour.take_events()) == expected.events


def test_cues_a_little_early_or_late_give_the_samples_of_a_file_with_those_cues():
    events = [Event(5, 10, "sums"), Event(40, 10, "song")]
    participant, chunks = SimulatedParticipant(), []
    for samples, event in zip((30, 372), events, strict=True):
        chunks.append(participant.read(samples))
        participant.behaviour.cue(event)
    chunks.append(participant.read(298))
    expected = simulate(SimulatorSettings(duration=70), events)
    assert np.array_equal(np.concatenate([chunk.values for chunk in chunks]), expected.values)
    assert participant.behaviour.take_events() == []


def test_a_timed_rest_silences_the_schedule_which_resumes_with_the_calibrated_task():
    behaviour = Behaviour(SimulatorSettings(first_rest=0))
    behaviour.advance(3)
    [own] = behaviour.take_events()
    behaviour.cue(Event(3, 100, "rest"))
    assert spans(behaviour) == [(own.label, 0, 3)]
    behaviour.advance(103)
    behaviour.cue(Event(103, 0, "sums"))
    behaviour.advance(110)
    behaviour.cue(Event(110, 20, "rest"))
    assert spans(behaviour) == [("sums", 103, 110)]
    behaviour.advance(144)
    assert (behaviour.obeying, behaviour.take_events()) == ("cues", [])
    behaviour.advance(146)
    assert (behaviour.obeying, behaviour.take_events()) == ("schedule", [Event(145, 10, "sums")])


def test_the_live_source_obeys_neither_its_own_markers_nor_another_devices():
    source = Simulated(DriverSettings(first_rest=0))
    source.start(lambda: None)
    own, chunk = source.read(1000.0)
    source.hear_marker(own)
    source.hear_marker(Mark(Event(1, 5, "sums"), chunk.stream_id + 1, 1001, Origin.LIVE))
    source.hear_marker(Mark(Event(1, np.nan, "sums"), chunk.stream_id, 1001, Origin.LIVE))
    assert source.diagnose().values["obeying"] == "schedule"
    source.hear_marker(Mark(Event(0, 5, "sums"), 0, 1001, Origin.LIVE))
    assert source.diagnose().values["obeying"] == "cues"
