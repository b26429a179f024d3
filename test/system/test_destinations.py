"""Choosing a place in the simulated flat: the demo, and the benchmark's rig."""

import dataclasses
import math
import re
import sys

import pytest
import yaml

from nirs_bci_bringup.setups import load_setup
from nirs_bci_control.robot.file import load_robot
from nirs_bci_core.resources import find_config
from nirs_bci_sim.flat.world import Pose, load_world

pytest.importorskip("mujoco")
DEMO = "/nirs_bci_demo"
WORLD = load_world("flat")
THERE_AND_BACK = dataclasses.replace(
    WORLD, places={name: WORLD.places[name] for name in ("bathroom", "bed")}
)


def test_the_demo_picks_a_place_and_drives_towards_it(ros, tmp_path):
    from nav_msgs.msg import Odometry, Path
    from ros_harness import wait_until
    from sensor_msgs.msg import LaserScan

    setup = yaml.safe_load(find_config("setups", "destinations").read_text())
    robot = yaml.safe_load(find_config("robots", "flat").read_text())
    # A loaded test machine must not trip the watchdogs.
    robot["base"]["scan"]["timeout"] = 3.0
    setup["nodes"]["commander"] = {"robot": f"{tmp_path}/robot.yaml", "grace": 3.0, "max_lag": 3.0}
    for name, content in (("setup", setup), ("robot", robot)):
        (tmp_path / f"{name}.yaml").write_text(yaml.safe_dump(content))
    odometry, scans = ros.watch(Odometry, f"{DEMO}/odom"), ros.watch(LaserScan, f"{DEMO}/scan")
    plans = ros.watch(Path, f"{DEMO}/plan")
    words = ("--setup", tmp_path / "setup.yaml", "--headless", "--port", 0, "--speed", 8)
    demo = ros.run(sys.executable, "-m", "nirs_bci_cli", "demo", *words)

    goal = plans.wait_for(lambda plan: len(plan.poses) > 10, timeout=120).poses[-1].pose.position
    assert (goal.x, goal.y) in [place[:2] for place in WORLD.places.values()]
    odometry.wait_for(lambda odom: odom.pose.pose.position.x < WORLD.place("bed").x - 0.3)
    assert scans.last.ranges != scans.messages[0].ranges
    wait_until(lambda: "m to go" in demo.output, "the goal's progress in the terminal")
    assert demo.stop() == 0
    # No goal is left running, or the commander's guard would outlive the demo.
    assert re.search(r"Goals:( \d+ (cancelled|succeeded)[,.])+$", demo.output.splitlines()[-1])


def test_the_home_demo_switches_the_lamp_speaks_and_sets_off(ros, tmp_path):
    from ros_harness import wait_until
    from std_msgs.msg import Bool, String

    setup = yaml.safe_load(find_config("setups", "home").read_text())
    robot = yaml.safe_load(find_config("robots", "home").read_text())
    assert {
        name: tuple(at.values()) for name, at in robot["places"].items()
    }.items() <= WORLD.places.items()
    robot["base"]["scan"]["timeout"] = 3.0
    setup["nodes"]["commander"] = {"robot": f"{tmp_path}/robot.yaml", "grace": 3.0, "max_lag": 3.0}
    for name, content in (("setup", setup), ("robot", robot)):
        (tmp_path / f"{name}.yaml").write_text(yaml.safe_dump(content))
    lamp, said = ros.watch(Bool, f"{DEMO}/lamp"), ros.watch(String, f"{DEMO}/bci/said")
    words = ("--setup", tmp_path / "setup.yaml", "--headless", "--port", 0, "--speed", 12)
    demo = ros.run(sys.executable, "-m", "nirs_bci_cli", "demo", *words)
    assert lamp.wait_for(timeout=120).data
    said.wait_for(lambda text: text.data == "I am thirsty.", timeout=120)
    wait_until(lambda: "m to go" in demo.output, "a trip", 120)
    assert demo.stop() == 0


def test_the_world_the_robot_and_the_set_up_have_the_same_places():
    places = {name: (at.x, at.y, at.yaw) for name, at in load_robot("flat").places.items()}
    assert places == WORLD.places
    assert load_setup("destinations").nodes["decoder"]["menu_items"] == list(places)


@pytest.fixture
def task(benchmark_module):
    return benchmark_module("flat_task")


def test_the_guard_stops_nudges_short_of_the_furniture_and_lets_them_back_away(task):
    rig, buttons = task.Rig(WORLD), task.Buttons()
    rig.carry_to(Pose(3.5, 1.6))
    for wanted, until in (("", 1), ("forward", 15)):
        while rig.physics.time < until:
            buttons(rig, wanted)
    room = 4.5 - rig.physics.pose.x - rig.robot.base.scan.radius
    assert room == pytest.approx(rig.robot.base.scan.stop_distance, abs=0.02)
    while rig.physics.time < 25:
        buttons(rig, "back")
    assert rig.physics.pose.x < 3.9
    assert rig.physics.collisions == []


def test_a_tour_counts_a_wrong_trip_and_stops_it(task):
    buttons, slips = task.Buttons(), ["sofa"]

    def slip_once(rig, wanted):
        return buttons(rig, slips.pop() if wanted and slips else wanted)

    first, second = task.Tour(THERE_AND_BACK, slip_once).visits
    assert (first.picks, first.wrong, first.false_stops) == (3, 1, 0)
    assert first.is_reached
    assert first.seconds < 35
    assert (second.is_reached, second.picks, second.wrong) == (True, 1, 0)


def test_a_tour_counts_a_missed_place_in_full_and_goes_on_from_there(task, monkeypatch):
    monkeypatch.setattr(task, "TIME_LIMIT", 12.0)
    tour = task.Tour(THERE_AND_BACK, task.Buttons())
    assert {(each.is_reached, each.seconds) for each in tour.visits} == {(False, 12.0)}
    assert math.isclose(tour.rig.physics.pose.distance_to(WORLD.place("bed")), 0, abs_tol=1e-6)


def test_a_stand_in_reaches_a_place_through_the_pipeline_and_the_commander(task):
    from short_efforts import effort_model, effort_person

    model, person = effort_model(), effort_person()
    tour = task.stand_in_tour(THERE_AND_BACK, model, person, 1)
    outcomes = [(each.is_reached, each.collisions, each.faults) for each in tour.visits]
    assert outcomes == [(True, 0, 0), (True, 0, 0)]
