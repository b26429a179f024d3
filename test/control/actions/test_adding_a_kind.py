"""A copy of the package gets one more module and one more table line, and runs as real nodes."""

import os
import shutil
from pathlib import Path

from commander_rig import LENIENT, Operator, ScriptedDecoder

import nirs_bci_control

HORN = """
from dataclasses import dataclass

from nirs_bci_control.actions.action import Action
from nirs_bci_control.actions.kind import ActionKind
from nirs_bci_control.actions.mover import Mover
from nirs_bci_control.actions.wiring import Topic
from nirs_bci_core.errors import NirsBciError
from nirs_bci_core.settings import setting

PITCH = "std_msgs/msg/Float64"


@dataclass(frozen=True, kw_only=True)
class HornAction(Action):
    verbs = ("honk",)
    honk: float | None = setting(None, "The pitch, in Hz.", above=0)


class HornMover(Mover):
    def __init__(self, topic, wires):
        super().__init__()
        self.topic, self.wires = topic, wires

    def _send(self, now):
        self.wires.publish(self.topic, {"data": self.action.honk if self.action else 0.0})


@dataclass(frozen=True, kw_only=True)
class HornKind(ActionKind):
    action_class = HornAction
    horn: str = setting("", "The horn's topic.")

    def check(self, key, action):
        if not self.horn:
            raise NirsBciError(f"'{key}.honk' needs a 'horn'")

    @property
    def outputs(self):
        return [Topic(self.horn, PITCH, "horn")] if self.horn else []

    def make_mover(self, context):
        return HornMover(self.outputs[0], context.wires)
"""


def add_the_horn(folder):
    package = shutil.copytree(Path(nirs_bci_control.__file__).parent, folder / "nirs_bci_control")
    (package / "actions" / "horn.py").write_text(HORN)
    with (package / "actions" / "table.py").open("a") as table:
        table.write("from nirs_bci_control.actions import horn\nKINDS += (horn.HornKind,)\n")


def test_a_new_kind_is_read_checked_wired_mocked_and_stopped(ros, tmp_path):
    from std_msgs.msg import Float64

    add_the_horn(tmp_path / "source")
    paths = [str(tmp_path / "source"), ros.variables.get("PYTHONPATH", "")]
    ros.variables["PYTHONPATH"] = os.pathsep.join(paths)
    robot = tmp_path / "robot.yaml"

    robot.write_text("commands: {forward: {honk: 440}}")
    refused = ros.start("nirs_bci_control", "commander", {"robot": robot})
    assert refused.wait(60) != 0
    assert "'commands.forward.honk' needs a 'horn'" in refused.output

    robot.write_text("horn: /horn\ncommands: {forward: {honk: 440, duration: 300}}")
    audible, operator = ros.watch(Float64, "mock/horn"), Operator(ros)
    ros.start("nirs_bci_control", "mock_robot", {"robot": robot})
    ros.start("nirs_bci_control", "commander", {"robot": robot, "mock": True, **LENIENT})
    with ScriptedDecoder(ros) as decoder:
        operator.activate()
        decoder.say("forward")
        audible.wait_for(lambda pitch: pitch.data == 440)
        honked = audible.arrivals[-1]
        operator.set_estop(True)
        audible.wait_for(lambda pitch: pitch.data == 0, since=honked)
