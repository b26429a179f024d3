"""The same data gives the same verdict everywhere, and no threshold is tuned on its own trials."""

import dataclasses
import json

import numpy as np
import pytest
from synthetic import from_a_head, synthetic_run

from nirs_bci_console.training.job import TrainingOrder
from nirs_bci_console.training.worker import carry_out
from nirs_bci_decoder.evaluation import cross_validate, evaluate_model, train_and_judge
from nirs_bci_decoder.methods.matched_filter.examples import gather
from nirs_bci_decoder.methods.matched_filter.features import Grid
from nirs_bci_decoder.methods.matched_filter.held_out import (
    held_out_decisions,
    held_out_evidence,
    switched,
)
from nirs_bci_decoder.methods.matched_filter.moments import learn
from nirs_bci_decoder.methods.matched_filter.switch import Switch
from nirs_bci_decoder.model_file import load_model, save_model
from nirs_bci_decoder.training import train
from nirs_bci_driver.formats import write_recording


def noisy(seed, noise=0.5, **options):
    return synthetic_run(seed, rate=2.0, noise=noise, **options)


def test_training_and_cross_validation_agree_on_noisy_runs_of_eight_trials():
    outcomes = set()
    for run in (noisy(seed, 1.2) for seed in range(6)):
        model, evaluation = train_and_judge([run]), cross_validate([run])
        [task] = model.verdict.tasks
        assert model.verdict == evaluation.verdict
        assert task.detected == evaluation.figures["detected"]
        assert task.chance == evaluation.chance["detected"]
        assert task.usable == (not model.method.silenced_tasks())
        outcomes.add(task.usable)
    assert outcomes == {True, False}


@pytest.mark.parametrize("method", ["matched-filter", "lda"])
def test_the_commands_the_page_and_the_report_give_one_verdict(method, cli, tmp_path, monkeypatch):
    reported, status = [], {}
    monkeypatch.setattr(
        "nirs_bci_console.report.write_report", lambda _, of, model: reported.extend(of)
    )
    run, model = str(tmp_path / "run.snirf"), str(tmp_path / "me.nbci")
    write_recording(from_a_head(noisy(1, trials=12), 0.7), run)

    carry_out(TrainingOrder((run,), model, "me.html", method), status.update)
    cli("train", run, "--method", method, "--out", model)
    [evaluated] = json.loads(cli("evaluate", run, "--method", method, "--json").out)["evaluations"]

    [task] = load_model(model).verdict.tasks
    assert 0 < task.detected < 100
    assert evaluated["tasks"] == [dataclasses.asdict(task)]
    assert status["verdict_lines"][:4] == load_model(model).verdict.lines()[:4]
    assert reported[0].verdict.tasks == (task,)
    assert status["comparison"]["rows"][0][2] == f"{task.detected:.0f}%"


def test_the_report_of_an_update_leads_with_the_verdict_on_the_page(tmp_path, monkeypatch):
    reported, status = [], {}
    monkeypatch.setattr(
        "nirs_bci_console.report.write_report", lambda _, of, model: reported.extend(of)
    )
    run, old, new = (str(tmp_path / name) for name in ("run.snirf", "old.nbci", "new.nbci"))
    write_recording(from_a_head(noisy(1, trials=4), 0.7), run)
    save_model(train([synthetic_run(0, rate=2.0)]), old)

    carry_out(TrainingOrder((run,), new, "new.html", update=old), status.update)

    assert reported[0].verdict.tasks == load_model(new).verdict.tasks
    assert [each.name for each in reported[1:]] == ["matched-filter, before the update"]


def test_a_model_of_any_method_is_judged_on_its_evidence_when_its_hits_are_too_few():
    model = train([synthetic_run(0, rate=2.0)], "lda")
    run = synthetic_run(1, trials=2, rate=2.0)
    [task] = evaluate_model(model, [run.between(15, run.trials[-1].end + 8)]).verdict.tasks
    assert (task.chance / 100) ** 2 > 0.05  # Two hits of two could be luck.
    assert task.usable


def evidence_of(examples):
    return held_out_evidence(examples, lambda rows: learn(examples, rows, np.arange(6)))


def test_skipping_the_quiet_steps_changes_no_label():
    run = noisy(0, tasks=("a", "b"))
    method = train([run]).method
    examples = gather([run], Grid(run.rate), ("a", "b"), np.ones(6, bool))
    evidence, thresholds = evidence_of(examples)[:, 0], np.array([1.0, 2.0])

    labels = switched(method.switch, thresholds, examples, evidence, examples.ready)

    switch = method.switch(thresholds.tolist())
    tasks = [switch.push(row) for row in evidence.tolist()]
    assert list(labels) == ["rest" if task is None else "ab"[task] for task in tasks]
    assert set(labels) == {"rest", "a", "b"}


def test_each_stretch_is_scored_with_thresholds_that_never_saw_it():
    run = synthetic_run(0, trials=4, rate=2.0)
    examples = gather([run], Grid(run.rate), ("forward",), np.ones(6, bool))
    evidence = evidence_of(examples)

    def fire_only_without_the_third_trial(others, their_evidence):
        [left_out] = set(run.trials) - set(others.trials)
        window = examples.between(left_out.onset, left_out.end + 6)
        assert not their_evidence[window].any()
        assert not others.ready[window].any()
        return 0, np.array([4.0 if left_out == run.trials[2] else np.inf])

    def switch(thresholds):
        return Switch(thresholds, [12.0], 1.5, examples.grid.step)

    held = held_out_decisions([run], examples, evidence, fire_only_without_the_third_trial, switch)
    fired = held.runs[0].times[held.runs[0].labels == "forward"]
    assert run.trials[2].onset < fired.min() < fired.max() < run.trials[3].onset
