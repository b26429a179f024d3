"""From a lab's files and markers to what is shown, converted and trained."""

import dataclasses
import json

import numpy as np
import pytest
from file_samples import read, snirf
from short_efforts import eeg_settings
from synthetic import synthetic_run
from vendor_samples import hitachi

from nirs_bci_core.recording import Event
from nirs_bci_decoder.decoding import decode
from nirs_bci_decoder.model_file import load_model, save_model
from nirs_bci_decoder.training import train
from nirs_bci_driver.formats import ReadOptions, write_recording
from nirs_bci_driver.simulator import simulate

RUN = synthetic_run(trials=4, channels=2, rate=2.0)


def saved(path, events=RUN.events, run=RUN):
    write_recording(dataclasses.replace(run, events=tuple(events)), path)
    return path


@pytest.mark.parametrize("name", ["run.csv", "run.mcap"])
def test_info_shows_the_trials_that_train_learns(cli, tmp_path, name):
    codes = [
        Event(t.onset + lag, 0, code) for t in RUN.trials for lag, code in ((0, "4"), (12, "5"))
    ]
    path = saved(tmp_path / name, [Event(3, 0, "99"), *codes])
    shown = cli("info", path, "--json")
    facts = json.loads(shown.out)
    assert (len(facts["events"]), facts["tasks"], "--pair 4=5" in shown.err) == (9, ["4"], True)
    assert [trial["duration"] for trial in facts["trials"]] == pytest.approx([12] * 4, abs=1e-3)
    flags = ["--pair", "4=5", "--rename", "4=go", "--ignore", "99", "--method", "lda"]
    assert "warning" not in cli("train", path, *flags, "--out", tmp_path / "me.nbci").err
    assert load_model(tmp_path / "me.nbci").labels == ("rest", "go")


@pytest.mark.parametrize("route", ["Python", "run.csv", "run.mcap"])
def test_what_lies_in_a_bad_span_changes_no_model(cli, tmp_path, route):
    start = RUN.trials[1].end + 10
    learned = []
    for size in (0, 50):
        values = RUN.values + size * ((RUN.times > start) & (RUN.times < start + 3))[:, None, None]
        run = dataclasses.replace(
            RUN, values=values, events=(*RUN.events, Event(start, 3, "BAD_x"))
        )
        out = tmp_path / f"{size}.nbci"
        if route == "Python":
            save_model(train([run], "lda"), out)
        else:
            path = saved(tmp_path / f"{size}{route}", run.events, run)
            cli("train", path, "--method", "lda", "--out", out)
        learned.append(decode(load_model(out), RUN).evidence)
    assert np.array_equal(*learned)


def test_files_labelled_as_a_whole_train_or_get_the_true_reason(cli, tmp_path):
    paths = [saved(tmp_path / f"{n}.csv", (), RUN.between(40 * n, 40 * n + 40)) for n in range(2)]
    words = ["train", *paths, "--label", "rest", "--label", "go", "--out", tmp_path / "me.nbci"]
    assert "so lda was trained" in cli(*words).err
    refusal = cli(*words, "--method", "matched-filter", check=False).err
    assert "show no rest before a task; pass --method lda" in refusal


def test_eeg_files_labelled_as_a_whole_train_a_method_for_eeg(cli, tmp_path):
    run = simulate(eeg_settings(seed=1, trials=2, task_duration=10, rest_duration=12))
    paths = [saved(tmp_path / f"{n}.csv", (), run.between(22 * n, 22 * n + 22)) for n in range(2)]
    flags = ["--label", "rest", "--label", "go", "--set", "window=2", "--set", "epochs=5"]
    cli("train", *paths, *flags, "--out", tmp_path / "me.nbci")
    model = load_model(tmp_path / "me.nbci")
    assert (model.method.name, model.labels) == ("eeg-mlp", ("rest", "go"))


def test_the_probes_of_a_run_are_converted_as_one(cli, tmp_path):
    cli("convert", hitachi(tmp_path), hitachi(tmp_path, probe=2), tmp_path / "both.csv")
    assert read(tmp_path / "both.csv")[0].values.shape == (400, 4, 2)


def test_the_dpf_is_given_or_follows_from_the_age(cli, tmp_path):
    def converted(*flags):
        cli("convert", snirf(tmp_path), tmp_path / "out.csv", "--hemoglobin", "--overwrite", *flags)
        return read(tmp_path / "out.csv")[0].values

    assert converted("--dpf", "3") == pytest.approx(2 * converted(), rel=1e-4)
    # By Scholkmann and Wolf's equation for 760 and 850 nm.
    assert converted("--age", "25") == pytest.approx(converted("--dpf", "6.150,5.089"), abs=1e-3)
    refusal = cli("convert", snirf(tmp_path), tmp_path / "light.csv", "--age", "25", check=False)
    assert "add --hemoglobin" in refusal.err


def test_the_released_options_keep_their_places():
    names = "format rate time_unit unit quantity separation events part device subject"
    assert [each.name for each in dataclasses.fields(ReadOptions)][:10] == names.split()
