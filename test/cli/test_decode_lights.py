"""`nirs-bci decode --lights`."""

import csv
from pathlib import Path

import pytest
from short_efforts import effort_model, effort_run

from nirs_bci_cli.main import main
from nirs_bci_decoder.choosing.replay import lights_around
from nirs_bci_decoder.model_file import load_model, save_model
from nirs_bci_driver.formats import write_recording

COMMAND = ["decode", "run.snirf", "--model", "me.nbci", "--lights", "lights.tsv", "--out", "p.csv"]


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    save_model(effort_model(), "me.nbci")
    write_recording(effort_run(3), Path("run.snirf"))
    rows = [f"{at}\t{question}\t{item}" for at, question, item in lights_around(effort_run(3))[0]]
    Path("lights.tsv").write_text("\r\n".join(["onset\tquestion\titem", *rows]), "utf-16")


def test_picks_are_written_and_no_model_is_overwritten(capsys):
    assert not main([*COMMAND, "--learned", "next.nbci"])
    with Path("p.csv").open() as file:
        picks = [(int(row["question"]), row["item"]) for row in csv.DictReader(file)]
    assert picks == list(lights_around(effort_run(3))[1].items())
    assert load_model("next.nbci").responses.learned.gram.any()
    assert main([*COMMAND, "--learned", "next.nbci"])
    assert "next.nbci exists" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("31000\t0\ta", "seconds from the first sample"),
        ("10\t0\ta\n20\t1\tb\n30\t0\tc", "before the last of question 0"),
    ],
)
def test_lights_that_cannot_have_been_shown_are_refused(capsys, rows, message):
    Path("lights.tsv").write_text(f"onset\tquestion\titem\n{rows}\n")
    assert main(COMMAND)
    assert message in capsys.readouterr().err
