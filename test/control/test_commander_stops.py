"""The ways to stop and to clear, on the commander's real process."""

import signal
import time

from commander_actions import RealGoalServer, send_goal
from commander_rig import LENIENT, Operator, ScriptedDecoder, nirs_bci_stop
from ros_harness import wait_until


def start(ros, namespace="", **parameters):
    return ros.start("nirs_bci_control", "commander", LENIENT | parameters, namespace=namespace)


def states_since(operator, moment, permits=10):
    wait_until(lambda: len(operator.permits.since(moment)) >= permits, "more permits")
    return {permit.state for permit in operator.permits.since(moment)}


def test_the_command_line_succeeds_only_when_a_commander_confirms(ros):
    from std_msgs.msg import Bool

    start(ros, "/lab")
    operator, words = Operator(ros, "/lab"), ros.watch(Bool, "/lab/bci/estop")
    operator.wait_for("disabled")
    status, output = nirs_bci_stop(ros, "--timeout", "2")
    assert (status, "NOT STOPPED: no commander was found in /" in output) == (1, True)
    assert nirs_bci_stop(ros, "--namespace", "lab", "--timeout", "60")[0] == 0
    stopped = operator.wait_for("estop") and time.monotonic()
    operator.set_estop(False)
    assert states_since(operator, stopped) == {"estop"}
    assert nirs_bci_stop(ros, "--namespace", "/lab", "--clear", "--timeout", "60")[0] == 0
    operator.wait_for("disabled", "cleared")
    wait_until(lambda: [word.data for word in words.messages[-2:]] == [False, False])
    assert words.messages[0].data


def test_a_repeated_stop_survives_a_restart_and_is_not_cleared_until_it_is_let_go(ros):
    from std_msgs.msg import Bool

    first, operator = start(ros), Operator(ros)
    holder = ros.publisher(Bool, "bci/estop")
    repeats = ros.node.create_timer(0.2, lambda: holder.publish(Bool(data=True)))
    killed = operator.wait_for("estop").instance_id
    first.stop(signal.SIGKILL)
    start(ros)
    operator.permits.wait_for(lambda each: each.instance_id != killed and each.state == "estop")
    states_since(operator, time.monotonic())
    cleared = time.monotonic()
    operator.set_estop(False)
    assert "still held" in operator.clear_stop().message
    assert states_since(operator, cleared) == {"estop"}
    repeats.cancel()
    holder.publish(Bool(data=False))
    assert states_since(operator, time.monotonic(), 30) == {"estop"}
    assert operator.clear_stop().success


def test_a_stop_outlives_a_crash_but_not_a_shutdown_and_a_rehearsal_leaves_it_alone(ros):
    operator, seen = Operator(ros), set()

    def first_state(**parameters):
        process = start(ros, robot="arm", **parameters)
        permit = operator.permits.wait_for(lambda each: each.instance_id not in seen)
        seen.add(permit.instance_id)
        return process, permit.state

    crashing, _ = first_state()
    assert operator.stop().success
    crashing.stop(signal.SIGKILL)
    rehearsal, state = first_state(mock=True)
    assert (state, "stops no real robot" in operator.stop().message) == ("disabled", True)
    rehearsal.stop()
    successor, state = first_state()
    assert state == "estop"
    successor.stop()
    assert first_state()[1] == "disabled"


def test_a_latching_button_stops_a_later_commander_and_must_be_up_for_a_clearing(ros):
    from rclpy.qos import DurabilityPolicy, QoSProfile
    from std_msgs.msg import Bool

    from nirs_bci_msgs.msg import Cause

    latched = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
    button, causes = ros.publisher(Bool, "bci/estop", qos=latched), ros.watch(Cause, "bci/cause")
    button.publish(Bool(data=True))
    start(ros, robot="arm")
    operator = Operator(ros)
    operator.wait_for("estop")
    operator.set_estop(False)
    assert "latching button" in operator.clear_stop().message
    button.publish(Bool(data=False))
    assert states_since(operator, time.monotonic()) == {"estop"}
    assert operator.clear_stop().success
    assert causes.wait_for(lambda each: each.event == Cause.CLEARED).source == "bci/clear_stop"


def test_an_enabling_and_a_clearing_that_come_late_are_refused(ros):
    from std_srvs.srv import SetBool, Trigger

    commander, operator = start(ros, max_lag=0.5), Operator(ros)
    enable = ros.node.create_client(SetBool, "bci/enable")
    clear = ros.node.create_client(Trigger, "bci/clear_stop")
    wait_until(lambda: enable.service_is_ready() and clear.service_is_ready())
    operator.set_enabled(False)
    commander.send_signal(signal.SIGSTOP)
    answers = enable.call_async(SetBool.Request(data=True)), clear.call_async(Trigger.Request())
    time.sleep(1.5)  # Too short for the commander to take itself for frozen.
    commander.send_signal(signal.SIGCONT)
    for answer in answers:
        wait_until(answer.done)
        assert (answer.result().success, "s old" in answer.result().message) == (False, True)


def test_a_stop_locks_the_mux_and_cancels_another_clients_goal_or_says_that_it_cannot(ros):
    from geometry_msgs.msg import Twist
    from std_msgs.msg import Bool

    from nirs_bci_msgs.action import GoTo

    navigator, locks = RealGoalServer(ros, "navigate_to_pose"), ros.watch(Bool, "bci/lock")
    ros.watch(Twist, "bci_vel")
    commander, operator = start(ros, robot="twist_mux"), Operator(ros)
    with ScriptedDecoder(ros) as decoder:
        assert locks.wait_for().data
        operator.activate()
        locks.wait_for(lambda lock: not lock.data)
        result = send_goal(ros, GoTo, "navigate_to_pose", GoTo.Goal())
        navigator.wait_until_running()
        decoder.say("stop")
        wait_until(result.done)
        assert result.result().status == 5
        decoder.say()
        assert locks.wait_for(since=time.monotonic() + 0.3).data

    navigator.refuses_to_cancel = True
    send_goal(ros, GoTo, "navigate_to_pose", GoTo.Goal())
    states_since(operator, time.monotonic())
    answer = operator.ask_to_stop()
    wait_until(answer.done)
    assert not answer.result().success
    assert "latched, but navigate_to_pose has not cancelled" in answer.result().message
    navigator.refuses_to_cancel = False
    navigator.wait_until_running(0)
    assert "'twist_mux' (A base shared" in commander.output
    assert "REAL" in commander.output


def test_recorders_and_viewers_do_not_pass_for_the_robot_and_are_free_to_leave(ros):
    import rclpy
    from geometry_msgs.msg import TwistStamped

    def subscriber(name):
        node = rclpy.create_node(name, context=ros.context)
        node.create_subscription(TwistStamped, "cmd_vel", lambda _: None, 1)
        return node

    passive = [subscriber(name) for name in ("rosbag2_recorder", "plotjuggler")]
    start(ros)
    operator = Operator(ros)
    with ScriptedDecoder(ros):
        operator.set_enabled(True)
        operator.wait_for("waiting", "nobody listens on /cmd_vel but recorders or viewers")
        # One process cannot have a topic with two types.
        parameters = {"mock": False, "use_stamped": False}
        wrong = ros.start("nirs_bci_control", "mock_robot", parameters, name="base")
        operator.wait_for("waiting", "/base expects Twist")
        assert not any(permit.granted for permit in operator.permits.messages)
        wrong.stop()
        robot = subscriber("robot")
        operator.activate()
        for node in passive:
            node.destroy_node()
        assert states_since(operator, time.monotonic(), 25) == {"active"}
    robot.destroy_node()
