import dataclasses

import pytest

from nirs_bci_console.calibration.cued_run import CuedRun
from nirs_bci_console.calibration.participant_view import participant_view
from nirs_bci_console.calibration.protocol import Protocol, Sums, Task
from nirs_bci_console.calibration.run import STALL_TIME
from nirs_bci_console.calibration.run_recorder import RunRecorder
from nirs_bci_console.server.monitor import Monitor
from nirs_bci_core.errors import NirsBciError, NirsBciWarning
from nirs_bci_core.origin import Origin
from nirs_bci_core.recording import Event
from nirs_bci_decoder.training_data.cut_trials import without_cut_trials
from nirs_bci_driver.formats import read_recording
from nirs_bci_driver.formats.journal import Journal

pytestmark = pytest.mark.filterwarnings("ignore:.*gap in the samples")

PROTOCOL = Protocol(
    {"add": Task("Add", sums=Sums())},
    trials=2,
    task_duration=4,
    rest=(6,),
    first_rest=10,
    last_rest=5,
)


@pytest.fixture
def run(tmp_path, graph, stream):
    """It has seen its first chunk, so its first rest starts at 50.5 s of the stream."""
    run = CuedRun(PROTOCOL, RunRecorder(tmp_path / "run.snirf"), graph.publish_marker)
    run.push(stream.chunk())
    yield run
    run.end()
    run.recorder.wait()


def play(run, stream, seconds, lag=0.0):
    for _ in range(round(2 * seconds)):
        run.push(stream.chunk(), lag)


def saved(run):
    run.recorder.wait()
    run.check(0.0)
    return read_recording(run.recorder.saved)


def trials(recording):
    return [(round(each.onset, 3), round(each.duration, 3)) for each in recording.trials]


def test_a_whole_run_is_saved_with_the_cues_that_were_published(run, stream, graph):
    play(run, stream, 40)
    recording = saved(run)
    assert run.is_complete
    assert [(cue.label, cue.onset, cue.duration) for cue in graph.markers] == [
        ("rest", 50.5, 10),
        ("add", 60.5, 4),
        ("rest", 64.5, 6),
        ("add", 70.5, 4),
        ("rest", 74.5, 5),
    ]
    assert trials(recording) == [(10, 4), (20, 4)]
    assert recording.duration == pytest.approx(29)
    assert recording.between(9.95, 11).values[0, 0, 0] == pytest.approx(605)


def test_a_pause_closes_the_cue_records_nothing_and_repeats_the_trial(run, stream, graph):
    play(run, stream, 11)
    run.pause("a cough")
    assert graph.markers[-1] == Event(61.5, 0.0, "rest")
    play(run, stream, 20)
    assert graph.markers[-1].onset == 61.5
    run.resume()
    play(run, stream, 40)
    recording = saved(run)
    assert trials(recording) == [(10, 1), (41.5, 4), (51.5, 4)]
    assert [part.stop - part.start for part in recording.segments()] == [110, 290]

    with pytest.warns(NirsBciWarning, match="left out 1 of 3 trials"):
        [whole] = without_cut_trials([recording])
    assert trials(whole) == [(41.5, 4), (51.5, 4)]
    assert [part.stop - part.start for part in whole.segments()] == [100, 290]


def test_an_abort_closes_the_cue_and_keeps_the_samples(run, stream, graph):
    play(run, stream, 22)
    run.end("aborted")
    assert graph.markers[-1] == Event(72.5, 0.0, "rest")
    recording = saved(run)
    assert (len(recording), trials(recording)) == (220, [(10, 4), (20, 2)])
    assert not run.is_complete


def test_a_stalled_stream_closes_the_cue_and_its_backlog_is_not_recorded(run, stream, graph):
    play(run, stream, 12)
    run.check(STALL_TIME + 0.1)
    assert (run.state, graph.markers[-1]) == ("stalled", Event(62.5, 0.0, "rest"))
    play(run, stream, 8, lag=2.0)
    assert run.state == "stalled"
    play(run, stream, 40)
    recording = saved(run)
    assert trials(recording) == [(10, 2), (30.5, 4), (40.5, 4)]
    assert not ((recording.times > 12.01) & (recording.times < 20.49)).any()


def test_samples_that_queued_while_the_console_hung_are_not_recorded(run, stream):
    play(run, stream, 11)
    play(run, stream, 10, lag=STALL_TIME + 5)
    run.end()
    assert len(saved(run)) == 110


def test_no_cue_is_set_by_late_samples(run, stream, graph):
    play(run, stream, 9)
    play(run, stream, 2, lag=1.0)
    play(run, stream, 0.5)
    assert graph.markers[1] == Event(62.0, 4, "add")


def test_lost_samples_leave_the_cues_on_the_right_samples(run, stream):
    play(run, stream, 11)
    stream.sample += 10
    play(run, stream, 40)
    recording = saved(run)
    cued = recording.values[recording.cues(delay=-0.01) == "add", 0, 0].round()
    assert cued.tolist() == [*range(605, 615), *range(625, 645), *range(705, 745)]
    assert without_cut_trials([recording]) == [recording]


@pytest.mark.parametrize("change", [{"stream_id": 8}, {"sample": 0}])
def test_after_a_restarted_stream_the_run_goes_on_and_repeats_the_trial(run, stream, graph, change):
    play(run, stream, 11)
    vars(stream).update(change)
    first = stream.sample
    play(run, stream, 40)
    recording = saved(run)
    assert run.is_complete
    assert graph.markers[2] == Event(61.5, 0.0, "rest")
    assert [duration for _, duration in trials(recording)] == [1, 4, 4]
    cued = recording.values[recording.cues(delay=-0.01) == "add", 0, 0].round()
    assert cued.tolist()[:50] == [*range(605, 615), *range(first + 105, first + 145)]


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ([{"rate": 20.0}], "the rate changed"),
        ([{"origin": Origin.SIMULATED}], "was live, and is now simulated"),
        ([{"stream_id": 8}, {"stream_id": 7}], "two drivers"),
    ],
)
def test_a_stream_that_is_another_ends_the_run_and_is_not_in_it(run, stream, changes, cause):
    play(run, stream, 11)
    for change in changes:
        run.push(dataclasses.replace(stream.chunk(), **change))
    assert len(saved(run)) == 110
    assert cause in run.reason


def test_a_failure_of_any_kind_to_save_is_told_and_leaves_the_journal(
    run, stream, tmp_path, monkeypatch
):
    def refuse(*_, **__):
        raise RuntimeError("the library gave up")

    monkeypatch.setattr("nirs_bci_driver.formats.journal.write_recording", refuse)
    play(run, stream, 11)
    run.end("aborted")
    run.recorder.wait()
    assert "gave up; what was recorded is kept in run.snirf.journal" in run.view()["problem"]
    assert len(read_recording(tmp_path / "run.snirf.journal")) == 110


def test_a_full_disk_ends_the_run_and_leaves_the_journal(run, stream, tmp_path, monkeypatch):
    def refuse(*_):
        raise NirsBciError("no space left on device")

    monkeypatch.setattr(Journal, "add_chunk", refuse)
    play(run, stream, 1)
    run.recorder.wait()
    run.check(0.0)
    assert not run.is_open
    assert "no space left" in run.view()["problem"]
    assert (tmp_path / "run.snirf.journal").exists()


def test_a_cue_leaves_the_screen_on_time_between_bursts_of_samples(run, stream):
    clock = [0.0]
    monitor = Monitor(lambda: clock[0])
    play(run, stream, 11.5)
    chunk = stream.chunk()
    run.push(chunk)
    monitor.add_chunk(chunk, chunk.origin)
    clock[0] = 1.5
    view = participant_view(run, monitor, PROTOCOL.tasks.get)
    assert (view["instruction"], view["remaining"]) == ("Add", pytest.approx(0.5))
    assert " + " in view["sum"]
    clock[0] = 2.1
    assert participant_view(run, monitor, PROTOCOL.tasks.get) == {"mode": "rest"}
