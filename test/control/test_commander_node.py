import signal
import time

import pytest
from commander_rig import LENIENT, Operator, ScriptedDecoder
from ros_harness import wait_until

from nirs_bci_core.messages import set_stamp, stamp_seconds
from nirs_bci_core.origin import Origin

ABSOLUTE_NAMES = """
base: {topic: /robot/cmd_vel, odometry: /robot/odom, max_linear_speed: 1, max_angular_speed: 1,
       may_drive_without_scan: true}
arm:
  topic: /robot/commands
  type: forward_position
  joint_states: /robot/joint_states
  joints: {lift: {min: 0, max: 100, max_speed: 1}}
commands:
  forward: {velocity: {linear: 0.2}}
  raise_arm: {jog: {lift: 0.5}}
  back: {trigger: /robot/beep}
  turn_left: {set_bool: {service: /robot/grip}}
"""


def start(ros, executable, namespace="", **parameters):
    lenient = LENIENT if executable == "commander" else {}
    return ros.start("nirs_bci_control", executable, lenient | parameters, namespace=namespace)


def watch_diagnostics(ros):
    from diagnostic_msgs.msg import DiagnosticArray

    return ros.watch(DiagnosticArray, "/diagnostics")


def wait_for_value(diagnostics, key, value):
    diagnostics.wait_for(
        lambda m: any((v.key, v.value) == (key, value) for v in m.status[0].values)
    )


def test_a_humanoid_walks_and_raises_its_arm_only_once_enabled(ros):
    from geometry_msgs.msg import TwistStamped
    from nav_msgs.msg import Odometry
    from sensor_msgs.msg import JointState
    from std_msgs.msg import Bool

    locks = ros.watch(Bool, "bci/lock")
    commander = start(ros, "commander", robot="humanoid", mock=True)
    mock = start(ros, "mock_robot", robot="humanoid")
    velocities = ros.watch(TwistStamped, "mock/cmd_vel")
    odometry = ros.watch(Odometry, "mock/odom")
    joints = ros.watch(JointState, "mock/joint_states")
    operator = Operator(ros)
    with ScriptedDecoder(ros, command="forward", origin=int(Origin.SIMULATED)) as decoder:
        assert operator.wait_for("disabled").grant_id == 0
        assert operator.set_enabled(True).success
        assert not operator.wait_for("waiting", "say rest").granted
        assert not velocities.messages
        decoder.say()
        permit = operator.wait_for("active")
        assert (permit.granted, permit.origin) == (False, Origin.SIMULATED)
        decoder.say("forward")
        odometry.wait_for(lambda message: message.pose.pose.position.x > 0.02)
        assert abs(stamp_seconds(velocities.last.header.stamp) - time.time()) < 10
        decoder.say("raise_arm")
        joints.wait_for(lambda message: message.position[0] > 0.4)
        decoder.say()
        joints.wait_for(lambda message: message.position[0] == 0, since=time.monotonic())
    assert (commander.stop(), mock.stop()) == (0, 0)
    assert "refused" not in mock.output
    # It was a rehearsal, which permits nothing real.
    assert not any(permit.granted for permit in operator.permits.messages)
    assert {lock.data for lock in locks.messages} == {True}


@pytest.mark.parametrize(
    ("command", "number", "source"),
    [("forward", signal.SIGINT, "Ctrl-C"), ("", signal.SIGTERM, "SIGTERM")],
)
def test_a_shutdown_leaves_a_zero_velocity_and_its_cause_as_the_last_messages(
    ros, command, number, source
):
    """https://github.com/linorobot/linorobot2_hardware/issues/101: the robot kept its speed.

    https://github.com/splintered-reality/py_trees_ros/issues/185: the context was already dead.
    """
    from geometry_msgs.msg import Twist

    from nirs_bci_msgs.msg import Cause

    commander = start(ros, "commander", use_stamped=False)
    velocities, causes = ros.watch(Twist, "cmd_vel"), ros.watch(Cause, "bci/cause")
    operator = Operator(ros)
    with ScriptedDecoder(ros) as decoder:
        operator.activate()
        decoder.say(command)
        if command:
            velocities.wait_for(lambda twist: twist.linear.x == 0.15)
        interrupted = time.monotonic()
        assert commander.stop(number) == 0
    velocities.wait_for(lambda twist: twist == Twist(), since=interrupted)
    operator.wait_for("disabled", "shut down", since=interrupted)
    assert velocities.last == Twist()
    assert causes.wait_for(lambda cause: cause.event == Cause.DISABLED).source == source


def test_a_mock_run_reaches_nothing_of_the_real_robot_even_by_absolute_names(ros):
    from sensor_msgs.msg import JointState

    file = ros.folder / "robot.yaml"
    file.write_text(ABSOLUTE_NAMES)
    commander = start(ros, "commander", "/lab", robot=file, mock=True)
    start(ros, "mock_robot", "/lab", robot=file)
    joints = ros.watch(JointState, "/lab/mock/robot/joint_states")
    diagnostics = watch_diagnostics(ros)
    with ScriptedDecoder(ros, "/lab/bci/command") as decoder:
        Operator(ros, "/lab").activate()
        decoder.say("raise_arm")
        joints.wait_for(lambda message: message.position[0] > 0.1)
        decoder.say("back")
        wait_for_value(diagnostics, "/robot/beep", "triggered")
        decoder.say("turn_left")
        wait_for_value(diagnostics, "/robot/grip", "True")
        names = [name for name, _ in ros.node.get_topic_names_and_types()]
        names += [name for name, _ in ros.node.get_service_names_and_types()]
        assert "/lab/mock/robot/cmd_vel" in names
        assert not [name for name in names if "/robot/" in name and "/lab/mock/" not in name]
        assert commander.stop() == 0
        wait_for_value(diagnostics, "/robot/grip", "False")


def test_a_mock_topic_cannot_be_remapped_to_the_real_robot(ros):
    remap = {"mock/cmd_vel": "/cmd_vel"}
    process = ros.start("nirs_bci_control", "commander", {"mock": True}, remap=remap)
    assert process.wait(60) == 1
    assert "mock/cmd_vel cannot be remapped" in process.output


def test_a_bad_robot_file_ends_the_node_with_one_line_that_names_the_key(ros):
    file = ros.folder / "robot.yaml"
    file.write_text(ABSOLUTE_NAMES.replace("linear: 0.2", "linear: 2"))
    process = start(ros, "commander", robot=file)
    assert process.wait(60) == 1
    [line] = process.output.splitlines()
    assert "'commands.forward.velocity.linear' is 2" in line


def test_nobody_listening_and_a_listener_of_the_other_type_are_warned_of(ros):
    start(ros, "commander")
    diagnostics = watch_diagnostics(ros)
    diagnostics.wait_for(lambda m: m.status[0].message == "nobody listens on /cmd_vel")
    start(ros, "mock_robot", mock=False, use_stamped=False)
    warning = "/mock_robot expects Twist on /cmd_vel, but the robot file says TwistStamped"
    diagnostics.wait_for(lambda m: m.status[0].message == warning)


def test_live_data_drives_a_robot_on_simulated_time_and_a_bag_does_not(ros):
    from geometry_msgs.msg import TwistStamped
    from rosgraph_msgs.msg import Clock

    def tick():
        now = Clock()
        set_stamp(now.clock, time.monotonic() - began)
        clock.publish(now)

    start(ros, "commander", use_sim_time=True)
    velocities, clock = ros.watch(TwistStamped, "cmd_vel"), ros.publisher(Clock, "/clock")
    operator, began = Operator(ros), time.monotonic()
    ros.node.create_timer(0.02, tick)
    with ScriptedDecoder(ros) as decoder:
        # The second is of a bag that was recorded a moment ago.
        for age in (3600, 3):
            decoder.say()
            operator.activate()
            since = time.monotonic()
            decoder.say("forward", age=age)
            operator.wait_for("fault", "replayed data", since)
        assert not any(message.twist.linear.x for message in velocities.messages)
        decoder.say()
        operator.activate()
        decoder.say("forward")
        velocity = velocities.wait_for(lambda message: message.twist.linear.x)
    assert 0 < stamp_seconds(velocity.header.stamp) < time.monotonic() - began


def test_a_best_effort_button_latches_an_emergency_stop_that_only_a_request_clears(ros):
    from rclpy.qos import qos_profile_sensor_data
    from std_msgs.msg import Bool

    start(ros, "commander")
    operator = Operator(ros)
    button = ros.publisher(Bool, "bci/estop", subscribers=1, qos=qos_profile_sensor_data)

    def press():
        button.publish(Bool(data=True))
        return operator.permits.last and operator.permits.last.state == "estop"

    wait_until(press, "the emergency stop")
    answer = operator.set_enabled(True)
    assert not answer.success
    assert "emergency stop" in answer.message
    wait_until(lambda: operator.clear_stop().success, "the clearing")
    assert operator.set_enabled(True).success


def test_enabling_a_mock_commander_never_moves_a_real_one_beside_it(ros):
    from geometry_msgs.msg import TwistStamped

    velocities = ros.watch(TwistStamped, "cmd_vel")
    start(ros, "commander")
    mock = start(ros, "commander", mock=True)
    operator = Operator(ros)
    with ScriptedDecoder(ros) as decoder:
        operator.permits.wait_for(
            lambda _: len({p.instance_id for p in operator.permits.messages}) == 2
        )
        # For the two to find each other, which nothing shows while they are disabled.
        time.sleep(1)
        enabled = time.monotonic()
        operator.set_enabled(True)
        operator.wait_for("fault", "another commander", since=enabled)
        decoder.say("forward")
        mock.stop()
        operator.wait_for("fault")
    assert not any(velocity.twist.linear.x for velocity in velocities.messages)
