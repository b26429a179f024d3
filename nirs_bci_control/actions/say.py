"""`say`: the person's voice. A command that only speaks needs no permit, and no robot."""

from dataclasses import dataclass

from nirs_bci_control.actions.action import Action
from nirs_bci_control.actions.kind import ActionKind, Context
from nirs_bci_control.actions.mover import Mover
from nirs_bci_control.actions.wiring import Wires
from nirs_bci_core.errors import NirsBciError
from nirs_bci_core.settings import setting


@dataclass(frozen=True, kw_only=True)
class SayAction(Action):
    verbs = ("say",)

    say: str = setting("", "Show, speak and log this text, and publish it on `bci/said`.")
    help: bool = setting(
        False, "It is the call for help, which is always offered, and repeats until acknowledged."
    )


class SayMover(Mover[SayAction]):
    """For the steps of a sequence that also moves the robot."""

    def __init__(self, wires: Wires) -> None:
        super().__init__()
        self._wires = wires

    def start(self, action: SayAction, now: float) -> None:
        self._wires.speak(action.say)

    def freeze(self, now: float) -> None:
        """What is said cannot be stopped."""

    def _send(self, now: float) -> None:
        """A text is said once."""


@dataclass(frozen=True, kw_only=True)
class SayKind(ActionKind[SayAction]):
    action_class = SayAction

    def check(self, key: str, action: SayAction) -> None:
        if not action.say.strip():
            raise NirsBciError(f"'{key}.say' is blank")

    @property
    def outputs(self) -> tuple[()]:
        return ()

    def make_mover(self, context: Context) -> SayMover:
        return SayMover(context.wires)
