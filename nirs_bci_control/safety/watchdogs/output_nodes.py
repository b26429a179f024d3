"""Whether the output nodes that the robot needs are alive and well."""

from collections.abc import Sequence
from typing import NamedTuple

from nirs_bci_control.safety.watchdogs import SLOWEST_PERIOD


class Heartbeat(NamedTuple):
    """What the commander needs of an `OutputStatus`."""

    kind: str
    instance_id: int
    dry_run: bool = False
    active: bool = False
    fault: str = ""


class OutputNodeWatchdog:
    """The heartbeats of our own nodes that the robot needs."""

    def __init__(self, kinds: Sequence[str], grace: float) -> None:
        self._kinds = kinds
        self._timeout = SLOWEST_PERIOD + grace
        self._nodes: dict[int, tuple[Heartbeat, float]] = {}

    def note(self, beat: Heartbeat, now: float) -> str:
        if beat.kind not in self._kinds:
            return ""
        is_new = beat.instance_id not in self._nodes
        self._nodes[beat.instance_id] = (beat, now)
        return f"the {beat.kind} node restarted, or a second one started" if is_new else ""

    def forget_the_silent(self, now: float) -> str:
        silent = [beat for beat, at in self._nodes.values() if now - at > self._timeout]
        for beat in silent:
            del self._nodes[beat.instance_id]
        return f"the {silent[0].kind} node fell silent" if silent else ""

    @property
    def fault(self) -> str:
        return next(
            (f"{beat.kind}: {beat.fault}" for beat, _ in self._nodes.values() if beat.fault), ""
        )

    def is_dry_run(self, kind: str) -> bool:
        return {beat.dry_run for beat, _ in self._nodes.values() if beat.kind == kind} == {True}

    def problem(self, now: float) -> str:
        for kind in self._kinds:
            if all(beat.kind != kind for beat, _ in self._nodes.values()):
                return f"the {kind} node is not running"
        return self.fault
