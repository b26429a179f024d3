from types import SimpleNamespace

import pytest
from commander_bench import Bench
from commander_servers import ABORTED

from nirs_bci_control.robot.file import Robot, load_robot
from nirs_bci_core.errors import NirsBciError
from nirs_bci_core.goal_failures import Failure, failure_of
from nirs_bci_core.settings import build

CONTROLLER = "panda_arm_controller/follow_joint_trajectory"
STOP = ("trajectory_execution_event", {"data": "stop"})
SRDF = """<robot name="a">
  <group_state name="home" group="arm"><joint name="lift" value="0.5"/></group_state>
  <group_state name="open" group="hand"><joint name="finger" value="0.1"/></group_state>
</robot>"""


@pytest.fixture
def bench():
    return Bench(load_robot("moveit")).activate()


def sent_request(bench):
    [(_, goal)] = bench.values("goal")
    return goal["request"]


def scalings(request):
    return request["max_velocity_scaling_factor"], request["max_acceleration_scaling_factor"]


def test_a_pose_is_planned_to_slowly_and_no_stop_gets_in_its_way(bench):
    request = sent_request(bench.say("withdraw").run(1).say().run(5))
    joint = request["goal_constraints"][0]["joint_constraints"][3]
    assert (joint["joint_name"], joint["position"]) == ("panda_joint4", -2.356)
    assert (request["group_name"], scalings(request)) == ("panda_arm", (0.1, 0.1))
    assert not bench.values("message")


@pytest.mark.parametrize(("given", "sent"), [(0, 0.1), (-1, 0.1), (50, 0.1), (0.3, 0.3)])
def test_a_goal_of_the_users_own_never_runs_at_full_speed_by_mistake(given, sent):
    goal = {"request": {"max_velocity_scaling_factor": given}}
    action = {"name": "move_action", "type": "moveit_msgs/action/MoveGroup", "goal": goal}
    bench = Bench(build(Robot, {"commands": {"reach": {"action": action}}})).activate()
    assert scalings(sent_request(bench.say("reach").run(1))) == (sent, 0.1)


def test_a_scaling_that_yaml_takes_for_text_still_opens():
    goal = {"request": {"max_velocity_scaling_factor": "5e-2"}}
    action = {"name": "move_action", "type": "moveit_msgs/action/MoveGroup", "goal": goal}
    assert build(Robot, {"commands": {"reach": {"action": action}}}).outputs


def test_a_stop_reaches_moveit_and_the_controller_until_the_goal_has_ended(bench):
    planner, controller = bench.servers["move_action"], bench.servers[CONTROLLER]
    bench.say("offer").run(1)
    controller.begin()
    guarded = {end.name.partition("/_action/")[0] for end, _ in bench.last_calls}
    assert guarded == {"move_action", CONTROLLER, "trajectory_execution_event"}
    planner.ignores_cancel = True
    assert bench.say("stop").values("message") == [STOP]
    assert not bench.run(0.2).servers[CONTROLLER].running
    assert bench.run(3).values("message", bench.now) == [STOP]
    assert bench.state == "fault"
    planner.ignores_cancel = False
    assert not bench.run(1).values("message", bench.now - 0.5)


@pytest.mark.parametrize(
    ("code", "failure"),
    [(99999, Failure.NO_PLAN), (-12, Failure.PLACE_TAKEN), (-4, Failure.ARM_STUCK)],
)
def test_a_failed_plan_is_told_in_words(bench, code, failure):
    planner = bench.say("offer").run(1).servers["move_action"]
    planner.end(ABORTED, error_code=SimpleNamespace(val=code, message=""))
    report = bench.run(0.5).values("report")[-1]
    assert (report.state, failure_of(report.detail), bench.state) == ("failed", failure, "active")


def test_poses_come_from_an_srdf_beside_the_robot_file_too(tmp_path):
    def robot(pose):
        moveit = "moveit: {group: arm, controllers: [follow], srdf: a.srdf}"
        (tmp_path / "arm.yaml").write_text(f"{moveit}\ncommands: {{go: {{plan_to: {pose}}}}}")
        return load_robot(str(tmp_path / "arm.yaml"))

    with pytest.raises(NirsBciError, match=r"'moveit\.srdf': cannot read"):
        robot("home")
    (tmp_path / "a.srdf").write_text(SRDF)
    assert robot("home").moveit.all_poses == {"home": {"lift": 0.5}}
    with pytest.raises(NirsBciError, match="no pose 'open'; known: home"):
        robot("open")
