"""What a kind of action gives the robot file and the commander."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import ClassVar, Generic

from nirs_bci_control.actions.action import Action
from nirs_bci_control.actions.mover import AnyAction, Mover
from nirs_bci_control.actions.wiring import Output, RosAction, Service, Topic, Wires
from nirs_bci_core.origin import Origin


@dataclass(frozen=True)
class Context:
    """What the commander lends to a mover."""

    wires: Wires
    # Seconds between calls of `Mover.advance`.
    period: float
    # The commander's parameter `grace`: seconds by which a message may be overdue.
    timeout: float
    # The origin of the newest command.
    origin: Callable[[], Origin]
    # Seconds from the header stamp of the report that is being heard until now; 0 without a stamp.
    age: Callable[[float], float]
    # Whether the output node of this name is sure to drive no hardware.
    is_dry_run: Callable[[str], bool]
    # Shows a passing mishap in the diagnostics.
    warn: Callable[[str], None]
    # Latches a fault, which freezes every mover.
    fail: Callable[[str, float], None]
    # Call this when our goal has ended without success, and not because we cancelled it.
    note_abort: Callable[[RosAction, float], None]
    # Call this before sending anything that the mover's `last_calls` would have to undo.
    brief_guard: Callable[[], None]

    @property
    def patience(self) -> float:
        """Seconds in which the robot must show that it obeys: 1 by default."""
        return 0.6 + self.timeout


@dataclass(frozen=True, kw_only=True)
class ActionKind(ABC, Generic[AnyAction]):
    """One kind of action, as one robot has it.

    The fields that a subclass adds are sections of the robot file, and those of its `action_class`
    are keys of a command. A robot lacks the kind without outputs and actions.
    """

    action_class: ClassVar[type[Action]]
    # A move would replace the goals on the kind's `RosAction`s, so it cancels them first.
    displaces_goals: ClassVar[bool] = False

    # The robot's actions of this kind, by their place under `commands`.
    actions: Mapping[str, AnyAction]

    def check(self, key: str, action: AnyAction) -> None:
        """Refuse an action that the robot cannot carry out. `key` is its place in the file."""

    @property
    @abstractmethod
    def outputs(self) -> Sequence[Output]:
        """What the mover sends on. Every stop cancels all goals of a `RosAction`, anyone's."""

    @property
    def guarded(self) -> Sequence[Service | Topic]:
        """Those of the mover's `last_calls` that the guard must reach before anything moves."""
        return ()

    @property
    def inputs(self) -> Sequence[Topic]:
        """What the mover hears of the robot."""
        return ()

    @property
    def output_node(self) -> str:
        """The node of ours that takes the outputs, and whose heartbeat is needed; or empty."""
        return ""

    @abstractmethod
    def make_mover(self, context: Context) -> Mover[AnyAction]: ...
