"""People are kept apart: in recordings, models, lists and the decoder."""

import dataclasses
import json
import time
import zipfile
from contextlib import closing
from datetime import date, timedelta
from types import SimpleNamespace

import pytest
from synthetic import synthetic_run

from nirs_bci_console.catalogue import Catalogue
from nirs_bci_console.console_settings import ConsoleSettings
from nirs_bci_console.data_folder import MODELS, RECORDINGS
from nirs_bci_console.recording_session import RecordingSession
from nirs_bci_console.server.file_listing import file_listing
from nirs_bci_console.server.page_requests import PageRequests
from nirs_bci_core.errors import NirsBciError, NirsBciWarning
from nirs_bci_core.montage import Kind
from nirs_bci_core.origin import Origin
from nirs_bci_decoder.model_file import load_model, save_model
from nirs_bci_decoder.training import train, update
from nirs_bci_decoder.training_data.provenance import people_of
from nirs_bci_driver.formats import read_recording, write_recording

TODAY = time.strftime("%Y-%m-%d")


@pytest.fixture
def session(graph, folder):
    with closing(RecordingSession(graph, folder, "default")) as session:
        yield session


@pytest.fixture
def orders(monkeypatch):
    """Training is ordered, and not started."""
    orders = []

    def job(order):
        orders.append(order)
        return SimpleNamespace(order=order, is_running=False, status={}, close=lambda: None)

    monkeypatch.setattr("nirs_bci_console.recording_session.TrainingJob", job)
    return orders


def run_of(participant, session="1", seed=0):
    metadata = {"participant": participant, "session": session}
    return dataclasses.replace(synthetic_run(seed, trials=4), metadata=metadata)


def store_run(folder, name, run):
    (path,) = folder.new_paths([RECORDINGS], name)
    write_recording(run, path)
    return path.name


def store_model(folder, name, run, method="matched-filter"):
    (path,) = folder.new_paths([MODELS], name)
    save_model(train([run], method), path)
    return path.name


def decoder_holds(session, path):
    values = [SimpleNamespace(key=k, value=str(v)) for k, v in {"model": "m", "file": path}.items()]
    status = SimpleNamespace(name="/decoder", level=b"\0", message="", values=values)
    session.monitor.note("node /decoder", status)


def test_a_run_holds_the_code_that_the_console_knows_though_the_request_has_none(session, stream):
    session.push(stream.chunk(), Origin.LIVE, 0.0)
    session.choose("P05")
    session.start_run("default")
    with pytest.raises(NirsBciError, match="a run is being recorded"):
        session.choose("P06")
    for _ in range(3):
        session.push(stream.chunk(), Origin.LIVE, 0.0)
    session.close()
    (path,) = session.folder.paths(RECORDINGS)
    metadata = read_recording(path.rename(path.with_name("renamed.snirf"))).metadata
    assert [metadata[key] for key in ("participant", "session", "protocol")] == [
        *("P05", "1", "default")
    ]
    assert [run.participant for run in session.catalogue.runs()] == ["P05"]


def test_a_released_request_without_any_code_still_records_and_says_so(session, stream):
    session.push(stream.chunk(), Origin.LIVE, 0.0)
    assert session.start_run("default").is_going
    assert "no participant code" in session.notice["text"]


def test_sessions_are_numbered_by_day_and_a_code_keeps_its_spelling(session, folder):
    store_run(folder, "P01_2026-01-05-090000", synthetic_run(trials=1))
    store_run(folder, "P01_2026-01-07-090000", run_of("P01", "2"))
    store_run(folder, f"P02_{TODAY}-090000", run_of("P02", "pre"))
    visits = []
    for typed in (["p01"], ["P02"], ["P03"], ["P03", "post test"], ["p03"]):
        session.choose(*typed)
        visits.append(session.visit)
    assert visits == [
        ("P01", "3"),
        ("P02", "pre"),
        ("P03", "1"),
        ("P03", "post-test"),
        ("P03", "1"),
    ]
    session.choose("P02")
    session.choose("P02", "")  # Emptied, although a run of today has the label.
    assert session.visit == ("P02", "1")


def test_a_console_that_is_left_running_overnight_begins_a_new_session(session, folder):
    session.choose("P01")
    yesterday = date.today() - timedelta(days=1)
    store_run(folder, f"P01_{yesterday}-090000", run_of("P01", "1"))
    session._day = yesterday
    session.check()
    assert session.visit == ("P01", "2")


def test_a_change_of_person_unloads_the_model_and_a_change_of_session_does_not(
    session, folder, graph
):
    name = store_model(folder, "a", run_of("P01"))
    session.choose("P01")
    session.use_model(name)
    session.choose("P01", "2")
    assert session.model.name == name
    graph.enabled.clear()
    session.choose("P02")
    assert (graph.models[-1], session.model.name, graph.enabled) == (None, "", [False])
    assert "unloaded, since the participant is now P02" in session.notice["text"]


@pytest.mark.parametrize(("owner", "unloads"), [("P01", [None]), ("P02", []), ("", [])])
def test_a_model_from_before_a_restart_is_unloaded_if_it_is_anothers(
    session, folder, graph, owner, unloads
):
    decoder_holds(session, folder.find(MODELS, store_model(folder, "a", run_of(owner))))
    session.choose("P02")
    assert graph.models == unloads


def test_a_lent_model_does_not_learn_and_is_loaded_anew_for_its_owner(session, folder, graph):
    name, switched = store_model(folder, "a", run_of("P01")), []
    controls = SimpleNamespace(set_learning=lambda is_on, _: switched.append(is_on))
    requests = PageRequests(session, SimpleNamespace(controls=controls), ConsoleSettings())

    def look(learning):
        requests._keep_learning_to_the_owner(session.view() | {"dialogue": {"learning": learning}})

    session.choose("P02")
    session.use_model(name, mix=True)
    look(True)
    look(False)
    session.choose("P01")
    look(False)
    assert switched == [False, True]
    assert graph.models == [folder.find(MODELS, name)] * 2


def test_anothers_model_that_could_not_be_unloaded_stays_on_show(session, folder, graph):
    decoder_holds(session, folder.find(MODELS, store_model(folder, "a", run_of("P01"))))
    session.check()
    graph.answer = (False, "it did not answer")
    session.choose("P02")
    assert "still loaded" in session.notice["text"]
    assert session.view()["strangers"] == ("P01",)


def test_mixing_people_is_refused_unless_it_is_meant(session, folder, graph, orders):
    runs = [store_run(folder, code, run_of(code)) for code in ("P02", "P01")]
    model = store_model(folder, "P03", run_of("P03"))
    session.choose("P02")
    for attempt in (
        lambda mix: session.train(runs, "lda", mix=mix),
        lambda mix: session.train(runs[:1], "", update=model, mix=mix),
        lambda mix: session.use_model(model, mix),
    ):
        with pytest.raises(NirsBciError, match="allow mixing people"):
            attempt(False)
        attempt(True)
    assert "/mixed_P01-P02_" in orders[0].model
    assert "/mixed_P02-P03_" in orders[1].model
    assert graph.models == [folder.find(MODELS, model)]


def test_a_model_that_is_ready_after_its_person_has_left_is_not_loaded(
    session, folder, graph, orders
):
    session.choose("P01")
    job = session.train([store_run(folder, "P01", run_of("P01"))], "lda")
    job.is_running = True
    session.choose("P02")
    save_model(train([run_of("P01")]), job.order.model)
    job.status = {"model": "P01_lda.nbci", "usable": True}
    session.check()
    assert graph.models == [None]
    assert "not loaded: it is of P01" in session.notice["text"]


def test_trials_are_not_added_to_a_method_that_cannot_take_them(session, folder):
    model, run = store_model(folder, "a", run_of("P01"), "lda"), store_run(folder, "b", run_of(""))
    assert not file_listing(folder, session.catalogue)["about"][model]["can_update"]
    with pytest.raises(NirsBciError, match="lda cannot take more trials"):
        session.train([run], "", update=model)


def test_a_released_folder_is_listed_whole_by_its_names(folder):
    names = ["P01_2026-03-02-101500_default", "2026-03-02-111500_default"]
    for name in names:
        store_run(folder, name, synthetic_run(trials=1))
    folder.new_paths([RECORDINGS], "P02_2026-03-03-101500")[0].write_text("damaged")
    (path,) = folder.new_paths([MODELS], "renamed")
    save_model(train([dataclasses.replace(synthetic_run(), name=f"{names[0]}.snirf")]), path)
    with zipfile.ZipFile(path) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    stored = json.loads(members["model.json"])
    del stored["trained_on"][0]["participant"], stored["trained_on"][0]["session"]
    with zipfile.ZipFile(path, "w") as archive:
        for name, content in (members | {"model.json": json.dumps(stored)}).items():
            archive.writestr(name, content)

    about = file_listing(folder, Catalogue(folder))["about"]
    assert sorted(list(each["people"]) for each in about.values()) == [
        [],
        ["P01"],
        ["P01"],
        ["P02"],
    ]
    assert about["renamed.nbci"]["verdict"].startswith("forward 100% detected")
    assert people_of(load_model(path).trained_on) == ("P01",)


def test_an_eeg_run_keeps_its_code_in_csv(folder):
    run = run_of("Zoë", "2")
    eeg = dataclasses.replace(run, kind=Kind.EEG, unit="uV", values=run.values[:, :, :1])
    write_recording(eeg, folder.new_paths([RECORDINGS], "eeg")[0].with_suffix(".csv"))
    assert [(run.participant, run.session) for run in Catalogue(folder).runs()] == [("Zoë", "2")]


def test_training_and_updating_warn_of_mixed_people_and_the_model_remembers():
    with pytest.warns(NirsBciWarning, match="mixes people: the runs are of P01, P02"):
        model = train([run_of("P01"), run_of("P02", seed=1)])
    with pytest.warns(NirsBciWarning, match="the model is of P01, P02, but the runs are of P03"):
        model = update(model, [run_of("P03", "2", seed=2)])
    assert sorted(run.visit for run in model.trained_on) == [
        ("P01", "1"),
        ("P02", "1"),
        ("P03", "2"),
    ]
