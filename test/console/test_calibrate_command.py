import os
import pty
import signal
import subprocess
import sys

import pytest

from nirs_bci_cli.commands.calibrate import _plan
from nirs_bci_cli.main import make_parser
from nirs_bci_console.data_folder import RECORDINGS
from nirs_bci_driver.formats import read_recording


def test_list_names_the_protocols_and_writes_nothing(cli, folder):
    listed = cli("calibrate", "--list", "--data-folder", folder.root).out
    assert listed.startswith("default")
    assert "lvq-commands" in listed
    assert not folder.root.exists()


def test_a_title_and_a_code_that_an_ascii_locale_cannot_hold_do_no_harm(tmp_path):
    (tmp_path / "p.yaml").write_text("title: Zählen\ntasks: {forward: {}}", encoding="utf-8")
    ascii_only = os.environ | {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    name_a_run = (
        "from nirs_bci_console.data_folder import DataFolder;"
        "DataFolder('data').new_paths(['recordings'], 'Zo\\xeb')[0].touch()"
    )
    listing, _ = (
        subprocess.check_output([sys.executable, *words], env=ascii_only, cwd=tmp_path)
        for words in (
            ["-m", "nirs_bci_cli", "calibrate", "--protocol", "p.yaml", "--list"],
            ["-c", name_a_run],
        )
    )
    assert rb"Z\xe4hlen" in listing


def test_each_rehearsal_has_new_data_unless_a_seed_is_given():
    def seed(*words):
        arguments = make_parser(["calibrate"]).parse_args(["calibrate", "--simulate", *words])
        (driver,) = (plan for plan in _plan(arguments) if plan.executable == "driver")
        return driver.settings().seed

    assert seed() != seed()
    assert seed("--driver", "seed=5") == 5


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("--protocol nothing", "'nothing' is neither a file"),
        ("--speed 5", "--speed needs --simulate"),
        ("--no-train", "need --terminal"),
        ("--terminal --method magic", "no method 'magic'"),
        ("--driver sourc=lsl", "did you mean 'source'"),
        ("--simulate --driver source=lsl", "cannot go with"),
        ("--port 70000", "at most 65535"),
    ],
)
def test_a_bad_flag_is_refused_in_one_line(cli, words, cause):
    result = cli("calibrate", *words.split(), check=False)
    assert (result.status, result.err.count("\n")) == (1, 1)
    assert cause in result.err


def test_in_a_terminal_enter_starts_and_pauses_and_ctrl_c_keeps_the_run(
    ros, folder, endless_protocol
):
    ours, theirs = pty.openpty()
    words = ["--terminal", "--simulate", "--speed", "20", "--participant", "P01"]
    words += ["--protocol", endless_protocol, "--data-folder", folder.root]
    process = subprocess.Popen(
        [sys.executable, "-m", "nirs_bci_cli", "calibrate", *words],
        stdin=theirs,
        stdout=theirs,
        stderr=theirs,
        env=ros.variables,
    )
    os.close(theirs)

    def read_until(text):
        screen = ""
        while text not in screen:
            screen += os.read(ours, 4096).decode()
        return screen

    try:
        assert "SIMULATED" in read_until("Enter starts")
        os.write(ours, b"\n")
        assert "<i>Add</i> them" in read_until("[2/1000]")
        os.write(ours, b"\n")
        assert "\x1b[A" in read_until("Paused")
        process.send_signal(signal.SIGINT)
        read_until("Saved")
        assert process.wait(60) == 130
    finally:
        process.kill()
        process.wait()
        os.close(ours)
    (name,) = folder.names(RECORDINGS)
    assert name.startswith("P01_")
    assert len(read_recording(folder.find(RECORDINGS, name)).trials) >= 2
