"""The copy task, from its lights to the files that keep them."""

import dataclasses
import os
import random
import shutil
import time

import numpy as np
import pytest

from nirs_bci_console.calibration.protocol_library import ProtocolLibrary
from nirs_bci_console.data_folder import MODELS
from nirs_bci_console.recording_session import RecordingSession
from nirs_bci_core.errors import NirsBciError
from nirs_bci_core.lights import lights_of, wanted_items
from nirs_bci_core.origin import Origin
from nirs_bci_decoder.model_file import load_model
from nirs_bci_driver.formats import read_recording, write_recording
from nirs_bci_driver.hemoglobin import HemoglobinConverter
from nirs_bci_driver.simulator import SimulatedParticipant, SimulatorSettings

pytestmark = pytest.mark.filterwarnings("ignore::nirs_bci_core.errors.NirsBciWarning")


@pytest.fixture
def session(graph, folder):
    session = RecordingSession(graph, folder, "default", "P01")
    yield session
    session.close()


def play(session, stream, seconds, delay=0.4):
    """With a display that takes `delay` to show each light. Gives each view that it was handed."""
    views = []
    for _ in range(round(2 * seconds)):
        session.push(stream.chunk(), stream.origin, 0.0)
        views.append(view := session.participant_view())
        if delay is not None and view.get("cue"):
            session.cue_presented(view["cue"], time.monotonic() + delay)
    return views


def start(session, stream):
    play(session, stream, 0.5)
    return session.start_run("default")


def saved(run):
    run.end()
    run.recorder.wait()
    return read_recording(run.recorder.saved)


def test_the_shipped_copy_tasks_are_short_and_pace_their_efforts_as_in_use(folder):
    shelf = ProtocolLibrary(folder, "default")
    assert (shelf["default"].duration <= 300, shelf["check"].duration <= 120) == (True, True)
    for seed in range(50):
        blocks = shelf["default"].plan(random.Random(seed))
        onsets = np.cumsum([block.duration for block in blocks])
        efforts = [onsets[place - 1] for place, block in enumerate(blocks) if block.is_trial]
        assert (len(efforts), min(np.diff(efforts))) == (18, 14)


def test_every_light_is_recorded_when_it_was_shown_and_ends_no_trial(session, stream, graph):
    run = start(session, stream)
    views = play(session, stream, 300)
    assert run.cueing.finished
    recording = saved(run)

    shown = {view["cue"]: view for view in views if view.get("cue")}
    lights = lights_of(recording)
    assert [light.item for light in lights] == [view["lit"][0] for view in shown.values()]
    delays = np.subtract([light.onset + 51 for light in lights], list(shown))
    assert delays == pytest.approx([0.4] * 72, abs=0.15)
    assert wanted_items(recording) == {view["question"]: view["wanted"] for view in shown.values()}
    assert [trial.duration for trial in recording.trials] == pytest.approx([4] * 18)
    assert [marker.onset - 51 for marker in graph.markers if marker.is_light] == pytest.approx(
        [light.onset for light in lights]
    )


def test_a_light_that_nobody_was_shown_pauses_the_run_and_its_question_is_asked_anew(
    session, stream
):
    run = start(session, stream)
    before = play(session, stream, 28)
    play(session, stream, 8, delay=None)
    assert (run.state, run.reason) == ("paused", "no display showed or spoke the last light")
    run.resume()
    after = play(session, stream, 14)

    assert after[0]["wanted"] == before[0]["wanted"]
    assert [light.question for light in lights_of(saved(run))] == [1] * 5 + [2]


@pytest.mark.parametrize("form", ["journal", "run.snirf", "run.csv", "run.mcap", "bids"])
def test_the_lights_survive_every_form_of_a_run(form, session, stream, cli, tmp_path):
    run = start(session, stream)
    play(session, stream, 62)
    journal = tmp_path / "kept.journal"
    while (written := run.recorder.journal_path.read_bytes()).count(b"light/") < 13:
        time.sleep(0.01)
    journal.write_bytes(written)
    original, path = saved(run), tmp_path / form
    if form == "bids":
        cli("export", session.folder.root, path)
        [path] = path.rglob("*.snirf")
    elif form != "journal":
        write_recording(original, path)

    copy = read_recording(journal if form == "journal" else path)
    for read in (lights_of, lambda run: [each for each in run.trials if each.end < 58]):
        assert [each[1:] for each in map(rounded, read(copy))] == [
            each[1:] for each in map(rounded, read(original))
        ]
        assert [each.onset for each in read(copy)] == pytest.approx(
            [each.onset for each in read(original)], abs=0.01
        )


def rounded(event):
    values = event if isinstance(event, tuple) else dataclasses.astuple(event)
    return tuple(round(each, 2) if isinstance(each, float) else each for each in values)


def rehearse(session, graph, protocol, **settings):
    """A simulated participant follows the markers. The samples wait for each child process."""
    participant = SimulatedParticipant(SimulatorSettings(behaviour="cues", **settings))
    converter, run, deadline = HemoglobinConverter(), None, time.monotonic() + 240
    while run is None or session.is_recording or (session.job and session.job.is_running):
        assert time.monotonic() < deadline
        if run and (not run.is_open or (run.judging and run.judging.is_running)):
            time.sleep(0.02)
        else:
            session.push(converter.push(participant.read(4)), Origin.SIMULATED, 0.0)
            run = run or session.start_run(protocol)
            while graph.markers:
                if not (marker := graph.markers.pop(0)).is_light:
                    participant.behaviour.cue(marker)
        session.check()
    session.check()
    return run


def test_a_strong_responder_ends_early_and_starts_a_later_day_with_a_check(session, graph, cli):
    with pytest.raises(NirsBciError, match="record the copy task first"):
        rehearse(session, graph, "check")
    first = rehearse(session, graph, "default", response=2.0, seed=1)
    assert (first.is_complete, first.is_sure) == (True, True)
    assert 9 <= len(read_recording(first.recorder.saved).trials) < 18
    (model,) = session.folder.new_paths([MODELS], "first")
    assert "Verdict: usable for choosing" in cli("train", first.recorder.saved, "--out", model).out

    learned = shutil.copy(model, model.with_name("first.learned-1.nbci"))
    model.with_name("first.learned-2.nbci").touch()  # As a kill may leave it.
    os.utime(model, (0, 0))

    session.choose("P01", "later")
    check = rehearse(session, graph, "check", response=2.0, seed=2, day=1)

    assert read_recording(check.recorder.saved).duration <= 120
    assert session.job.order.update == str(learned)
    updated = load_model(graph.models[-1])
    assert [run.session for run in updated.trained_on] == ["1", "later"]
    assert updated.verdict.choosing.usable
