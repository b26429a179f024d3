import dataclasses
import errno
import time
from types import SimpleNamespace

import pytest
from synthetic import from_a_head, synthetic_run

from nirs_bci_console.console_settings import ConsoleSettings
from nirs_bci_console.data_folder import MODELS, RECORDINGS
from nirs_bci_console.recording_session import RecordingSession
from nirs_bci_console.server.page_connections import PageConnections
from nirs_bci_console.server.page_requests import PageRequests
from nirs_bci_console.training.job import TrainingOrder
from nirs_bci_console.training.worker import carry_out
from nirs_bci_core.errors import NirsBciWarning
from nirs_bci_core.origin import Origin
from nirs_bci_core.recording import Event
from nirs_bci_decoder.model_file import load_model, save_model
from nirs_bci_decoder.training import train
from nirs_bci_driver.formats import write_recording


@pytest.fixture
def session(graph, folder):
    session = RecordingSession(graph, folder, "default")
    yield session
    session.close()


@pytest.fixture
def pages():
    pages = PageConnections(controls=None, heartbeat_timeout=60)
    pages.is_alive = lambda _number: True
    return pages


@pytest.fixture
def ask(session, pages):
    """Carries out a page's request, and gives the notice that it leaves."""
    page_requests = PageRequests(session, pages, ConsoleSettings())

    def ask(action, **details):
        page_requests.carry_out(1, {"action": action, **details})
        session.check()
        page_requests.check()
        return session.notice and session.notice["text"]

    return ask


def store(folder, name, recording):
    (path,) = folder.new_paths([RECORDINGS], name)
    write_recording(from_a_head(recording), path)
    return path


def check_until(session, condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)
        session.check()


@pytest.mark.parametrize(
    ("request_", "cause"),
    [
        ({"action": "start_run", "protocol": "default"}, "no samples are arriving"),
        ({"action": "start_run", "protocol": "../own.yaml"}, "no protocol"),
        ({"action": "train"}, "at least one run"),
        ({"action": "train", "recordings": ["../x.snirf"]}, "there is no '../x.snirf'"),
        ({"action": "train", "recordings": {"a": 1}}, "must be text"),
        ({"action": "use_model", "model": "/m.nbci"}, "there is no '/m.nbci'"),
        ({"action": "pause_run"}, "cannot be done now"),
    ],
)
def test_a_bad_request_is_answered_with_its_cause_and_writes_nothing(ask, folder, request_, cause):
    assert cause in ask(**request_)
    assert not folder.root.exists()


def test_a_run_starts_with_the_outputs_off_and_stop_pauses_it(ask, session, stream, graph):
    session.push(stream.chunk(), Origin.SIMULATED, 0.0)
    assert ask("start_run", protocol="switch", participant="P01") is None
    assert graph.enabled == [False]
    assert "already" in ask("start_run", protocol="default")
    for _ in range(32):
        session.push(stream.chunk(10), Origin.SIMULATED, 0.0)
    assert graph.markers[-1].label == "forward"
    ask("stop")
    assert (session.calibration.state, graph.markers[-1].label) == ("paused", "rest")
    session.close()
    (name,) = session.folder.names(RECORDINGS)
    assert name.startswith("P01_")
    assert name.endswith("_switch_simulated.snirf")


@pytest.mark.parametrize(
    ("actions", "reason"),
    [
        (["pause_run"], "is paused"),
        (["pause_run", "resume_run"], "is under way"),
        (["abort_run"], "has ended"),
    ],
)
def test_outputs_enabled_within_a_run_go_off_when_it_pauses_resumes_or_ends(
    ask, session, stream, graph, actions, reason
):
    session.push(stream.chunk(), Origin.SIMULATED, 0.0)
    ask("start_run", protocol="default")
    for action in actions:
        ask("enable")
        session.enable_switch.saw_permit(True, 0)
        session.check()
        assert graph.enabled[-1] is True
        ask(action)
        assert graph.enabled[-1] is False
        assert session.notice is not None
    assert session.notice["text"] == f"Outputs were disabled: the run {reason}."


def test_a_notice_outlasts_a_stop_but_not_a_dismissal(ask, session):
    session.tell(False, "It went wrong.")
    assert (ask("stop"), ask("clear_stop"), ask("dismiss")) == (*["It went wrong."] * 2, None)


def test_a_persons_run_pauses_when_no_screen_shows_the_cues(ask, session, stream, pages):
    session.push(stream.chunk(), Origin.LIVE, 0.0)
    pages.displays.note(1, {"display": "screen"}, time.monotonic())
    assert ask("start_run", protocol="default", participant="P01") is None
    pages.displays.forget(1)
    assert "no screen" in ask("dismiss")
    assert session.calibration.state == "paused"


@pytest.mark.parametrize(("task", "needs_sums"), [("arithmetic", True), ("grasp", False)])
def test_free_control_shows_sums_if_the_models_task_is_arithmetic(session, task, needs_sums):
    session.monitor.note("decision", SimpleNamespace(labels=["rest", task]))
    view = session.participant_view()
    assert (view["mode"], view["needs_sums"]) == ("free", needs_sums)
    assert " + " in view["sum"]


def test_a_model_that_the_decoder_refuses_is_not_shown_as_loaded(ask, session, graph, folder):
    for name in ("good", "bad"):
        folder.new_paths([MODELS], name)[0].touch()
    ask("use_model", model="good.nbci")
    graph.answer = (False, f"{folder.find(MODELS, 'bad.nbci')} is damaged")
    notice = ask("use_model", model="bad.nbci")
    assert notice.endswith("not loaded: the file is damaged. The decoder keeps good.nbci.")
    assert session.model.name == "good.nbci"


def test_a_name_that_is_not_utf_8_is_never_put_in_a_message(ask, graph, folder):
    folder.new_paths([MODELS], "x")[0].with_name("Zo\udceb.nbci").touch()
    assert "rename it" in ask("use_model", model="Zo\udceb.nbci")
    assert graph.models == []


def test_a_model_is_no_longer_shown_as_loaded_once_the_decoder_has_restarted(ask, session, folder):
    folder.new_paths([MODELS], "good")[0].touch()
    ask("use_model", model="good.nbci")
    shown = []
    for keys in ([], ["model"], []):  # The first status is older than the loading.
        values = [SimpleNamespace(key=key) for key in keys]
        session.monitor.note("node /decoder", SimpleNamespace(values=values))
        session.check()
        shown.append(session.model.name)
    assert shown == ["good.nbci", "good.nbci", ""]


def test_a_model_no_better_than_chance_is_saved_but_not_loaded(session, folder, graph):
    run = store(folder, "noise", synthetic_run(trials=4, dead=("forward",)))
    job = session.train([run.name], "matched-filter")
    check_until(session, lambda: "model" in job.status or not job.is_running)
    session.check()
    assert "no response was found" in job.status["verdict_lines"][0]
    assert folder.names(MODELS) == ["noise_matched-filter.nbci"]
    assert graph.models == []


def test_cancelled_training_leaves_no_model(ask, session, folder):
    run = store(folder, "run", synthetic_run())
    ask("train", recordings=[run.name])
    assert "under way" in ask("train", recordings=[run.name])
    ask("cancel_training")
    check_until(session, lambda: not session.job.is_running)
    assert session.job.status["state"] == "cancelled"
    assert list((folder.root / MODELS).iterdir()) == []


def test_a_damaged_run_fails_the_training_with_its_name(session, folder):
    folder.new_paths([RECORDINGS], "damaged")[0].write_bytes(b"\x89HDF\r\n\x1a\n")
    job = session.train(["damaged.snirf"], "lda")
    check_until(session, lambda: not job.is_running)
    assert job.status["state"] == "failed"
    assert "damaged.snirf" in job.status["error"]
    assert str(folder.root) not in job.status["error"]


def carried_out(tmp_path, monkeypatch, run, **order):
    monkeypatch.setattr(
        "nirs_bci_console.report.write_report", lambda *_, **__: None
    )  # It is slow.
    updates = []
    paths = {"model": str(tmp_path / "new.nbci"), "report": str(tmp_path / "new.html")}
    carry_out(TrainingOrder((str(run),), **paths, **order), updates.append)
    return updates, {key: value for update in updates for key, value in update.items()}


def test_a_method_that_cannot_be_scored_is_left_out_of_the_comparison(
    folder, tmp_path, monkeypatch
):
    run = store(folder, "run", synthetic_run(trials=5))
    with pytest.warns(NirsBciWarning, match="eeg-mlp could not be scored"):
        updates, status = carried_out(
            tmp_path, monkeypatch, run, method="threshold", compare=("eeg-mlp", "threshold")
        )
    (row,) = status["comparison"]["rows"]
    assert row[:2] == ["threshold", "1 of 1"]
    assert "on 5 trials and " in status["comparison"]["basis"]
    shares = [update["progress"] for update in updates if "progress" in update]
    assert shares == sorted(set(shares))
    assert shares[-1] < 1


def test_a_run_from_elsewhere_does_not_train_its_rest_as_a_task(folder, tmp_path, monkeypatch):
    run = synthetic_run(trials=5)
    rests = (Event(trial.end + 5, 10, "Rest") for trial in run.trials)
    path = store(folder, "run", dataclasses.replace(run, events=(*run.events, *rests)))
    carried_out(tmp_path, monkeypatch, path, method="threshold")
    assert tuple(load_model(tmp_path / "new.nbci").labels) == ("rest", "forward")


def test_adding_trials_makes_a_new_model_and_keeps_the_old(folder, tmp_path, monkeypatch):
    old = tmp_path / "old.nbci"
    save_model(train([synthetic_run(0)]), old)
    before = old.read_bytes()
    run = store(folder, "later", synthetic_run(1, trials=4))
    _, status = carried_out(tmp_path, monkeypatch, run, update=str(old))
    assert status["usable"]
    assert load_model(tmp_path / "new.nbci").trained_on[-1].name == "later.snirf"
    assert old.read_bytes() == before


def test_a_run_that_the_disk_cannot_hold_is_foretold_told_and_saved_later(
    ask, session, stream, folder, monkeypatch
):
    def refuse(*_, **__):
        raise OSError(errno.ENOSPC, "")

    session.push(stream.chunk(), Origin.SIMULATED, 0.0)
    with monkeypatch.context() as full_disk:
        full_disk.setattr("shutil.disk_usage", lambda _: SimpleNamespace(free=200e3))
        full_disk.setattr("nirs_bci_driver.formats.journal.write_recording", refuse)
        assert "0.2 MB free" in ask("start_run", protocol="default", participant="P01")
        for _ in range(3):
            session.push(stream.chunk(), Origin.SIMULATED, 0.0)
        ask("abort_run")
        check_until(session, lambda: not session.is_recording and not session.is_recovering)
    assert "The run is not saved: no space left on device" in session.notice["text"]
    ask("recover")
    check_until(session, lambda: not session.is_recovering)
    assert folder.names(RECORDINGS)[0] in session.notice["text"]
