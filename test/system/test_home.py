"""The voice, the switch and given lights, through the real nodes."""

import sys
import time

import numpy as np
from commander_rig import LENIENT, Operator
from ros_harness import wait_until

from nirs_bci_core.origin import Origin
from nirs_bci_decoder.choosing.replay import lights_around
from nirs_bci_driver.formats import read_recording

ROBOT = """
base: {max_linear_speed: 0.2, max_angular_speed: 0.5, may_drive_without_scan: true}
commands:
  forward: {velocity: {linear: 0.1}}
  help: {say: Please come., help: true}
"""


def test_a_switch_alone_moves_only_while_shown_and_speaks_in_an_emergency_stop(ros):
    from geometry_msgs.msg import TwistStamped
    from sensor_msgs.msg import Joy
    from std_msgs.msg import Bool, Empty, String
    from std_srvs.srv import SetBool

    from nirs_bci_msgs.msg import Alert, Dialogue, Pick, Selection, Shown

    (ros.folder / "robot.yaml").write_text(ROBOT)
    robot = {"robot": ros.folder / "robot.yaml", "mock": True}
    ros.start("nirs_bci_control", "mock_robot", {"robot": robot["robot"]})
    ros.start("nirs_bci_control", "commander", robot | LENIENT)
    menu = {"menu_items": "forward", "use_switch": True, "joy_button": 1, "switch_item_time": 1.0}
    ros.start("nirs_bci_decoder", "decoder", menu)
    picks, said = ros.watch(Pick, "bci/pick"), ros.watch(String, "bci/said")
    alerts, dialogues = ros.watch(Alert, "bci/alert"), ros.watch(Dialogue, "bci/dialogue")
    views, velocities = (
        ros.watch(Selection, "bci/selection"),
        ros.watch(TwistStamped, "mock/cmd_vel"),
    )
    switch, joy = ros.publisher(Bool, "bci/switch", 1), ros.publisher(Joy, "joy", 1)
    operator = Operator(ros)
    operator.set_enabled(True)
    operator.wait_for("active")

    def pick(item, press=lambda down: switch.publish(Bool(data=down))):
        since = time.monotonic()
        views.wait_for(lambda view: view.lit == [item] and view.remaining > 0.8, since=since)
        press(True)
        press(False)
        return picks.wait_for(since=since)

    assert (pick("forward").practice, picks.last.command) == (True, "")
    views.wait_for(lambda view: view.lit, since=time.monotonic())
    assert not any(each.twist.linear.x for each in velocities.messages)

    shown = ros.publisher(Shown, "bci/shown", 1)
    ros.node.create_timer(0.1, lambda: shown.publish(Shown(origin=int(Origin.LIVE))))
    views.wait_for(lambda view: not view.practice, since=time.monotonic())
    assert pick("forward", lambda down: joy.publish(Joy(buttons=[0, int(down)]))).command
    velocities.wait_for(lambda velocity: velocity.twist.linear.x > 0)

    operator.estop_button.publish(Bool(data=True))
    views.wait_for(lambda view: view.items == ["help"])
    pick("help")
    assert said.wait_for().data == "Please come."
    wait_until(lambda: len(alerts.messages) > 2, "the call's repeats")
    ros.publisher(Empty, "bci/acknowledge", 1).publish(Empty())
    assert alerts.wait_for(lambda alert: not alert.active).text == "Please come."

    asking = ros.run(sys.executable, "-m", "nirs_bci_cli", "ask", "Is it day?", "--known", "no")
    pick("no")
    assert (asking.wait(60), len(said.messages)) == (0, 1)
    assert "no (99% sure); the check was passed" in asking.output
    assert any(each.question == "Is it day?" for each in dialogues.messages)
    assert ros.call(SetBool, "bci/learn", data=False).message == "learning is off"


def test_a_real_person_with_lights_at_their_cues_drives_the_mock_robot(
    ros, cli, shared_data, tmp_path
):
    from geometry_msgs.msg import TwistStamped

    from nirs_bci_msgs.msg import Pick

    runs = sorted((shared_data / "labs" / "sub-tapping-3").glob("*.snirf"))
    cli("train", *runs[:2], "--out", tmp_path / "me.nbci")
    lights, wanted = lights_around(read_recording(runs[2]))
    commands = ("forward", "turn_left", "turn_right", "back")

    def command(question, item):
        """Each question wants the next command."""
        return commands[(question + ord(item) - ord(wanted[question])) % 4]

    rows = [f"{onset}\t{question}\t{command(question, item)}" for onset, question, item in lights]
    (tmp_path / "lights.tsv").write_text("\n".join(["onset\tquestion\titem", *rows]))
    decoder = {"model": tmp_path / "me.nbci", "lights": tmp_path / "lights.tsv"}
    ros.start("nirs_bci_decoder", "decoder", decoder | {"menu_move_time": 15.0})
    ros.start("nirs_bci_control", "mock_robot", {"mock": True})
    ros.start("nirs_bci_control", "commander", {"mock": True} | LENIENT)
    picks, velocities = ros.watch(Pick, "bci/pick"), ros.watch(TwistStamped, "mock/cmd_vel")
    picks.wait_for_publisher()
    operator = Operator(ros)
    operator.set_enabled(True)
    operator.permits.wait_for(
        lambda permit: permit.state == "waiting" and "decoder" in permit.reason
    )
    replay = {"file": runs[2], "speed": 8.0}
    assert ros.start("nirs_bci_driver", "driver", replay).wait(180) == 0
    operator.wait_for("fault", "no data")  # By now the decoder has taken the last sample.
    got = [pick.command for pick in picks.messages]
    assert got == [commands[question % 4] for question in wanted]
    motions = {
        (np.sign(each.twist.linear.x), np.sign(each.twist.angular.z))
        for each in velocities.messages
    }
    assert motions == {(0, 0), (1, 0), (0, 1)}  # Ahead, and then to the left.
