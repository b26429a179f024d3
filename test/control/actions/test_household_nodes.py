"""`say` and `publish`, from the commander's process."""

import pytest
from commander_rig import LENIENT, Operator, ScriptedDecoder
from ros_harness import wait_until

POINT = "topic: /blind, type: geometry_msgs/msg/PointStamped"
ROBOT = f"""
commands:
  help: {{say: Hilfe! <b>, help: true}}
  agree: {{sequence: [{{say: Yes}}]}}
  up: {{publish: {{{POINT}, message: {{point: {{z: 2}}}}}}, undone_by: aside}}
  aside: {{publish: {{{POINT}, message: {{point: {{x: 1}}}}}}}}
"""


def test_a_rehearsal_speaks_aloud_in_an_emergency_stop_and_publishes_under_mock(ros):
    from geometry_msgs.msg import PointStamped
    from std_msgs.msg import String

    from nirs_bci_msgs.msg import RobotActions, RobotCommands

    (ros.folder / "robot.yaml").write_text(ROBOT)
    parameters = LENIENT | {"robot": ros.folder / "robot.yaml", "mock": True}
    said, operator = ros.watch(String, "bci/said"), Operator(ros)
    real, mock = ros.watch(PointStamped, "blind"), ros.watch(PointStamped, "mock/blind")
    actions = ros.watch(RobotActions, "bci/robot_actions")
    commands = ros.watch(RobotCommands, "bci/robot_commands")
    commander = ros.start("nirs_bci_control", "commander", parameters)
    told = actions.wait_for()
    assert (told.texts, told.undone_by) == (["Hilfe! <b>", "Yes", "", ""], ["", "", "aside", ""])
    assert list(told.is_help) == [True, False, False, False]
    assert not any(commands.wait_for().is_goal)
    said.wait_for_publisher()
    mock.wait_for_publisher()
    with ScriptedDecoder(ros) as decoder:
        operator.activate()
        decoder.say("up")
        decoder.say("aside")
        wait_until(lambda: len(mock.messages) == 2)
        operator.set_estop(True)
        operator.wait_for("estop")
        for command in ("help", "help", "up", "agree"):
            decoder.say(command)
        said.wait_for(lambda text: text.data == "Yes")
    assert [text.data for text in said.messages] == ["Hilfe! <b>", "Yes"]
    assert "the participant says: Hilfe! <b>" in commander.output
    assert [(m.point.x, m.point.z) for m in mock.messages] == [(0, 2), (1, 0)]
    assert mock.last.header.stamp.sec
    assert not real.subscription.get_publisher_count()


@pytest.mark.parametrize(
    ("topic", "message", "words"),
    [
        ("/lab/wheels", "{}", "cannot use /lab/wheels, which is the robot's own topic"),
        ("lamp", "{}", "on /lab/bci/lock belongs to nirs_bci itself"),
        ("fan", "{data: 3}", "'commands.go.publish.message.data' must be of the type boolean"),
    ],
)
def test_a_bad_message_or_a_topic_in_disguise_is_refused_at_the_start(ros, topic, message, words):
    (ros.folder / "robot.yaml").write_text(
        "base: {topic: wheels, max_linear_speed: 1, max_angular_speed: 1}\n"
        "commands: {go: {publish: "
        f"{{topic: {topic}, type: std_msgs/msg/Bool, message: {message}}}}}}}"
    )
    parameters, remap = {"robot": ros.folder / "robot.yaml"}, {"lamp": "bci/lock"}
    process = ros.start("nirs_bci_control", "commander", parameters, namespace="/lab", remap=remap)
    assert process.wait(60) == 1
    assert words in process.output
