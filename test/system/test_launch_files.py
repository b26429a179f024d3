"""The launch files under the real `ros2 launch`."""

import importlib.util
import os
import re
import signal
import time
from pathlib import Path

import pytest

from nirs_bci_bringup.launch_arguments import LAUNCH_FILES, arguments_of
from nirs_bci_core import topics
from nirs_bci_core.montage import Kind

# Our own launch/ folder makes `import launch` succeed, so that proves nothing.
pytestmark = pytest.mark.skipif(
    importlib.util.find_spec("launch_ros") is None, reason="launch_ros cannot be imported"
)

HAS_ROSBAG2 = importlib.util.find_spec("ros2bag") is not None
PATIENT = """
commander:
  ros__parameters: {allowed_origins: [replayed, simulated], grace: 3.0, max_lag: 3.0}
"""
PARENT = """
from launch import LaunchDescription
from launch.actions import IncludeLaunchDescription, LogInfo
from launch.substitutions import LaunchConfiguration, PathJoinSubstitution
from launch_ros.actions import PushRosNamespace, SetParameter, SetRemap
from launch_ros.substitutions import FindPackageShare

def include(name, **arguments):
    path = PathJoinSubstitution([FindPackageShare("nirs_bci"), "launch", name])
    return IncludeLaunchDescription(path, launch_arguments=arguments.items())

def generate_launch_description():
    return LaunchDescription([%s])
"""


@pytest.fixture
def model(cli, tmp_path):
    """The name would be a number, were it read as YAML."""
    run = tmp_path / "run.snirf"
    cli("simulate", "--out", run, "--seed", 1, "--tasks", "sums")
    cli("train", run, "--out", tmp_path / "1e3")
    return "1e3"


@pytest.fixture
def launch(ros, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def start(name, *words, **arguments):
        pairs = [f"{key}:={value}" for key, value in arguments.items()]
        return ros.run("ros2", "launch", "nirs_bci", f"{name}.launch.py", *words, *pairs)

    return start


def interrupt(process):
    os.killpg(process.pid, signal.SIGINT)
    assert process.wait(60) == 0
    assert "process has died" not in process.output


def enable(ros, namespace):
    from std_srvs.srv import SetBool

    assert ros.call(SetBool, f"{namespace}/bci/enable", data=True).success


@pytest.mark.parametrize("name", LAUNCH_FILES)
def test_show_args_lists_every_argument(launch, name):
    process = launch(name, "--show-args")
    assert process.wait(60) == 0
    assert all(f"'{argument}':" in process.output for argument in arguments_of(name))


def test_the_demo_enables_itself_and_moves(ros, launch):
    from nav_msgs.msg import Odometry

    odometry = ros.watch(Odometry, "/nirs_bci_demo/odom")
    process = launch("demo", console_port=0, speed=4)
    odometry.wait_for(lambda message: message.pose.pose.position.x > 0.05)
    interrupt(process)
    assert "The mock robot moved" in process.output


@pytest.mark.parametrize(
    ("name", "command"),
    [
        ("mobile", "forward"),
        ("arm", "turn_left"),
        ("humanoid", "raise_arm"),
        ("stimulator", "forward"),
    ],
)
def test_a_mock_robot_starts_disabled_and_acts_once_enabled(ros, launch, model, cli, name, command):
    from geometry_msgs.msg import TwistStamped
    from trajectory_msgs.msg import JointTrajectory

    from nirs_bci_msgs.msg import MentalCommand, OutputStatus, Permit

    message_type, topic, acts = {
        "mobile": (TwistStamped, "mock/cmd_vel", lambda message: message.twist.linear.x > 0),
        "stimulator": (OutputStatus, "bci/output_status", lambda status: status.current_ma > 0),
    }.get(
        name, (JointTrajectory, "mock/joint_trajectory", lambda m: m.points[0].positions[0] > 0.1)
    )
    output = ros.watch(message_type, f"/lab/{topic}")
    permits = ros.watch(Permit, "/lab/bci/permit")
    commands = ros.watch(MentalCommand, "/lab/bci/command")
    cli("simulate", "--out", "long.snirf", "--tasks", "sums", "--trials", 30)
    process = launch(
        name,
        device="cap",
        file="long.snirf",
        speed=8,
        namespace="lab",
        mock="true",
        model=model,
        commands=f"sums={command}",
        console_port=0,
        max_current_ma=10,
    )
    commands.wait_for(lambda message: message.command == command)
    assert permits.wait_for().state == Permit.DISABLED
    assert not any(map(acts, output.messages))
    enable(ros, "/lab")
    output.wait_for(acts)
    interrupt(process)


def test_two_launches_of_the_halves_join_up(ros, launch, model):
    from nirs_bci_msgs.msg import Permit

    permits = ros.watch(Permit, "bci/permit")
    robot = launch("mobile", half="robot", mock="true")
    instrument = launch(
        "mobile", half="instrument", model=model, mode="direct", speed=8, console="false"
    )
    enable(ros, "")
    permits.wait_for(lambda permit: permit.state == Permit.ACTIVE)
    interrupt(instrument)
    permits.wait_for(lambda permit: permit.state == Permit.FAULT)
    interrupt(robot)
    assert "[decoder" not in robot.output
    assert "[commander" not in instrument.output


@pytest.mark.parametrize(
    ("name", "arguments"), [("driver", {}), ("calibrate", {"console_port": 0})]
)
def test_an_instrument_is_published_under_its_device_name(ros, launch, name, arguments):
    from nirs_bci_msgs.msg import Hemoglobin

    samples = ros.watch(Hemoglobin, "nirs/left/hemoglobin")
    process = launch(name, device="left", instrument="oeg-16", **arguments)
    assert len(samples.wait_for().channel_names) == 16
    interrupt(process)


@pytest.mark.parametrize(
    ("name", "arguments", "cause"),
    [
        ("mobile", {"robot": "tank"}, "'tank' is neither a file nor one of the shipped robots"),
        ("mobile", {"model": "absent.nbci", "console": "false"}, "cannot read the model"),
        ("mobile", {"half": "instrument", "mock": "true"}, "it would mock nothing"),
        ("replay", {"bag": "absent"}, "there is no bag"),
    ],
)
def test_a_mistake_ends_the_whole_launch_with_its_cause(launch, name, arguments, cause):
    process = launch(name, **arguments)
    assert process.wait(60) == 1
    assert cause in process.output


@pytest.mark.skipif(HAS_ROSBAG2, reason="without rosbag2, `ros2 bag` is a command that fails")
def test_a_recorder_or_player_that_fails_ends_the_launch_as_a_failure(launch, cli, model):
    recording = launch("driver", record="true")
    assert recording.wait(60) == 1
    assert "the recording ended early" in recording.output
    cli("convert", "run.snirf", "bag")
    replay = launch("replay", bag="bag", model=model, console="false")
    assert replay.wait(60) == 1
    assert "`ros2 bag play` failed" in replay.output


@pytest.mark.skipif(not HAS_ROSBAG2, reason="rosbag2 is not installed")
def test_a_recorder_that_dies_later_is_reported_and_leaves_the_other_nodes(ros, launch):
    from diagnostic_msgs.msg import DiagnosticArray

    from nirs_bci_msgs.msg import Hemoglobin

    samples = ros.watch(Hemoglobin, topics.samples("main", Kind.HEMOGLOBIN))
    reports = ros.watch(DiagnosticArray, "/diagnostics")
    recording = launch("driver", record="true")
    reports.wait_for(lambda report: report.status[0].message == "recording")
    time.sleep(60)  # Until the start-up is over.
    recorder = re.search(r"ros2_bag_record.*pid \[(\d+)\]", recording.output)[1]
    os.kill(int(recorder), signal.SIGKILL)
    reports.wait_for(lambda report: "no bag" in report.status[0].message, time.monotonic())
    samples.wait_for(since=time.monotonic())
    assert (recording.poll(), "the recording ended early" in recording.output) == (None, True)


@pytest.mark.skipif(not HAS_ROSBAG2, reason="rosbag2 is not installed")
def test_a_recorded_drive_plays_without_acting_and_replays_to_the_same_labels(
    ros, launch, model, cli
):
    from geometry_msgs.msg import TwistStamped
    from rosidl_runtime_py.utilities import get_message

    from nirs_bci_msgs.msg import Decision, Permit

    # This test is the robot, on the real topics.
    velocities, decisions = ros.watch(TwistStamped, "cmd_vel"), ros.watch(Decision, "bci/decision")
    permits = ros.watch(Permit, "bci/permit")
    Path("lab.yaml").write_text(PATIENT)
    common = {"model": model, "mode": "direct", "commands": "sums=forward", "console": "false"}
    common |= {"params_file": "lab.yaml", "drive_record": "false"}
    live = launch("mobile", file="run.snirf", speed=5, record="true", record_to="bag", **common)
    decisions.wait_for()
    enable(ros, "")
    velocities.wait_for(lambda velocity: velocity.twist.linear.x > 0)
    decisions.wait_for(since=time.monotonic() + 1)
    interrupt(live)
    first = list(decisions.messages)

    guarded = [*topics.interfaces("main").items(), ("odom", ("nav_msgs/msg/Odometry",))]
    silent = [velocities, permits] + [
        ros.watch(get_message(type_name), name)
        for name, (type_name, *_) in guarded
        if "/msg/" in type_name and topics.name_in_bag(f"/{name}", "/") != f"/{name}"
    ]
    sent, start = ros.watch(TwistStamped, "recorded/cmd_vel"), time.monotonic()
    assert ros.run("ros2", "bag", "play", "bag", "--rate", 3, "--delay", 3).wait(120) == 0
    assert any(velocity.twist.linear.x > 0 for velocity in sent.messages)
    assert [each.topic for each in silent if each.since(start)] == []

    start = time.monotonic()
    assert launch("replay", bag="bag", **common).wait(120) == 0
    labels, again = {each.sample: each.label for each in first}, decisions.since(start)
    assert len(again) > len(first) / 2
    assert all(labels.get(each.sample, each.label) == each.label for each in again)
    assert not velocities.since(start)


def test_the_example_package_builds_and_launches(ros, tmp_path):
    from nirs_bci_msgs.msg import Eeg, Hemoglobin

    example = Path(__file__).parents[2] / "examples" / "lab_bringup"
    build, prefix = tmp_path / "build", tmp_path / "install"
    for words in (["-S", example, "-B", build, "--install-prefix", prefix], ["--install", build]):
        assert ros.run("cmake", *words).wait(120) == 0
    ros.variables["AMENT_PREFIX_PATH"] += f"{os.pathsep}{prefix}"
    light = ros.watch(Hemoglobin, "/lab/nirs/main/hemoglobin")
    eeg = ros.watch(Eeg, "/lab/eeg/scalp/signal")
    words = ("console_port:=0", f"data_folder:={tmp_path}")
    process = ros.run("ros2", "launch", "lab_bringup", "lab.launch.py", *words)
    assert len(light.wait_for().channel_names) == 16
    eeg.wait_for()
    assert parameters_of(ros, "/lab/commander", "robot", "mock") == ["turtlebot3", True]
    interrupt(process)
    [record] = tmp_path.glob("drives/*/record.jsonl")
    assert "the commander has shut down" in record.read_text()


def launch_parent(ros, tmp_path, actions, *words):
    (tmp_path / "lab.launch.py").write_text(PARENT % actions)
    return ros.run("ros2", "launch", tmp_path / "lab.launch.py", *words)


def parameters_of(ros, node, *names):
    from rcl_interfaces.srv import GetParameters
    from rclpy.parameter import parameter_value_to_python

    answer = ros.call(GetParameters, f"{node}/get_parameters", names=list(names))
    return [parameter_value_to_python(each) for each in answer.values]


def test_no_argument_leaks_between_includes_and_the_parents_own_stay(ros, tmp_path):
    (tmp_path / "lab.yaml").write_text("/lab/alice/**: {ros__parameters: {max_lag: 2.0}}")
    actions = """
        PushRosNamespace("lab"),
        SetParameter("grace", 1.5),
        include("arm.launch.py", namespace="bob", allowed_origins="simulated", robot="humanoid"),
        include("mobile.launch.py", namespace="alice"),
        LogInfo(msg=["robot is ", LaunchConfiguration("robot")]),
    """
    shared = ("half:=robot", "drive_record:=false", f"params_file:={tmp_path}/lab.yaml")
    process = launch_parent(ros, tmp_path, actions, *shared, "robot:=turtlebot3")
    names = ("allowed_origins", "robot", "max_lag", "grace")
    assert parameters_of(ros, "/lab/bob/commander", *names) == [["simulated"], "humanoid", 0.5, 1.5]
    assert parameters_of(ros, "/lab/alice/commander", *names) == [["live"], "turtlebot3", 2.0, 1.5]
    interrupt(process)
    assert "robot is turtlebot3" in process.output
    assert "[driver" not in process.output


def test_a_node_that_fails_after_the_start_leaves_the_console_running(ros, tmp_path):
    from ros_harness import wait_until

    (tmp_path / "lab.yaml").write_text("/driver: {ros__parameters: {file: missing.snirf}}")
    actions = """
        setattr(__import__("nirs_bci_bringup.launching").launching, "_START_UP", 0) or
        include("calibrate.launch.py", console_port="0"),
    """
    process = launch_parent(ros, tmp_path, actions, f"params_file:={tmp_path}/lab.yaml")
    wait_until(lambda: "exit code 1" in process.output, "the driver to fail")
    assert parameters_of(ros, "/console", "port") == [0]
    assert (process.poll(), "failed; its reason" in process.output) == (None, False)


def test_the_demo_refuses_remaps(ros, tmp_path):
    process = launch_parent(
        ros, tmp_path, 'SetRemap("cmd_vel", "/base"), include("demo.launch.py")'
    )
    assert process.wait(60) == 1
    assert "its topics cannot be remapped" in process.output
