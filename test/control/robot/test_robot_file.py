import json
from itertools import pairwise

import pytest
import yaml
from commander_bench import PARTS, Bench

from nirs_bci_control.commander_settings import CommanderSettings
from nirs_bci_control.robot.announcements import introduction
from nirs_bci_control.robot.file import load_robot
from nirs_bci_core import topics
from nirs_bci_core.errors import NirsBciError
from nirs_bci_core.labels import COMMANDS
from nirs_bci_core.resources import config_folder, shipped_names
from nirs_bci_core.yaml_file import read_yaml

JOG = {"jog": {"turn": 0.1}}
HELP = {"say": "Help", "help": True}


def publish(topic, message_type="std_msgs/msg/Bool"):
    return {"publish": {"topic": topic, "type": message_type}}


@pytest.mark.parametrize(
    ("key", "value", "words"),
    [
        ("base.max_linear_speed", 0.1, "'commands.forward.velocity.linear' is 0.3"),
        ("base.max_angular_speed", float("inf"), "'base.max_angular_speed' must be a finite"),
        ("base.max_linear_sped", 1, "did you mean 'max_linear_speed'"),
        ("base.type", "Twist", "'base.type' must be one of"),
        ("base.topic", "~/cmd_vel", "base: 'topic' must be a ROS name"),
        ("base.topic", "../cmd vel", "base: 'topic' must be a ROS name"),
        ("base.topic", "/joint_trajectory", "'base.topic' and 'arm.topic' are the same"),
        ("base", None, "'commands.forward.velocity' needs a 'base'"),
        ("arm", None, "'commands.raise_arm.pose' needs an 'arm'"),
        ("arm.joints", {}, "arm: 'joints' is empty"),
        ("arm.joints.lift.min", 2, "arm.joints.lift: 'min' is 2"),
        ("arm.joints.lift", {"min": 0, "max": 1}, "'arm.joints.lift.max_speed' is missing"),
        ("arm.poses.up.lift", 1.5, "'poses.up.lift' is 1.5, outside 0 to 1"),
        ("arm.poses.up.knee", 0, "'poses.up.knee' is not one of the joints"),
        ("arm.poses.up", {}, "'poses.up' is empty"),
        ("bursts.biceps.current_ma", -1, "'bursts.biceps.current_ma' must be at least 0"),
        ("commands", {}, "'commands' is empty"),
        ("commands.stop", JOG, "'commands.stop' cannot be set"),
        ("commands.go left", JOG, "'commands.go left' must name a command"),
        ("commands.Stop", JOG, "must be written 'stop'"),
        ("places.sofa.yaw", 90, "places.sofa: 'yaw' is 90, over a full turn"),
        ("commands.back", {"go_to": "attic"}, "'commands.back.go_to': 'places' has no 'attic'"),
        ("commands.back", {"action": {"name": "a", "type": "Go"}}, "'type' must be like"),
        ("commands.back", {"sequence": ["dance"]}, "sequence[0]': 'commands' has no 'dance'"),
        ("commands.back", {"sequence": ["back"]}, "'back' contains itself"),
        ("commands.back", {"sequence": ["forward"]}, "sequence[0]: a step needs its 'duration'"),
        ("commands.back", {"sequence": [{"pose": "low"}]}, "'commands.back.sequence[0].pose'"),
        ("commands.back", {"sequence": [{"pose": "up"}], "pose": "up"}, "belongs in a step"),
        ("commands.back", {"sequence": [{"pose": "up"}] * 101}, "100 steps at most"),
        ("commands.forward", {"sequence": ["back"]}, "'stimulate' cannot be a step"),
        ("base.scan", {"radius": 0.2, "stop_distance": 1}, "'slow_distance' must be above"),
        ("base.cancels", ["go to"], "'cancels' must be a ROS name"),
        ("commands.back", {}, "commands.back: give exactly one of"),
        ("commands.back", JOG | {"pose": "up"}, "found pose and jog"),
        ("commands.back", JOG | {"mode": "step"}, "commands.back: a step needs its 'duration'"),
        ("commands.back", {"trigger": "grip"}, "grip cannot be both"),
        ("commands.back.stimulate", "calf", "'bursts' has no 'calf'"),
        ("commands.back.release_pose", "down", "'release_pose' goes only with"),
        ("commands.raise_arm.release_pose", "low", "'commands.raise_arm.release_pose'"),
        ("commands.turn_left.jog.turn", -0.5, "'arm.joints.turn.max_speed' is 0.4"),
        ("commands.turn_left.jog.knee", 0.1, "'commands.turn_left.jog.knee' is not one of"),
        ("commands.back", {"say": " "}, "'commands.back.say' is blank"),
        ("commands.back", JOG | {"help": True}, "'help' goes only with 'say'"),
        ("commands.back", {"sequence": [HELP, {"pose": "up"}]}, "can do nothing but 'say'"),
        ("commands.back.undone_by", "fro", "'commands.back.undone_by' must name another"),
        ("commands.back.undone_by", "back", "'commands.back.undone_by' must name another"),
        ("commands.back", {"plan_to": "up"}, "needs 'moveit.group' and 'moveit.controllers'"),
        ("moveit", {"speed": 0}, "'moveit.speed' must be at least 0.01"),
        ("commands.back", publish("lamp", "Bool"), "'type' must be like std_msgs/msg/Bool"),
        ("commands.back", publish("bci/hold_to_run"), "belongs to nirs_bci itself"),
        ("commands.back", publish("/bob/bci/lock"), "belongs to nirs_bci itself"),
        ("commands.back", publish("a", "nirs_bci_msgs/msg/Permit"), "belongs to nirs_bci"),
        ("commands.back", publish("/clock", "rosgraph_msgs/msg/Clock"), "belongs to ROS"),
        ("commands.back", publish("go/_action/status"), "belongs to ROS"),
        ("commands.back", publish("wheels", "geometry_msgs/msg/Twist"), "use 'velocity'"),
        ("commands.back", publish("/a/goal_pose", "geometry_msgs/msg/PoseStamped"), "use 'go_to'"),
        ("commands.back", publish("a", "trajectory_msgs/msg/JointTrajectory"), "use 'pose'"),
        ("commands.back", publish("velocity_controller/commands"), "use 'pose'"),
        ("version", 2, "has version 2"),
    ],
)
def test_a_bad_file_is_refused_and_the_key_is_named(tmp_path, key, value, words):
    section = content = yaml.safe_load(PARTS)
    *parents, last = key.split(".")
    for parent in parents:
        section = section[parent]
    section[last] = value
    file = tmp_path / "robot.yaml"
    file.write_text(yaml.safe_dump(content, sort_keys=False))
    with pytest.raises(NirsBciError) as refusal:
        load_robot(str(file))
    assert words in str(refusal.value)
    assert str(file) in str(refusal.value)


@pytest.mark.parametrize("preset", shipped_names("robots"))
def test_every_command_of_every_preset_moves_its_mock(preset):
    robot = load_robot(preset)
    for command in robot.commands:
        bench = Bench(robot, mock=True)
        if robot.arm:
            joints = robot.arm.joints.items()
            bench.arm.positions = {name: 0.6 * j.min + 0.4 * j.max for name, j in joints}
        before = bench.arm and dict(bench.arm.positions)
        bench.run(1.1).activate().say(command).run(0.5)
        assert (
            any(map(any, bench.values("velocity")))
            or any(current for _, current, _ in bench.values("stimulation"))
            or any(bench.values(kind) for kind in ("goal", "said", "message", "call"))
            or (bench.arm and bench.arm.positions != before)
        ), command


@pytest.mark.parametrize("preset", ["arm", "humanoid", "usb_arm"])
def test_the_generic_presets_with_an_arm_take_every_command(preset):
    assert {*load_robot(preset).commands, "stop"} >= set(COMMANDS)


@pytest.mark.parametrize(
    ("mock", "namespace", "is_real"),
    [(False, "/lab", True), (True, "/lab", False), (False, "/nirs_bci_demo", False)],
)
def test_the_log_says_whether_the_robot_is_real(mock, namespace, is_real):
    settings = CommanderSettings(mock=mock)
    line = introduction(load_robot("mobile"), settings, lambda name: f"{namespace}/{name}")
    assert ("REAL" in line, "/lab/cmd_vel" in line, "'mobile'" in line) == (is_real, is_real, True)


def test_a_title_that_json_wrote_can_be_published(tmp_path):
    file = tmp_path / "robot.yaml"
    file.write_text(
        json.dumps({"commands": {"tea": {"title": "Tea 🍵 \ud800", "trigger": "brew"}}})
    )
    assert load_robot(str(file)).title("tea") == "Tea 🍵 \ufffd"


def test_the_muxs_lock_holds_navigation_off_and_lets_our_zeros_and_the_joystick_pass():
    """A lock masks strictly lower priorities, and closes by itself only if it has a time-out."""
    mux = read_yaml(config_folder() / "twist_mux" / "twist_mux.yaml")["/**"]["ros__parameters"]
    inputs, lock, base = mux["topics"], mux["locks"]["bci"], load_robot("twist_mux").base
    order = [inputs["navigation"], lock, inputs["bci"], inputs["joystick"]]
    assert all(low["priority"] < high["priority"] for low, high in pairwise(order))
    assert all(each["timeout"] > 0 for each in order)
    assert (lock["topic"], inputs["bci"]["topic"]) == (topics.LOCK, base.topic)
    assert mux["use_stamped"] == base.output.is_stamped


def test_no_preset_ships_a_current():
    bursts = [each for name in shipped_names("robots") for each in load_robot(name).bursts.values()]
    assert {burst.current_ma for burst in bursts} == {0}
