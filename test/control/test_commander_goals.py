"""The commander's process and its guard, against real rclpy servers."""

import signal
import sys
import time

import psutil
import pytest
from commander_actions import GO_TO, RealGoalServer
from commander_rig import LENIENT, Operator, ScriptedDecoder
from ros_harness import wait_until

from nirs_bci_core.errors import NirsBciError

ROBOT = f"""
navigation: {{action: go_to, type: {GO_TO}}}
places: {{kitchen: {{x: 3, y: 1}}}}
commands:
  kitchen: {{title: Küche <b>, go_to: kitchen}}
  grip: {{set_bool: {{service: grip}}, duration: 300}}
  there_and_back:
    sequence:
      - kitchen
      - action: {{name: go_to, type: {GO_TO}, goal: {{pose: {{pose: {{position: {{x: -2}}}}}}}}}}
"""


class Scene:
    def __init__(self, ros):
        from std_srvs.srv import SetBool

        from nirs_bci_msgs.msg import GoalReport

        self.navigator, self.switchings = RealGoalServer(ros, "go_to"), []
        ros.node.create_service(SetBool, "grip", self._switch)
        self.reports, self.operator = ros.watch(GoalReport, "bci/goal"), Operator(ros)
        file = ros.folder / "robot.yaml"
        file.write_text(ROBOT, encoding="utf-8")
        self.commander = ros.start("nirs_bci_control", "commander", LENIENT | {"robot": file})
        self.decoder = ScriptedDecoder(ros)

    def _switch(self, request, response):
        self.switchings.append(request.data)
        response.success = True
        return response

    @property
    def guard(self):
        [guard] = psutil.Process(self.commander.pid).children()
        return guard

    def choose(self, command):
        self.since = time.monotonic()
        self.decoder.say(command)
        self.decoder.say()

    def start_goal(self):
        self.operator.activate()
        self.choose("kitchen")
        self.navigator.wait_until_running()

    def wait_for(self, state, detail=""):
        return self.reports.wait_for(lambda r: r.state == state and detail in r.detail, self.since)


@pytest.fixture
def scene(ros, monkeypatch):
    monkeypatch.chdir(ros.folder)
    if sys.version_info >= (3, 11):
        (ros.folder / "json.py").write_text("raise SystemExit('the guard ran a file of the user')")
    scene = Scene(ros)
    with scene.decoder:
        yield scene
        scene.navigator.hangs = scene.navigator.refuses_to_cancel = False


def test_goals_are_announced_run_reported_and_logged(ros, scene):
    from visualization_msgs.msg import MarkerArray

    from nirs_bci_msgs.msg import RobotCommands

    commands, places = (
        ros.watch(RobotCommands, "bci/robot_commands"),
        ros.watch(MarkerArray, "bci/places"),
    )
    navigator = scene.navigator
    scene.operator.activate()
    scene.choose("there_and_back")
    scene.wait_for("running", "1.5 m to go")
    navigator.ending = "succeed"
    wait_until(lambda: len(navigator.requests) == 2)
    assert [goal.pose.pose.position.x for goal in navigator.requests] == [3, -2]
    navigator.ending = "succeed"
    assert scene.wait_for("succeeded").step == 2

    scene.choose("there_and_back")
    navigator.ending = "abort"
    assert scene.wait_for("failed", "(go_to aborted the goal: no path)").step == 1
    navigator.rejects = True
    scene.choose("kitchen")
    assert scene.wait_for("failed", "rejected").title == "Küche <b>"
    assert len(navigator.requests) == 3
    assert "'there_and_back', step 1 of 2: failed: it did not work" in scene.commander.output

    wait_until(lambda: len(commands.messages) > 1 and places.messages)
    assert commands.last.names == ["kitchen", "grip", "there_and_back"]
    assert commands.last.titles == ["Küche <b>", "Grip", "There and back"]
    assert list(commands.last.is_goal) == [True, False, True]
    assert [(m.ns, m.pose.position.x) for m in places.last.markers] == [("kitchen", 3)]


def test_a_server_that_hangs_or_refuses_to_cancel_is_a_fault_until_it_confirms(scene):
    for mood in ("hangs", "refuses_to_cancel"):
        scene.start_goal()
        setattr(scene.navigator, mood, True)
        scene.decoder.say("stop")
        scene.operator.wait_for("fault", "go_to has not cancelled its goal")
        assert scene.reports.last.state == "cancelling"
        setattr(scene.navigator, mood, False)
        scene.wait_for("cancelled")
        assert not scene.navigator.running
        scene.decoder.say()


def test_an_inactive_server_is_named_and_one_that_starts_anew_has_lost_the_goal(ros, scene):
    from lifecycle_msgs.srv import GetState

    def tell_state(_, response):
        response.current_state.label = state
        return response

    state = "inactive"
    ros.node.create_service(GetState, "~/get_state", tell_state)
    wait_until(lambda: "/go_to is not active: /test is inactive" in scene.commander.output)
    scene.operator.set_enabled(True)
    scene.operator.wait_for("waiting", "/test is inactive")
    state = "active"
    scene.start_goal()
    scene.wait_for("running", "m to go")
    scene.navigator.start_anew()
    scene.operator.wait_for("fault")
    # Discovery may show the gap between the two servers first, and that fault cancels the goal.
    wait_until(lambda: scene.reports.last.state in ("failed", "cancelled"))
    scene.start_goal()


def test_the_guard_stops_a_frozen_commanders_goal_and_a_killed_ones_switch(scene):
    scene.start_goal()
    scene.commander.send_signal(signal.SIGSTOP)
    scene.navigator.wait_until_running(0)
    scene.commander.send_signal(signal.SIGCONT)
    scene.operator.wait_for("fault", "frozen")

    scene.operator.activate()
    scene.decoder.say("grip")
    wait_until(lambda: scene.switchings == [True])
    guard = scene.guard
    scene.commander.stop(signal.SIGKILL)
    wait_until(lambda: scene.switchings[:2] == [True, False])
    wait_until(lambda: not guard.is_running() or guard.status() == psutil.STATUS_ZOMBIE)


def test_a_killed_guard_cancels_the_goal_and_is_replaced(scene):
    scene.start_goal()
    scene.guard.kill()
    scene.wait_for("cancelled", "guard")
    scene.start_goal()
    assert scene.commander.stop() == 0
    scene.navigator.wait_until_running(0)


@pytest.mark.ros
@pytest.mark.parametrize(
    ("fields", "words"),
    [
        ({"point": []}, "'goal': JointTrajectory has no field 'point'; did you mean 'points'?"),
        ({"points": {}}, "'goal.points' must be a list"),
        ({"points": [3]}, "'goal.points[0]' must be a set of keys"),
        ({"points": [{"positions": [float("nan")]}]}, "positions[0]' must be a finite number"),
        ({"points": [{"positions": [True]}]}, "positions[0]' must be a finite number"),
        ({"points": [{"time_from_start": {"nanosec": -1}}]}, "must be of the type uint32"),
        ({"points": [{"time_from_start": 1e12}]}, "that fits its field"),
        ({"joint_names": [1]}, "'goal.joint_names[0]' must be of the type string"),
    ],
)
def test_a_bad_field_is_refused_by_its_key(fields, words):
    from nirs_bci_control.robot.goal_fields import typed
    from nirs_bci_control.robot.interfaces import load_type

    with pytest.raises(NirsBciError) as refusal:
        typed(load_type("trajectory_msgs/msg/JointTrajectory"), fields, "goal")
    assert words in str(refusal.value)


@pytest.mark.ros
def test_whole_numbers_and_seconds_become_what_ros_expects():
    from nirs_bci_control.robot.goal_fields import typed
    from nirs_bci_control.robot.interfaces import fill, load_type

    cls = load_type("trajectory_msgs/msg/JointTrajectory")
    given = {"points": [{"positions": [1, "1e-3"], "time_from_start": 2.5}]}
    [point] = fill(cls(), typed(cls, given, "goal")).points
    assert list(point.positions) == [1.0, 0.001]
    assert (point.time_from_start.sec, point.time_from_start.nanosec) == (2, 500_000_000)


def test_a_missing_package_is_named(ros):
    file = ros.folder / "robot.yaml"
    file.write_text("commands: {wave: {action: {name: wave, type: no_such_msgs/action/Wave}}}")
    process = ros.start("nirs_bci_control", "commander", {"robot": file})
    assert process.wait(60) == 1
    [line] = process.output.splitlines()
    assert "'commands.wave.action.type'" in line
    assert "it is in no_such_msgs" in line
