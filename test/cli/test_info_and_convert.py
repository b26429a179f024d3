import argparse
import json
import subprocess
import sys

import numpy as np
import pytest
from file_samples import SHIMADZU, TABLE, cues, light, read, snirf, text_file
from synthetic import synthetic_run

from nirs_bci_cli.inputs import add_input_arguments, load_for_decoding
from nirs_bci_core.errors import NirsBciError
from nirs_bci_decoder.methods import METHODS
from nirs_bci_decoder.model_file import save_model
from nirs_bci_decoder.training import train
from nirs_bci_driver.hemoglobin import to_hemoglobin


def load(paths, *flags):
    parser = argparse.ArgumentParser()
    add_input_arguments(parser)
    return load_for_decoding(paths, parser.parse_args(flags))


def test_info_describes_a_recording_in_words_and_as_json(cli, tmp_path):
    path = snirf(tmp_path, {"stim1/name": "tap\x1b[2J"})
    facts = json.loads(cli("info", path, "--json").out)
    assert [facts[key] for key in ("kind", "channels", "samples", "rate")] == ["light", 2, 40, 10]
    assert facts["events"][1] == {"label": "tap\x1b[2J", "onset": 2.5, "duration": 0.75}
    words = cli("info", path).out
    assert "8 to 30 mm; 1 short" in words
    assert r"tap\x1b[2J: 2 of 0.5 to 0.75 s" in words
    assert "p01" not in words + json.dumps(facts)


def test_info_describes_a_model(cli, tmp_path):
    save_model(train([synthetic_run(trials=4)], METHODS.create("lda")), tmp_path / "me.nbci")
    facts = json.loads(cli("info", tmp_path / "me.nbci", "--json").out)
    assert (facts["kind"], facts["method"], facts["simulated"]) == ("model", "lda", True)
    assert "rest, forward" in cli("info", tmp_path / "me.nbci").out


def test_a_bad_file_gets_one_line_even_after_warnings(cli, tmp_path):
    result = cli("info", text_file(tmp_path, SHIMADZU[:-30]), check=False)
    [line] = result.err.splitlines()
    assert (result.status, result.out) == (1, "")
    assert "export.txt: line 14 is cut short" in line


@pytest.mark.parametrize("name", ["out.snirf", "out.csv", "bag"])
def test_convert_copies_no_name_unless_asked(cli, tmp_path, name):
    source = text_file(tmp_path, SHIMADZU)
    cli("convert", source, tmp_path / name)
    outputs = [path for path in tmp_path.rglob("*") if path.is_file() and path != source]
    assert not [path for path in outputs if "山田".encode() in path.read_bytes()]
    assert cues(read(tmp_path / name)[0]) == [("2", 0.13, 0)]
    cli("convert", source, tmp_path / "named.snirf", "--keep-identity")
    assert read(tmp_path / "named.snirf")[0].identity["SubjectName"] == "山田 花子"


@pytest.mark.parametrize(("name", "flags"), [("hb.snirf", ["--hemoglobin"]), ("bag", [])])
def test_convert_writes_the_drivers_hemoglobin_from_light(cli, tmp_path, name, flags):
    source = snirf(tmp_path)
    assert "hemoglobin [uM]" in cli("convert", source, tmp_path / name, *flags).out
    assert read(tmp_path / name)[0].values == pytest.approx(to_hemoglobin(read(source)[0]).values)


def test_convert_overwrites_no_input_and_names_the_endings_it_knows(cli, tmp_path):
    source = text_file(tmp_path, TABLE, "run.csv")
    events = text_file(tmp_path, "onset\tduration\n0\t1\n", "run_events.tsv")
    (tmp_path / "link.csv").symlink_to(source)
    for output in (source, tmp_path / "link.csv", events):
        assert "also an input" in cli("convert", source, output, check=False).err
    assert source.read_text() == TABLE
    assert ".snirf, .csv" in cli("convert", source, tmp_path / "a.xlsx", check=False).err


def test_the_task_duration_is_given_to_tasks_and_not_to_rest(tmp_path):
    path = snirf(tmp_path, {"stim2/name": "Rest", "stim2/data": [[0, 1, 1]]})
    [recording] = load([path], "--task-duration", "1.25")
    assert cues(recording) == [("rest", 0, 1), ("tap", 1, 1.25), ("tap", 2.5, 1.25)]


def test_labels_go_to_whole_files_one_each(tmp_path):
    path = snirf(tmp_path, {"stim1/data": None})
    recordings = load([path, path], "--label", "rest", "--label", "sums")
    assert [cues(each) for each in recordings] == [[("rest", 0, 4)], [("sums", 0, 4)]]
    with pytest.raises(NirsBciError, match="one --label for each file: 2, not 1"):
        load([path, path], "--label", "sums")


def test_cutting_off_a_jittered_files_end_changes_no_earlier_sample(tmp_path):
    random = np.random.default_rng(0)
    times = np.delete(np.arange(1500) / 10 + random.uniform(0, 0.03, 1500), np.s_[400:420])
    table = light(len(times)) + random.normal(0, 0.002, (len(times), 4))
    runs = []
    for stop in (None, 700):
        changes = {"data1/time": times[:stop], "data1/dataTimeSeries": table[:stop]}
        with pytest.warns(UserWarning, match="1 gap"):
            runs += load([snirf(tmp_path, changes)])
    for field in ("values", "usable", "times", "sample_numbers"):
        assert np.array_equal(getattr(runs[0], field)[:700], getattr(runs[1], field)), field


def test_reading_snirf_imports_no_heavy_library(tmp_path):
    script = (
        "import sys; from nirs_bci_driver.formats import read_recording; "
        "read_recording(sys.argv[1]); print(*sys.modules)"
    )
    modules = subprocess.check_output([sys.executable, "-c", script, snirf(tmp_path)], text=True)
    assert not {"scipy", "mne", "rosbags", "sklearn"} & set(modules.split())
