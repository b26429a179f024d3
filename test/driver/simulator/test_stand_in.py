import dataclasses
from types import SimpleNamespace

import numpy as np
import pytest
from short_efforts import effort_person, effort_run

from nirs_bci_core.errors import NirsBciError
from nirs_bci_core.origin import Origin
from nirs_bci_core.recording import Event
from nirs_bci_driver.driver_settings import DriverSettings
from nirs_bci_driver.formats import write_recording
from nirs_bci_driver.simulator import Person, SimulatorSettings, StandIn, StandInSettings
from nirs_bci_driver.simulator.behaviour import Behaviour
from nirs_bci_driver.sources.simulated import Simulated

CUED = StandInSettings(behaviour="cues")


def offered(lit=(), items=("kitchen", "desk"), choice="", practice=False):
    return SimpleNamespace(
        state="picked" if choice else "offering",
        items=items,
        lit=lit,
        tasks=("sums", "song")[: len(items)],
        effort_duration=4.0,
        choice=choice,
        practice=practice,
    )


def test_a_known_response_is_taken_out_of_the_background_at_its_size():
    run = effort_run(1, response=0.0)
    ages = run.times[:, None] - [trial.onset for trial in run.trials]
    values = run.values.copy()
    values[:, 2, 0] += np.interp(ages, [0, 7, 15], [0, 10, 0]).sum(axis=1)
    person, plain = Person.of([dataclasses.replace(run, values=values)]), Person.of([run])
    assert person.responses["sums"][:, 2, 0].max() == pytest.approx(10, rel=0.1)
    assert np.allclose(person.changes, plain.changes, atol=0.02)


def test_a_cue_adds_the_response_however_the_samples_are_read():
    person = effort_person()
    idle, whole, single = (StandIn(person, CUED) for _ in range(3))
    for each in (whole, single):
        each.behaviour.cue(Event(10 / person.rate, 4, "sums"))
    chunk = whole.read(60)
    assert chunk.origin is Origin.SIMULATED
    assert np.array_equal(np.concatenate([single.read(1).values for _ in range(60)]), chunk.values)
    added, response = chunk.values - idle.read(60).values, person.responses["sums"]
    assert not added[:10].any()
    assert np.corrcoef(added[10:][: len(response)].ravel(), response.ravel())[0, 1] > 0.999


def test_the_background_goes_on_without_a_step():
    person = effort_person()
    values = StandIn(person, CUED).read(3 * len(person.changes)).values
    assert np.abs(np.diff(values, axis=0)).max() <= np.abs(person.changes).max() + 1e-9


def test_unfit_recordings_are_refused():
    with pytest.raises(NirsBciError, match="needs 3 trials"):
        Person.of([effort_run(1, trials=2)])
    with pytest.raises(NirsBciError, match="differ in unit or rate"):
        Person.of([effort_run(1), dataclasses.replace(effort_run(2), rate=10.0)])


def first_chunk(**settings):
    source = Simulated(DriverSettings(speed=100_000, behaviour="cues", duration=20, **settings))
    source.start(lambda: None)
    chunks = []
    while not source.has_ended:
        chunks += source.read(0.0)
    return dataclasses.replace(chunks[0], values=np.concatenate([each.values for each in chunks]))


def test_the_driver_plays_a_stand_in_of_files(tmp_path):
    write_recording(effort_run(1), tmp_path / "me.snirf")
    chunk = first_chunk(stand_in=(str(tmp_path / "me.snirf"),))
    assert (chunk.origin, chunk.montage.names) == (Origin.SIMULATED, effort_run(1).montage.names)


def test_a_restart_gives_new_data_unless_a_seed_was_given():
    assert not np.array_equal(first_chunk().values, first_chunk().values)
    assert np.array_equal(first_chunk(seed=0).values, first_chunk(seed=0).values)


def test_a_selection_is_answered_with_the_items_own_task_until_it_is_granted():
    behaviour = Behaviour(SimulatorSettings(wanted_commands=("desk", "kitchen"), behaviour="menu"))
    for lit in [("kitchen",), ("desk",), ("desk",)]:
        behaviour.see_selection(offered(lit))
        behaviour.advance(behaviour.now + 10)
    assert behaviour.take_events() == [Event(10, 4, "song")]
    behaviour.see_selection(offered(choice="desk", practice=True))
    assert behaviour.menu_user.wanted == "desk"
    for view in (offered(), offered(choice="desk"), offered(("stop",), items=("stop",))):
        behaviour.see_selection(view)
    assert behaviour.take_events() == []
    behaviour.see_selection(offered())
    assert behaviour.menu_user.wanted == "kitchen"
