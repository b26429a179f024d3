import csv
import os
import re
import signal
import sys
import time
import urllib.request

import psutil
import pytest

DEMO = "/nirs_bci_demo"


@pytest.fixture
def patient_setup(tmp_path):
    """A shipped set-up, with watchdogs that a loaded test machine does not trip."""

    def make(name):
        import yaml

        from nirs_bci_core.resources import find_config

        content = yaml.safe_load(find_config("setups", name).read_text())
        content["nodes"]["commander"] |= {"grace": 3.0, "max_lag": 3.0}
        (tmp_path / "setup.yaml").write_text(yaml.safe_dump(content))
        return "--setup", tmp_path / "setup.yaml"

    return make


def start_demo(ros, *words):
    return ros.run(sys.executable, "-m", "nirs_bci_cli", "demo", "--headless", "--port", 0, *words)


def speed_of(message):
    return abs(message.twist.linear.x) + abs(message.twist.angular.z)


def test_ctrl_c_while_moving_leaves_a_zero_velocity_and_no_process(ros, patient_setup):
    from geometry_msgs.msg import TwistStamped
    from ros_harness import wait_until

    velocities = ros.watch(TwistStamped, f"{DEMO}/cmd_vel")
    demo = start_demo(ros, *patient_setup("mobile"), "--speed", 3)
    velocities.wait_for(speed_of)
    [address] = [
        line.split()[1] for line in demo.output.splitlines() if line.startswith("Console:")
    ]
    with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(address) as page:
        assert page.status == 200
    children = psutil.Process(demo.pid).children(recursive=True)
    velocities.wait_for(speed_of, since=time.monotonic())
    os.killpg(demo.pid, signal.SIGINT)
    assert demo.wait(60) == 0
    wait_until(lambda: speed_of(velocities.last) == 0, "a last zero velocity")
    # The guard ends after the commander, by design.
    _, left = psutil.wait_procs(children, timeout=10)
    assert [child for child in left if child.status() != psutil.STATUS_ZOMBIE] == []
    assert "Commands from simulated data" in demo.output


@pytest.mark.parametrize(
    ("name", "status", "summary"),
    [
        ("arm", r"(base|elbow) [+-]0\.[1-9]\d rad", "rad at its joints"),
        ("humanoid", r"[+-]0\.[1-9]\d (m|rad)", "The mock robot moved"),
        ("stimulator", r"\b[1-9]\d* mA \(dry run\)", "Dry-run bursts: [1-9]"),
    ],
    ids=["arm", "humanoid", "stimulator"],
)
def test_each_demo_acts_and_says_so(ros, patient_setup, name, status, summary):
    from ros_harness import wait_until

    demo = start_demo(ros, *patient_setup(name), "--speed", 8)
    wait_until(lambda: re.search(status, demo.output), "a status line with the effect", 120)
    assert demo.stop() == 0
    assert re.search(summary, demo.output.splitlines()[-1])


def test_the_select_demo_moves_with_a_drive_record_and_lsl_outlets(ros, patient_setup, tmp_path):
    from ros_harness import wait_until

    pytest.importorskip("pylsl")
    listeners = ("--drive-record", tmp_path, "--lsl-out")
    demo = start_demo(ros, *patient_setup("select"), "--speed", 8, *listeners)
    wait_until(lambda: re.search(r"x \+0\.[1-9]\d m", demo.output), "a move ahead", 120)
    assert demo.stop() == 0
    assert re.search(r"decoded: forward \d+%", demo.output)
    assert "nirs_bci_demo-Selections" in demo.output
    [record] = tmp_path.glob("drives/*/record.jsonl")
    assert '"forward"' in record.read_text()


def test_a_demo_with_a_duration_ends_by_itself(ros):
    demo = start_demo(ros, "--duration", 1)
    assert demo.wait(120) == 0
    assert "Commands from" in demo.output


def test_a_real_recording_moves_the_robot_with_the_labels_of_decode_also_from_its_bag(
    ros, cli, shared_data, patient_setup, tmp_path
):
    from nirs_bci_msgs.msg import Decision

    runs = sorted((shared_data / "imagery" / "sub-16").glob("*.snirf"))
    model, bag = tmp_path / "model.nbci", tmp_path / "bag"
    cli("train", *runs[:2], "--out", model)

    def labels_of(source):
        cli("decode", source, "--model", model, "--out", tmp_path / "labels.csv")
        with (tmp_path / "labels.csv").open() as table:
            return [row["label"] for row in csv.DictReader(table)]

    decisions = ros.watch(Decision, f"{DEMO}/bci/decision", 5000)
    replay = ("--recording", runs[2], "--model", model, "--map", "imagery=forward", "--speed", 60)
    demo = start_demo(ros, *patient_setup("mobile"), *replay, "--record", bag)
    assert demo.wait(120) == 0
    assert "Commands from replayed data: forward" in demo.output
    assert "The mock robot moved" in demo.output
    expected, live = labels_of(runs[2]), [decision.label for decision in decisions.messages]
    # This test's own subscription may be found a moment after the replay starts.
    assert len(live) > 0.9 * len(expected)
    assert live == expected[-len(live) :]
    assert labels_of(bag) == expected


def test_a_demo_that_could_never_move_is_refused_with_the_remedy(ros, cli, tmp_path):
    run, other, model = tmp_path / "run.snirf", tmp_path / "other.snirf", tmp_path / "me.nbci"
    cli("simulate", "--out", run, "--tasks", "sums", "--trials", 4)
    cli("simulate", "--out", other, "--trials", 1, "--instrument", "oeg-16")
    cli("train", run, "--out", model, "--method", "lda")
    for words, cause in [
        (["--recording", run], "--recording needs --model"),
        (["--recording", run, "--model", model], "pass --map sums=forward"),
        (["--model", model, "--map", "sum=forward"], "the model's tasks are sums"),
        (["--model", model, "--map", "sums=fly away"], "must name a command"),
        (["--recording", other, "--model", model, "--map", "sums=back"], "lacks channels"),
    ]:
        result = cli("demo", "--headless", "--port", 0, "--duration", 1, *words, check=False)
        assert result.status == 1
        assert cause in result.err.splitlines()[-1]
