"""The real node and its guard, as processes, on a fake pyusb backend."""

import os
import signal
import time

import psutil
import pytest
from fake_usb_arm import FakeArm

wait_until = pytest.importorskip("ros_harness").wait_until


def trajectory(seconds, **targets):
    from rclpy.duration import Duration
    from trajectory_msgs.msg import JointTrajectory, JointTrajectoryPoint

    point = JointTrajectoryPoint(
        positions=list(targets.values()), time_from_start=Duration(seconds=seconds).to_msg()
    )
    return JointTrajectory(joint_names=list(targets), points=[point])


def has_ended(process_id):
    try:
        return psutil.Process(process_id).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


@pytest.fixture
def moving_arm(ros, commander):
    """The fake arm and its node, with the base turning and far to go."""
    fake = FakeArm(ros.folder)
    ros.variables.update(fake.variables)
    slow = {"speeds.base": 0.01, "guard_timeout": 1.0}
    node = ros.start("nirs_bci_control", "usb_arm", fake.parameters | slow)
    commander.repeated["joint_trajectory"] = trajectory(5.0, base=1.0)
    commander.enable()
    wait_until(lambda: fake.moving)
    return fake, node


def test_dry_run_reckons_joint_states_and_refuses_a_target_out_of_range(ros, commander):
    from sensor_msgs.msg import JointState

    states = ros.watch(JointState, "joint_states")
    ros.start("nirs_bci_control", "usb_arm", {"guard_timeout": 1.0})
    first = states.wait_for()
    assert first.name == ["base", "shoulder", "elbow", "wrist", "gripper"]
    assert not any(first.position)
    commander.repeated["joint_trajectory"] = trajectory(0.25, elbow=-0.1)
    commander.enable()
    states.wait_for(lambda state: state.position[2] < -0.06 and not any(state.velocity))
    assert states.last.position[2] >= -0.1 - 1e-9
    commander.repeated["joint_trajectory"] = trajectory(1.0, elbow=2.0)
    status = commander.wait_for(lambda status: "outside the range of 'elbow'" in status.fault)
    assert (status.kind, status.dry_run, status.active) == ("usb_arm", True, False)


def test_guard_stops_a_frozen_or_killed_node_and_the_next_knows_the_pose(
    ros, commander, moving_arm
):
    from sensor_msgs.msg import JointState

    fake, node = moving_arm
    guard = fake.last_writer
    assert guard != node.pid
    assert fake.writes[-1][1] == bytes([0, 2, 0])

    os.killpg(node.pid, signal.SIGSTOP)
    frozen_at = time.monotonic()
    wait_until(lambda: not fake.moving)
    wait_until(lambda: time.monotonic() > frozen_at + 1.0, "the permit to run out")
    stopped = len(fake.writes)
    os.killpg(node.pid, signal.SIGCONT)
    commander.wait_for(lambda status: status.fault and not status.active)
    commander.see_idle_heartbeats()
    assert not any(any(data) for _, data in fake.writes[stopped:])

    commander.enable()
    wait_until(lambda: fake.moving)
    os.killpg(node.pid, signal.SIGKILL)
    wait_until(lambda: has_ended(guard))
    assert (fake.moving, fake.last_writer) == (False, guard)

    states = ros.watch(JointState, "next/joint_states")
    ros.start("nirs_bci_control", "usb_arm", fake.parameters, namespace="/next")
    base, *others = states.wait_for().position
    assert 0 < base < 1
    assert not any(others)


def test_node_stops_the_motors_when_the_guard_dies_or_freezes_and_on_ctrl_c(commander, moving_arm):
    fake, node = moving_arm
    for number, fault in ((signal.SIGKILL, "died"), (signal.SIGSTOP, "froze")):
        guard, began = fake.last_writer, time.monotonic()
        os.kill(guard, number)
        commander.status.wait_for(lambda status, fault=fault: fault in status.fault, since=began)
        assert not fake.moving
        assert has_ended(guard)
        commander.enable()
        wait_until(lambda: fake.moving)

    guard = fake.last_writer
    os.killpg(node.pid, signal.SIGINT)
    assert node.wait(60) == 0
    assert not fake.moving
    assert has_ended(guard)
