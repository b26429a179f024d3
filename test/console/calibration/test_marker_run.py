"""The lab's own program cues the run."""

import dataclasses
from types import SimpleNamespace

import pytest
from synthetic import synthetic_run

from nirs_bci_console.data_folder import RECORDINGS
from nirs_bci_console.recording_session import RecordingSession
from nirs_bci_console.training.job import TrainingOrder
from nirs_bci_console.training.runs import read_runs
from nirs_bci_core.origin import Origin
from nirs_bci_driver.formats import read_recording

pytestmark = pytest.mark.filterwarnings("ignore::nirs_bci_core.errors.NirsBciWarning")

RUN = synthetic_run(trials=5)
ONSETS = [round(trial.onset) for trial in RUN.trials]


def record(graph, folder, protocol, markers, lost=range(0)):
    """`markers` are by their second. In the `lost` seconds the instrument is away."""
    session = RecordingSession(graph, folder, str(protocol), "P01")
    for second, chunk in enumerate(RUN.chunks(5)):
        if second in lost:
            continue
        stream_id, zero = (8, lost.stop) if lost and second >= lost.stop else (7, 0)
        numbered = dataclasses.replace(chunk, stream_id=stream_id, first_sample=5 * (second - zero))
        session.push(numbered, Origin.LIVE, 0.0)
        if second == 0:
            run = session.start_run(session.protocols.current)
        if label := markers.get(second):
            place = {"stream_id": stream_id, "onset": second - zero, "duration": 0.0}
            session.hear_marker(SimpleNamespace(label=label, **place))
    run.end()
    run.recorder.wait()
    session.check()
    return session, folder.paths(RECORDINGS)[0]


def trials(path, **order):
    (run,) = read_runs(TrainingOrder((str(path),), "", "", **order), None)
    # The first second was before the start.
    return [(each.label, round(each.onset + 1), round(each.duration)) for each in run.trials]


def test_markers_are_recorded_as_they_came_and_train_as_trials(graph, folder):
    markers = dict.fromkeys(ONSETS, "sums") | {onset + 14: "rest" for onset in ONSETS}
    markers |= {5: "instructions", ONSETS[1] + 3: "key", ONSETS[-1] + 15: "run_end"}
    session, path = record(graph, folder, "markers", markers)
    assert (graph.markers, session.view()["suggested_runs"]) == ([], [path.name])
    kept = {round(event.onset + 1): event.label for event in read_recording(path).events}
    assert kept == {second: label for second, label in markers.items() if label != "run_end"}
    assert trials(path) == [("sums", onset, 14) for onset in ONSETS]


@pytest.mark.parametrize(
    ("markers", "missed"),
    [
        ({5: "run_start", 30: "sums", 45: "run_end"}, ""),
        ({30: "sums", 45: "run_end"}, "markers before the first 'sums' may be missing"),
        ({5: "run_start", 30: "sums"}, "'run_end' was not heard"),
    ],
)
def test_a_run_says_which_markers_it_may_have_missed(graph, folder, markers, missed):
    session, path = record(graph, folder, "markers", markers)
    told = session.view()["run"]["missed"]
    assert (missed in told, bool(told)) == (True, bool(missed))
    assert [event.label for event in read_recording(path).events] == ["sums"]


def test_the_last_marker_ends_the_run_after_the_last_rest(graph, folder):
    _, path = record(graph, folder, "markers", {30: "sums", 45: "run_end", 90: "sums"})
    assert read_recording(path).duration == pytest.approx(64)
    assert trials(path, task_duration=12) == [("sums", 30, 12)]


def test_a_protocols_rules_travel_in_the_file(graph, folder, tmp_path):
    rules = "markers: {rename: {40: forward}, pair: {40: 41}, ignore: [7]}"
    (tmp_path / "own.yaml").write_text(f"cued_by: markers\n{rules}\n")
    markers = dict.fromkeys(ONSETS, "40") | {onset + 10: "41" for onset in ONSETS}
    _, path = record(graph, folder, tmp_path / "own.yaml", markers | {ONSETS[2] - 8: "7"})
    assert trials(path) == [("forward", onset, 10) for onset in ONSETS]


def test_a_trial_whose_marker_was_lost_in_a_dropout_does_not_pass_for_rest(graph, folder):
    markers = dict.fromkeys(ONSETS, "sums") | {onset + 12: "rest" for onset in ONSETS}
    _, path = record(graph, folder, "markers", markers, range(ONSETS[2] - 2, ONSETS[2] + 3))
    assert [onset for _, onset, _ in trials(path)] == ONSETS[:2] + ONSETS[3:]
    (run,) = read_runs(TrainingOrder((str(path),), "", ""), None)
    assert not ((run.times + 1 > ONSETS[2]) & (run.times + 1 < ONSETS[2] + 12)).any()
