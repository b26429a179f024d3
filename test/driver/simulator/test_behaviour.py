import numpy as np
import pytest

from nirs_bci_core.origin import Origin
from nirs_bci_core.recording import Event
from nirs_bci_decoder.selection.menu import Menu, MenuTiming
from nirs_bci_driver.driver_settings import DriverSettings
from nirs_bci_driver.simulator import SimulatedParticipant, SimulatorSettings, simulate
from nirs_bci_driver.simulator.behaviour import Behaviour
from nirs_bci_driver.sources.base import Mark
from nirs_bci_driver.sources.simulated import Simulated

ITEMS = ("forward", "turn_left", "back")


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


@pytest.mark.parametrize(("confirmation", "rounds"), [(0, 0), (20, 0), (0, 1)])
def test_it_gets_what_it_wants_from_a_menu_that_asks_to_confirm_or_falls_asleep(
    confirmation, rounds
):
    wishes, recovery = ("back", "forward", "stop"), 10 if rounds == 0 else 20
    behaviour = Behaviour(SimulatorSettings(wanted_commands=wishes, menu_recovery=recovery))
    menu = Menu(
        ITEMS, MenuTiming(item=6, delay=4, move=3, confirmation=confirmation, rounds=rounds)
    )
    states = set()
    for now in np.arange(0, 400, 0.25):
        behaviour.advance(now)
        view = menu.advance(now, any(e.onset + 4 <= now < e.end + 4 for e in behaviour.efforts))
        behaviour.see_menu(view.state, view.item, ITEMS, "sums", view.remaining)
        states.add(view.state)
    picks = behaviour.menu_user.picks
    assert [pick.got for pick in picks[:4]] == ["back", "forward"] * 2
    assert all(pick.got == pick.wanted for pick in picks)
    assert {event.label for event in behaviour.take_events()} == {"sums"}
    assert ("confirming" in states, "asleep" in states) == (bool(confirmation), bool(rounds))


def test_it_does_not_confirm_a_wrong_pick_and_ignores_the_menu_during_a_calibration():
    behaviour = Behaviour(SimulatorSettings(wanted_commands=("back",)))
    behaviour.see_menu("confirming", "forward", ITEMS, "sums", 5)
    behaviour.cue(Event(0, 30, "rest"))
    behaviour.see_menu("scanning", "back", ITEMS, "sums", 6)
    assert behaviour.efforts == []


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
