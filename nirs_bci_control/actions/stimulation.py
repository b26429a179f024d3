"""`stimulate`: requests to the FES node, renewed for as long as a burst is wanted."""

import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from nirs_bci_control.actions.action import Action
from nirs_bci_control.actions.kind import ActionKind, Context
from nirs_bci_control.actions.mover import Mover
from nirs_bci_control.actions.wiring import Topic
from nirs_bci_core import topics
from nirs_bci_core.errors import NirsBciError
from nirs_bci_core.origin import Origin
from nirs_bci_core.settings import setting

_NODE = "stimulator"
# The node's heartbeat shows that it listens, sooner than discovery would.
_REQUESTS = Topic(
    topics.STIMULATION, "nirs_bci_msgs/msg/Stimulation", depth=100, needs_listener=False
)


@dataclass(frozen=True)
class Burst:
    """The stimulator node has limits of its own, and refuses a request above them."""

    channel: int = setting(1, "The stimulator's channel.", minimum=1, maximum=8)
    current_ma: float = setting(0.0, "The amplitude. 0 gives no pulses.", minimum=0, maximum=130)
    dry_run_current_ma: float = setting(
        0.0,
        "Shown in place of a `current_ma` of 0, while no real stimulator can be reached.",
        minimum=0,
        maximum=130,
    )
    pulse_width_us: float = setting(250.0, "The width of each phase.", above=0)
    frequency_hz: float = setting(30.0, "Pulses per second.", above=0)


@dataclass(frozen=True, kw_only=True)
class StimulationAction(Action):
    verbs = ("stimulate",)
    suits_sequences = False

    stimulate: str = setting("", "Request one of the `bursts`.")

    def __post_init__(self) -> None:
        self.require_an_end()


class StimulationMover(Mover[StimulationAction]):
    def __init__(self, bursts: Mapping[str, Burst], context: Context) -> None:
        super().__init__()
        self._bursts = bursts
        self._context = context
        self._burst = next(iter(bursts.values()))

    def start(self, action: StimulationAction, now: float) -> None:
        if self.action:
            self.freeze(now)
        self._burst = self._bursts[action.stimulate]
        super().start(action, now)

    def _send(self, now: float) -> None:
        burst, context = self._burst, self._context
        current_ma, origin = burst.current_ma if self.action else 0.0, context.origin()
        is_for_show = self.action and burst.dry_run_current_ma and not burst.current_ma
        if is_for_show and context.is_dry_run(_NODE):
            # Marked as simulated, so that a real stimulator that overhears it refuses it.
            current_ma, origin = burst.dry_run_current_ma, Origin.SIMULATED
        # An origin is judged by the wall clock, also under simulated time.
        seconds, nanoseconds = divmod(time.time_ns(), 10**9)
        request = {
            "header": {"stamp": {"sec": seconds, "nanosec": nanoseconds}},
            "origin": int(origin),
            "channel": burst.channel,
            "current_ma": current_ma,
            "pulse_width_us": burst.pulse_width_us,
            "frequency_hz": burst.frequency_hz,
            "valid_for": context.timeout,
        }
        context.wires.publish(_REQUESTS, request)


@dataclass(frozen=True, kw_only=True)
class StimulationKind(ActionKind[StimulationAction]):
    action_class = StimulationAction

    bursts: dict[str, Burst] = setting({}, "Named trains of pulses, for the stimulator node.")

    def check(self, key: str, action: StimulationAction) -> None:
        if action.stimulate not in self.bursts:
            raise NirsBciError(f"'{key}.stimulate': 'bursts' has no '{action.stimulate}'")

    @property
    def outputs(self) -> Sequence[Topic]:
        return [_REQUESTS] if self.bursts else []

    @property
    def output_node(self) -> str:
        return _NODE if self.bursts else ""

    def make_mover(self, context: Context) -> StimulationMover:
        return StimulationMover(self.bursts, context)
