"""A stop cancels whatever drives the base, and odometry confirms it."""

import math

import pytest
from commander_bench import STOPS, Bench, make_robot, only
from commander_servers import ABORTED

from nirs_bci_control.actions.wiring import RosAction
from nirs_bci_control.safety.standstill import driving_actions

NAVIGATOR = "navigate_to_pose"
MOVING = "the base is still moving"


def on_a_trip():
    robot = only(make_robot(kitchen={"go_to": "kitchen"}), "kitchen", base=None, arm=None)
    bench = Bench(robot).activate().say("kitchen").run(1).say()
    bench.other_speed = 0.2
    return bench.run(1)


@pytest.mark.parametrize(
    ("topic", "navigator", "namespaces"),
    [
        ("cmd_vel", None, {""}),
        ("/left/cmd_vel", None, {"/left/"}),
        ("left/diff_drive_controller/cmd_vel", None, {"left/"}),
        ("", RosAction("/left/navigate_to_pose"), {"/left/"}),
        ("", None, set()),
    ],
)
def test_the_actions_of_this_base_are_cancelled_and_no_other_robots(topic, navigator, namespaces):
    names = [each.name for each in driving_actions(topic, navigator)]
    assert {name.removesuffix("backup") for name in names if "backup" in name} == namespaces


@pytest.mark.parametrize("stop", STOPS)
def test_every_stop_cancels_nav2s_goals_and_a_caller_before_what_it_calls(stop):
    bench, asked = Bench().activate(), []
    names = ["follow_waypoints", "dock_robot", NAVIGATOR, "follow_path", "spin", "backup"]
    for name in reversed(names):
        bench.add_server(name).begin()
    call = bench.call
    bench.call = lambda service, *more: (asked.append(service.name), call(service, *more))
    STOPS[stop](bench)
    assert [name.partition("/")[0] for name in asked[:6]] == names
    bench.run(0.15)
    assert not any(bench.servers[name].running for name in names)


@pytest.mark.parametrize("stop", STOPS)
def test_a_stop_reaches_a_server_that_discovery_finds_just_after_it(stop):
    bench = Bench().activate()
    STOPS[stop](bench)
    server = bench.run(0.6).add_server("follow_waypoints")
    server.is_there = False
    bench.run(0.6)
    server.is_there = True
    server.begin()
    assert not bench.run(0.15).servers["follow_waypoints"].running


@pytest.mark.parametrize(("command", "seconds"), [("forward", 0.5), ("", 4)])
def test_a_stop_that_is_old_or_was_followed_by_a_command_leaves_a_new_server_alone(
    command, seconds
):
    bench = Bench().activate().say("stop").say(command).run(seconds)
    bench.add_server("follow_waypoints").begin()
    assert bench.run(1).servers["follow_waypoints"].running


def test_disabling_cancels_goals_also_while_the_outputs_wait():
    bench = Bench().say(warming_up=True)
    bench.add_server("follow_waypoints").begin()
    bench.supervisor.enable(bench.now)
    assert bench.run(1).servers["follow_waypoints"].running
    STOPS["disabling"](bench)
    assert not bench.run(0.15).servers["follow_waypoints"].running


@pytest.mark.parametrize("stop", STOPS)
@pytest.mark.parametrize("speed", [0.05, -0.3, math.nan])
def test_a_base_that_still_moves_is_a_fault_and_is_told_again(stop, speed):
    bench = Bench().activate()
    bench.other_speed = speed
    STOPS[stop](bench)
    assert MOVING in bench.run(2.1).supervisor.reason
    assert bench.state in ("fault", "estop")
    assert set(bench.values("velocity", bench.now - 0.5)) == {(0, 0)}
    bench.add_server("spin").begin()
    assert not bench.run(0.15).servers["spin"].running
    bench.other_speed = 0.01
    assert MOVING not in bench.run(0.1).supervisor.reason
    assert not bench.commander.robot_stop.is_stopping


def test_enabling_is_refused_until_the_robot_has_confirmed_its_stop():
    bench = Bench().activate()
    server = bench.add_server("follow_waypoints")
    server.begin()
    server.hangs = True
    bench.say("stop").say().run(1.5)
    assert "follow_waypoints has not cancelled" in bench.supervisor.enable(bench.now)
    assert bench.say().say("forward").run(0.5).state == "fault"
    assert set(bench.values("velocity")) == {(0, 0)}
    server.hangs = False
    assert bench.run(0.5).activate().state == "active"


def test_a_base_may_take_its_time_to_brake_and_may_not_set_off_again():
    bench = Bench().activate()
    bench.other_speed = 0.3
    assert bench.say("stop").run(1.5).commander.robot_stop.is_stopping
    bench.other_speed = 0.0
    assert not bench.run(0.1).commander.robot_stop.is_stopping
    bench.say().say("stop").run(0.5).other_speed = 0.3
    assert bench.run(1.6).state == "fault"


def test_the_next_command_and_a_later_joystick_are_no_fault():
    bench = Bench().activate().say("forward").run(1).say("stop").say("forward")
    assert bench.run(3).state == "active"
    bench.supervisor.disable("on request", bench.now)
    bench.run(3).other_speed = 0.3
    assert bench.run(3).state == "disabled"


def test_odometry_that_was_measured_before_the_stop_does_not_confirm_it():
    bench = Bench()
    bench.odometry_age = 0.5
    bench.supervisor.latch_estop(bench.now)
    assert bench.run(0.4).commander.robot_stop.is_stopping
    assert not bench.run(0.2).commander.robot_stop.is_stopping


def test_odometry_that_has_fallen_silent_confirms_nothing():
    bench = Bench()
    bench.alive.remove("odometry")
    bench.supervisor.latch_estop(bench.now)
    assert "no odometry shows" in bench.run(2.1).commander.robot_stop.unconfirmed(bench.now)


@pytest.mark.parametrize("stands", [True, False])
def test_after_an_aborted_trip_its_children_are_cancelled_and_the_base_must_stand(stands):
    bench = on_a_trip()
    bench.add_server("follow_path").begin()
    bench.servers[NAVIGATOR].end(ABORTED)
    assert not bench.run(0.2).servers["follow_path"].running
    bench.other_speed = 0.0 if stands else 0.2
    assert bench.run(2.1).state == ("active" if stands else "fault")
    assert (MOVING in bench.supervisor.reason) != stands


def test_a_navigator_that_dies_on_a_trip_is_a_fault_and_its_controller_is_cancelled():
    bench = on_a_trip()
    navigator = bench.servers[NAVIGATOR]
    bench.add_server("follow_path").begin()
    for _ in range(3):
        navigator.give_feedback(distance_remaining=2.0)
        assert bench.run(4).state == "active"
    navigator.hangs = True
    assert "navigate_to_pose has stopped reporting" in bench.run(1.3).supervisor.reason
    assert (bench.state, bench.servers["follow_path"].running) == ("fault", [])


def test_a_goal_that_pre_empts_ours_is_cancelled_and_is_a_fault():
    bench = on_a_trip()
    navigator = bench.servers[NAVIGATOR]
    [ours] = navigator.running
    navigator.begin()
    navigator._set(ours, ABORTED)
    assert (bench.run(0.2).state, navigator.running) == ("fault", [])
    assert "another client's goal replaced ours" in bench.supervisor.reason
