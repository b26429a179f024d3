"""`nirs-bci train` and `nirs-bci evaluate`."""

import csv
import dataclasses
import json
import shutil
from pathlib import Path

import pytest
from synthetic import from_a_head, synthetic_run

from nirs_bci_core.origin import Origin
from nirs_bci_decoder.methods import METHODS
from nirs_bci_decoder.model_file import load_model, save_model
from nirs_bci_decoder.preprocessing import PREPROCESSORS
from nirs_bci_decoder.training import train
from nirs_bci_driver.formats import write_recording


@pytest.fixture(scope="module")
def originals(tmp_path_factory):
    folder = tmp_path_factory.mktemp("runs")
    runs = [synthetic_run(seed, ("a", "b"), trials=4, channels=4, rate=2.0) for seed in range(3)]
    runs = [from_a_head(run, 0.1) for run in runs]
    for number, run in enumerate(runs):
        write_recording(run, folder / f"{number}.snirf")
    write_recording(dataclasses.replace(runs[2], origin=Origin.REPLAYED), folder / "real.snirf")
    write_recording(dataclasses.replace(runs[2], events=()), folder / "bare.snirf")
    save_model(train(runs[:2], "lda"), folder / "lda.nbci")
    return folder


@pytest.fixture(autouse=True)
def folder(originals, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(originals, tmp_path / "runs"))
    return tmp_path / "runs"


def table(name):
    with Path(name).open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def strict_json(text):
    return json.loads(text, parse_constant=lambda name: pytest.fail(f"{name} is not JSON"))


def test_train_tells_its_progress_and_ends_with_a_verdict_marked_simulated(cli):
    result = cli("train", "0.snirf", "1.snirf", "--method", "lda", "--out", "new.nbci")

    wrote, verdict, _, direct, *details = result.out.splitlines()
    assert wrote == "Wrote new.nbci: lda, trained on 2 runs (simulated data)."
    assert verdict.startswith("Verdict: usable for choosing, at ")
    assert verdict.endswith(" s a pick among four items. (simulated data)")
    assert direct == "With mode:=direct: usable tasks: a, b."
    assert "leaving out each of 2 runs" in details[-1]
    assert "fold 2 of 2" in result.err
    assert load_model("new.nbci").verdict.usable_tasks == ("a", "b")


def test_the_default_method_takes_a_budget_and_is_not_cross_validated_again(cli):
    result = cli("train", "real.snirf", "--false-per-minute", "0.25", "--out", "new.nbci")

    assert load_model("new.nbci").method.false_per_minute == 0.25
    assert "Verdict" in result.out
    assert "fold" not in result.err
    assert "simulated" not in result.out


def test_evaluate_scores_the_commands_of_a_mode(cli):
    words = ["evaluate", "2.snirf", "--model", "lda.nbci", "--commands", "a=forward,b=back"]

    [scored] = strict_json(cli(*words, "--json").out)["evaluations"]
    direct, select = cli(*words).out, cli(*words, "--mode", "select", "--csv", "me.csv").out

    given = scored["commands"]["given"]
    assert (list(given), min(given.values())) == (["back", "forward"], 4)
    assert scored["commands"]["figures"]["detected"] == 100
    assert f"Commands in direct mode (simulated data)\n  Given: back {given['back']}, " in direct
    assert "Commands in select mode" in select
    assert "Closed loop with a stand-in: simulated signals, simulated behaviour" in select
    [person], [session] = (table(name) for name in ("me.csv", "me_sessions.csv"))
    assert f"Right picks a minute {float(person['closed_loop_right_per_minute']):.2f}" in " ".join(
        select.split()
    )
    assert (session["real_lights"], session["questions"]) == ("0", "3")
    assert scored["closed_loop"]["choices"] == 2
    assert scored["closed_loop"]["bits_per_minute"] > 0.5


def test_a_stand_in_is_never_made_of_training_data(cli):
    result = cli("evaluate", "0.snirf", "--model", "lda.nbci", "--mode", "select")
    assert "needs a run that did not train the model" in result.err
    assert "Closed loop" not in result.out


def test_settings_and_steps_reach_the_model_with_their_lists_intact(cli):
    steps = ["channel-groups:groups=ch1+ch3,ch2+ch4,size=3", "gram-schmidt"]
    words = ["--set", "band=0.02,0.3", "--set", "response-delay=2", "--out", "lda.nbci"]

    cli("train", "0.snirf", "--method", "lda", *words, *(f"--preprocess={step}" for step in steps))

    model = load_model("lda.nbci")
    assert (model.method.band, model.method.response_delay) == ((0.02, 0.3), 2)
    assert model.preprocessors[0].get_params() == {"groups": ("ch1+ch3", "ch2+ch4"), "size": 3}
    assert model.preprocessors[1].name == "gram-schmidt"


def test_a_model_is_updated_in_place_with_a_new_budget(cli):
    cli("train", "0.snirf", "1.snirf", "--out", "me.nbci")

    result = cli("train", "2.snirf", "--update=me.nbci", "--false-per-minute=1", "--out=me.nbci")

    model = load_model("me.nbci")
    assert sorted(run.name for run in model.trained_on) == ["0.snirf", "1.snirf", "2.snirf"]
    assert model.method.false_per_minute == 1
    assert "Verdict" in result.out


def test_the_list_of_methods_needs_no_file_and_names_every_setting(cli):
    listing = cli("train", "--list-methods").out

    for table in (METHODS, PREPROCESSORS):
        for name in table:
            assert f"\n{name}" in listing
            assert all(f"    {key}=" in listing for key in table.create(name).get_params())
    assert cli("evaluate", "--list-methods", "lda").out.startswith("lda: ")


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("train 0.snirf --out 0.snirf", "is also an input"),
        ("train 0.snirf --out 1.snirf", "1.snirf exists and is not a model"),
        ("train missing.snirf --out nowhere/me.nbci", "there is no folder nowhere"),
        ("train missing.snirf --out .", "it is a folder"),
        ("train bare.snirf --out me.nbci", "bare.snirf has no events"),
        ("train bare.snirf --label a --out me.nbci", "one class only"),
        ("train 0.snirf --out me.nbci --method magic", "there is no method 'magic'; choose from"),
        ("train 0.snirf --out me.nbci --method eeg-mlp", "decodes eeg, but 0.snirf holds"),
        ("train 0.snirf --out me.nbci --method lda --set dwel=1", "did you mean 'dwell'"),
        ("train 0.snirf --out me.nbci --method lda --set dwell=-1", "must be at least 0"),
        ("train 0.snirf --out me.nbci --set dwell", "NAME=VALUE"),
        ("train 0.snirf --out me.nbci --preprocess blur", "no preprocessing step 'blur'"),
        ("train 0.snirf --out me.nbci --method lda --false-per-minute 1", "is for matched-filter"),
        ("train 0.snirf --out me.nbci --false-per-minute nan", "not a number"),
        ("train 2.snirf --out me.nbci --update lda.nbci", "lda cannot be updated"),
        ("train 2.snirf --out me.nbci --update lda.nbci --set dwell=1", "train anew"),
        ("train 2.snirf --out me.nbci --update 0.snirf", "not a nirs_bci model"),
        ("evaluate 2.snirf", "--model --method is required"),
        ("evaluate bare.snirf --model lda.nbci", "has no events"),
        ("evaluate 2.snirf --model lda.nbci --split time", "--split goes with --method"),
        ("evaluate 2.snirf --model lda.nbci --report lda.nbci", "is also an input"),
        ("evaluate 2.snirf --model lda.nbci --report 0.snirf", "exists and is not a web page"),
        ("evaluate 2.snirf --method lda --folds 1", "at least 2"),
        ("evaluate 2.snirf --method lda --set lvq.window=9", "'lvq' is not among"),
        ("evaluate 2.snirf --method threshold eeg-mlp", "--set task=NAME; eeg-mlp: "),
    ],
)
def test_a_mistake_ends_in_one_line_and_changes_no_file(cli, folder, line, message):
    before = {path: path.read_bytes() for path in folder.iterdir()}

    result = cli(*line.split(), check=False)

    assert result.status != 0
    [complaint] = [each for each in result.err.splitlines() if not each.endswith(" ...")]
    assert message in complaint
    assert result.out == ""
    assert {path: path.read_bytes() for path in folder.iterdir()} == before


def test_evaluate_prints_every_figure_beside_chance_and_always_rest(cli):
    result = cli("evaluate", "2.snirf", "--model", "lda.nbci")
    [stored] = strict_json(cli("evaluate", "2.snirf", "--model=lda.nbci", "--json").out)[
        "evaluations"
    ]

    lines = [" ".join(line.split()) for line in result.out.splitlines()]
    assert lines[0].startswith("Simulated data")
    assert "By time lda chance always rest" in lines
    correct = [stored[column]["correct_output"] for column in ("figures", "chance", "always_rest")]
    assert "correct output, % {:.1f} {:.1f} {:.1f}".format(*correct) in lines
    matrix = lines.index("cue \\ output rest a b")
    assert lines[matrix + 2 :][:2] == ["a 0 (0%) 4 (100%) 0 (0%)", "b 0 (0%) 0 (0%) 4 (100%)"]
    assert (result.err, stored["simulated"]) == ("", True)


def test_real_data_under_a_simulated_model_is_told_as_such(cli):
    first, second, *_ = cli("evaluate", "real.snirf", "--model", "lda.nbci").out.splitlines()

    assert first.startswith("Real data")
    assert second == "The model was trained on simulated data."


def test_evaluate_warns_of_training_data_in_both_forms(cli):
    text = cli("evaluate", "1.snirf", "--model", "lda.nbci")
    stored = cli("evaluate", "1.snirf", "--model", "lda.nbci", "--json")

    assert "warning: the model was trained on 1.snirf" in text.err
    assert "Scored on training data" in text.out
    assert strict_json(stored.out)["evaluations"][0]["scored_on_training_data"]


def test_a_method_that_cannot_train_is_reported_and_the_others_go_on(cli):
    words = ["0.snirf", "1.snirf", "0.snirf", "--method", "eeg-mlp", "lda", "threshold"]

    text = cli("evaluate", *words)
    stored = strict_json(cli("evaluate", *words, "--set", "task=b", "--json").out)

    assert "threshold could not be trained" in text.out
    assert "Confusion matrix of lda (simulated data)" in text.out
    assert text.err.count("is given twice") == 1
    assert [each["method"] for each in stored["evaluations"]] == ["lda", "threshold"]
    assert [each["method"] for each in stored["failures"]] == ["eeg-mlp"]


def test_a_report_is_written_and_may_replace_an_earlier_one(cli, folder):
    (folder / "page.html").write_text("<!DOCTYPE html>old")

    result = cli("evaluate", "2.snirf", "--model", "lda.nbci", "--report", "page.html", "--json")

    page = (folder / "page.html").read_text()
    assert page.lower().startswith("<!doctype html")
    assert "simulated" in page.lower()
    assert strict_json(result.out)["version"] == 1


def test_a_label_cannot_steer_the_terminal(cli):
    write_recording(synthetic_run(0, ("\x1b[2Jup",), trials=4, rate=2.0), "odd.snirf")

    result = cli("evaluate", "odd.snirf", "--method", "lda")

    assert "\x1b" not in result.out + result.err
    assert "[2Jup" in result.out
