"""Sends the decoder's decisions, selections and commands out as LSL streams."""

from collections.abc import Callable
from typing import Any

from nirs_bci_core import topics
from nirs_bci_core.diagnosis import Diagnosis, Level
from nirs_bci_core.freshness import MessageInfo
from nirs_bci_core.node import SAMPLES_QOS, BciNode
from nirs_bci_driver.lsl_outlet_settings import LslOutletSettings
from nirs_bci_driver.lsl_outlets import LslOutlets, sample_age
from nirs_bci_msgs.msg import Decision, MentalCommand, Permit, Selection


class LslOutletNode(BciNode):
    settings_class = LslOutletSettings

    def __init__(self, **options: Any) -> None:
        super().__init__("lsl_outlet", **options)
        settings = self.read_settings(LslOutletSettings)
        usual = f"nirs_bci{self.get_namespace().rstrip('/').replace('/', '-')}"
        self._outlets = outlets = LslOutlets(settings.stream_prefix or usual)
        self._follow(Permit, topics.PERMIT, outlets.hear_permit)
        self._follow(MentalCommand, topics.COMMAND, outlets.hear_command)
        self._follow(Decision, topics.DECISION, outlets.hear_decision)
        self._follow(Selection, topics.SELECTION, outlets.hear_selection)
        self.get_logger().info(self.diagnose().message)

    def _follow(self, cls: type, topic: str, hear: Callable[[Any, float], None]) -> None:
        def on_message(message: Any, info: MessageInfo) -> None:
            hear(message, sample_age(message, info))

        self.create_subscription(cls, topic, on_message, SAMPLES_QOS)

    def diagnose(self) -> Diagnosis:
        return Diagnosis(Level.OK, f"sending the LSL streams {', '.join(self._outlets.names)}")
