"""A study of copy tasks: the figures of each session, and one verdict in any order of runs."""

import dataclasses
import random

import numpy as np
import pytest

from nirs_bci_console.calibration.protocol import Protocol, Task
from nirs_bci_console.report.study import write_study_report
from nirs_bci_console.study.people import read_runs, runs_by_person
from nirs_bci_console.study.scoring import evaluate_study
from nirs_bci_console.training.job import TrainingOrder
from nirs_bci_console.training.worker import carry_out
from nirs_bci_core.lights import Light
from nirs_bci_core.recording import Event
from nirs_bci_decoder.evaluation import cross_validate, train_and_judge, update_and_judge
from nirs_bci_decoder.evaluation.copy_task import score_copy_tasks
from nirs_bci_decoder.model_file import load_model
from nirs_bci_driver.formats import write_recording
from nirs_bci_driver.hemoglobin import to_hemoglobin
from nirs_bci_driver.simulator import SimulatorSettings, simulate

pytestmark = pytest.mark.filterwarnings("ignore::nirs_bci_core.errors.NirsBciWarning")


def copy_task(seed, response, trials=12, tasks=("effort",)):
    tasks = dict.fromkeys(tasks, Task())
    protocol = Protocol(tasks, trials=trials, task_duration=4, rest=(10,), items=tuple("abcd"))
    efforts, lights, now = [], [], 0.0
    for block in protocol.plan(random.Random(seed)):
        efforts += [Event(now, 4.0, block.label)] * block.is_trial
        lights += [Light(now, block.question, block.item).marker] * bool(block.item)
        now += block.duration
    run = simulate(SimulatorSettings(seed=seed, response=response, duration=now), efforts)
    return dataclasses.replace(run, events=(*efforts, *lights))


@pytest.fixture(scope="module")
def data(tmp_path_factory):
    """The labels' alphabetical order is not that of the days."""
    folder = tmp_path_factory.mktemp("study")
    (folder / "recordings").mkdir()
    for day, session in enumerate(["pre", "post"], 1):
        visit = {"participant": "P01", "session": session, "protocol": "default"}
        metadata = visit | {"date": f"2026-03-0{day}", "time": "10:00:00"}
        run = dataclasses.replace(copy_task(day, response=1.2), metadata=metadata)
        run = run.keeping((run.times < 73) | (run.times > 76))  # A pause.
        write_recording(run, folder / "recordings" / f"P01_2026-03-0{day}-100000_default.snirf")
    return folder


@pytest.fixture(scope="module")
def study(data):
    return evaluate_study(data)


def test_each_session_has_the_figures_of_its_copy_task(study, tmp_path):
    sessions = study.tables()["sessions"]
    assert [(row["session"], row["questions"]) for row in sessions] == [("pre", 4), ("post", 4)]
    last = sessions[-1]
    assert (last["right"] >= 3, last["chance_accuracy"], last["real_lights"]) == (True, 25, True)
    assert last["accuracy"] == 100 * last["right"] / (last["right"] + last["wrong"])
    assert 0 < last["bits_per_minute"] <= 2 * last["picks_per_minute"]
    assert 1 <= last["efforts_per_pick"] <= 12 / last["right"]
    write_study_report(tmp_path / "study.html", study)
    page = (tmp_path / "study.html").read_text(encoding="utf-8")
    assert f"<td>{last['picks_per_minute']:.2f}</td>" in page
    assert "course over their scored sessions" in page


def test_no_question_is_answered_by_a_model_that_saw_it():
    """One that had seen it would find an answer in the noise."""
    runs = [to_hemoglobin(copy_task(seed, response=0.0)) for seed in range(2)]
    [score] = score_copy_tasks(runs)
    assert (score.questions, score.picks.right <= 2) == (8, True)


def test_results_print_briefly_and_give_tables(study, data):
    evaluation = cross_validate(read_runs(runs_by_person(data)["P01"]))
    for result in (study, evaluation):
        assert len(repr(result)) < 600
        for rows in result.tables().values():
            assert len({tuple(row) for row in rows}) == 1
            assert all(np.ndim(cell) == 0 for row in rows for cell in row.values())


def test_page_train_study_and_bids_agree_in_any_order_of_runs(
    study, data, cli, tmp_path, monkeypatch
):
    monkeypatch.setattr("nirs_bci_console.report.write_report", lambda *_, **__: None)
    paths, model = sorted(data.glob("recordings/*")), tmp_path / "me.nbci"
    expected = study.groups[0].people[0].verdict
    for order in (paths, paths[::-1]):
        status = {}
        carry_out(
            TrainingOrder(tuple(map(str, order)), str(model), "me.html", "matched-filter"),
            status.update,
        )
        assert status["verdict_lines"] == expected.lines()
    cli("train", *paths[::-1], "--out", model)
    assert load_model(model).verdict == expected

    cli("export", data, tmp_path / "bids")
    exported = evaluate_study(tmp_path / "bids").tables()
    for name in ("people", "sessions"):
        for ours, theirs in zip(study.tables()[name], exported[name], strict=True):
            numbers = {key: cell for key, cell in ours.items() if isinstance(cell, (int, float))}
            assert {key: theirs[key] for key in numbers} == pytest.approx(numbers, rel=1e-4)


def test_a_top_up_of_one_task_keeps_the_other_in_the_verdict():
    model = train_and_judge([to_hemoglobin(copy_task(1, 2.0, 6, ("a", "b")))])
    updated = update_and_judge(model, [to_hemoglobin(copy_task(2, 2.0, 6, ("a",)))])
    assert updated.verdict.tasks[1] == model.verdict.tasks[1]
    assert "no trial of b" in " ".join(updated.verdict.notes)
