"""What holds for `nirs-bci` as a whole, and `decode`."""

import csv
import dataclasses
import shlex
import subprocess
import sys

import pytest
from synthetic import synthetic_run

from nirs_bci_cli.main import COMMANDS, make_parser
from nirs_bci_core import __version__
from nirs_bci_core.resources import share_folder
from nirs_bci_driver.formats import write_recording

FORMULA = "=1+1"


@pytest.mark.parametrize("command", COMMANDS)
def test_every_example_in_the_help_is_a_valid_command(cli, command):
    examples = cli(command, "--help").out.partition("examples:\n")[2].splitlines()
    assert examples
    for example in examples:
        words = shlex.split(example, comments=True)[1:]
        if f"{command} --list" in example:  # It prints and exits while it is parsed.
            assert cli(*words).out
        else:
            assert make_parser(words[:1]).parse_args(words).command in COMMANDS


def test_the_version_is_the_same_everywhere(cli):
    assert cli("--version").out == f"nirs-bci {__version__}\n"
    for manifest in ("package.xml", "nirs_bci_msgs/package.xml"):
        assert f"<version>{__version__}</version>" in (share_folder() / manifest).read_text()


@pytest.fixture
def trained(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_recording(synthetic_run(1, (FORMULA,)), tmp_path / "run.snirf")
    cli("train", "run.snirf", "--out", "me.nbci", "--method", "lda")


def decoded_rows(cli, file, *flags):
    cli("decode", file, "--model", "me.nbci", "--out", "labels.csv", *flags)
    with open("labels.csv", newline="") as table:
        return list(csv.reader(table))


def test_decode_writes_time_and_label_first_and_a_label_stays_text(cli, trained):
    header, *rows = decoded_rows(cli, "run.snirf")
    assert header[:2] == ["time", "label"]
    assert [float(row[0]) for row in rows[:3]] == [0.0, 0.2, 0.4]
    assert {row[1] for row in rows} == {"rest", f"'{FORMULA}"}


def test_decode_gives_the_commands_of_the_mode_that_is_asked_for(cli, trained):
    cli("simulate", "--out", "sums.snirf", "--tasks", "sums", "--instrument", "yn-502")
    cli("train", "sums.snirf", "--method", "lda", "--out", "me.nbci")
    flags = ("--mode", "direct", "--commands", "sums=back")
    header, *rows = decoded_rows(cli, "sums.snirf", *flags)
    assert header[-3:] == ["status", "command", "cue"]
    assert {row[-2] for row in rows} == {"", "back"}
    assert {row[-1] for row in rows} == {"rest", "sums"}
    assert [row[:-3] for row in [header, *rows]] == decoded_rows(cli, "sums.snirf")


def test_cutting_a_files_end_and_its_markers_changes_no_earlier_row(cli, trained, tmp_path):
    cut = dataclasses.replace(synthetic_run(1, (FORMULA,)).between(0, 123.4), events=())
    write_recording(cut, tmp_path / "cut.snirf")
    rows = decoded_rows(cli, "cut.snirf")
    assert rows == decoded_rows(cli, "run.snirf")[: len(rows)]


def test_a_mistake_is_one_line_and_a_status(cli, trained):
    cli("convert", "run.snirf", "other.snirf")
    for words, cause in [
        ("", "required: COMMAND"),
        ("fly", "invalid choice"),
        ("decode run.snirf --out x.csv", "--model"),
        ("decode absent.snirf --model me.nbci --out x.csv", "absent.snirf"),
        ("decode run.snirf --model run.snirf --out x.csv", "not a nirs_bci model"),
        ("decode me.nbci --model me.nbci --out x.csv", "me.nbci"),
        ("decode run.snirf --model me.nbci --out run.snirf", "also an input"),
        ("decode run.snirf --model me.nbci --out other.snirf", "is not a table of labels"),
        ("convert run.snirf other.snirf", "pass --overwrite"),
        ("simulate --out me.nbci", "is not a simulated run"),
        ("info run.snirf --label sums --task-duration 5", "cannot go with it"),
        ("demo --setup ~lab.yaml", "'~lab.yaml' is neither a file"),
        ("decode run.snirf --model me.nbci --out absent/x.csv", "no folder absent"),
        ("demo --speed 0", "not a number above 0"),
        ("demo --port 70000", "port"),
    ]:
        result = cli(*words.split(), check=False)
        [line] = result.err.splitlines()
        assert result.status != 0
        assert cause in line


def test_decoding_a_file_imports_no_ros_and_no_heavy_library(trained):
    script = (
        "import sys; from nirs_bci_cli.main import main;"
        "main('decode run.snirf --model me.nbci --out x.csv'.split());"
        "print({'rclpy', 'scipy', 'sklearn', 'matplotlib'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True).endswith("set()\n")
