"""A stop holds when Nav2 drives. Its servers are a stand-in's: see test/support."""

import signal
import time

from commander_actions import send_goal
from commander_rig import LENIENT, Operator, ScriptedDecoder, nirs_bci_stop, start_nav2
from ros_harness import wait_until

ROBOT = """
navigation: {action: /robot/navigate_to_pose, type: nirs_bci_msgs/action/GoTo}
places: {far: {x: 9, y: 0}}
commands: {far: {go_to: far}}
"""


def speed(odometry):
    return odometry.twist.twist.linear.x


def test_every_stop_ends_the_waypoint_follower_and_odometry_has_the_last_word(ros):
    from nav_msgs.msg import Odometry
    from std_msgs.msg import String

    from nirs_bci_msgs.action import GoTo
    from nirs_bci_msgs.msg import Cause

    def wait_until_it(*, moves):
        """Until that has lasted: a base that stands must be past any pause between two legs."""
        began, expected = time.monotonic(), [moves] * (6 if moves else 22)
        wait_until(
            lambda: (
                [each != 0 for each in map(speed, odometry.since(began))][-len(expected) :]
                == expected
            ),
            "the base to move" if moves else "the base to stand",
        )

    def set_off(by_waypoints=True):
        decoder.say(fault="")
        if operator.permits.wait_for(since=time.monotonic()).state != "active":
            operator.activate()
        if by_waypoints:
            send_goal(ros, GoTo, "/robot/follow_waypoints", GoTo.Goal())
        else:
            decoder.say("far")
        wait_until_it(moves=True)

    file = ros.folder / "robot.yaml"
    file.write_text(ROBOT)
    start_nav2(ros, "/robot")
    odometry, causes = ros.watch(Odometry, "/robot/odom"), ros.watch(Cause, "bci/cause")
    mishaps = ros.publisher(String, "/robot/mishap", subscribers=1)
    commander = ros.start("nirs_bci_control", "commander", LENIENT | {"robot": file})
    operator = Operator(ros)
    with ScriptedDecoder(ros) as decoder:
        for stop in (
            lambda: decoder.say("stop"),
            lambda: decoder.say(fault="poor signal"),
            operator.ask_to_disable,
        ):
            set_off()
            stop()
            wait_until_it(moves=False)

        set_off(by_waypoints=False)
        mishaps.publish(String(data="abort"))
        wait_until_it(moves=False)
        assert "aborted" in causes.wait_for(lambda each: each.event == Cause.COMMAND_ENDED).cause

        mishaps.publish(String(data="roll"))
        status, output = nirs_bci_stop(ros, "--timeout", "60")
        assert (status, "latched, but the base is still moving" in output) == (1, True)
        assert causes.wait_for(lambda each: each.event == Cause.STOPPED).source == "nirs-bci stop"
        mishaps.publish(String())
        wait_until_it(moves=False)
        assert "odometry shows that the base stands" in operator.stop().message
        assert operator.clear_stop().success
        wait_until_it(moves=False)

        set_off()
        commander.stop(signal.SIGKILL)
        wait_until_it(moves=False)
        wait_until(lambda: "commander_guard" not in ros.node.get_node_names(), "the guard to end")
    assert "never confirmed" not in commander.output
