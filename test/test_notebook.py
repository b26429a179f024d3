"""`import nirs_bci`, as the manual shows it."""

import re
import subprocess
import sys
from datetime import datetime
from pathlib import Path

import pytest

import nirs_bci as bci
from nirs_bci_console.drives.record_file import Entry, RecordWriter

PAGE = Path(__file__).parents[1] / "docs" / "python.md"


def test_the_manuals_example_runs_and_every_result_is_short_and_gives_rows(
    cli, tmp_path, monkeypatch
):
    folder = tmp_path / "sub-01"
    folder.mkdir()
    monkeypatch.chdir(folder)
    for seed in (1, 2):
        strong = ("--tasks", "sums", "--task-duration", 4, "--response", 3, "--trials", 9)
        cli("simulate", "--out", f"run-{seed}.snirf", "--seed", seed, *strong)
    names = {}
    exec(re.search(r"```python\n(.*?)```", PAGE.read_text(), re.DOTALL)[1], names)
    model, run = bci.load_model("me.nbci"), names["second"]

    with pytest.raises(bci.NirsBciError, match="give the times of its lights"):
        bci.select(model, run)
    lights = [
        bci.Light(trial.onset + delay, number // 3, item)
        for number, trial in enumerate(run.trials)
        for item, delay in (("wanted", 0), ("other", 10))
    ]
    answers = bci.select(model, run, lights)
    assert [row["item"] for row in answers.table()] == ["wanted"] * 3
    assert answers.learned.responses is not model.responses

    writer = RecordWriter(tmp_path, datetime.now().astimezone(), "/")
    writer.add(Entry(1.0, "outputs", {"state": "fault", "reason": "poor signal"}))
    writer.close()
    drive, study = bci.read_drive(tmp_path), bci.evaluate_study(tmp_path)
    assert drive.table()[0]["cause"] == "poor signal"

    for result in (run, model, bci.decode(model, run), names["evaluation"], answers, drive, study):
        assert len(repr(result)) < 1000, type(result)
    for rows in (names["labels"], names["trials"], answers.table(), study.tables()["people"]):
        assert {tuple(row) for row in rows} == {tuple(rows[0])}


def test_it_needs_no_ros():
    probe = "import sys, nirs_bci; sys.exit('rclpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", probe], check=False).returncode == 0
