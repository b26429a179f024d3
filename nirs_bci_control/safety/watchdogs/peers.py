"""Who must be there: our output nodes, the console, `/clock` and the robot; and no rival."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from nirs_bci_control.safety.watchdogs import SLOWEST_PERIOD

OUTPUT_NODE, CONSOLE = "an output node", "the console"


class Heartbeat(NamedTuple):
    """What the commander needs of an `OutputStatus`."""

    kind: str
    instance_id: int
    dry_run: bool = False
    active: bool = False
    fault: str = ""


class OutputNodeWatchdog:
    """The heartbeats of our own nodes that the robot needs."""

    def __init__(self, kinds: Sequence[str], timeout: float) -> None:
        self._kinds = kinds
        self._timeout = SLOWEST_PERIOD + timeout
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


class ConsoleWatchdog:
    """A console that has enabled the outputs is the operator's stop button, so it must live."""

    def __init__(self, timeout: float) -> None:
        self._timeout = 1.0 + timeout
        self._in_charge: dict[int, float] = {}

    def note(self, beat: Heartbeat, now: float) -> str:
        if beat.kind != "console":
            return ""
        if not beat.active:
            self._in_charge.pop(beat.instance_id, None)
            return ""
        self._in_charge[beat.instance_id] = now
        return f"console: {beat.fault}" if beat.fault else ""

    def forget_the_silent(self, now: float) -> str:
        silent = [each for each, at in self._in_charge.items() if now - at > self._timeout]
        for each in silent:
            del self._in_charge[each]
        return "the console that enabled the outputs fell silent" if silent else ""


class RivalWatchdog:
    """One enabling reaches every commander in a namespace, a real one beside a mock one too."""

    def __init__(self, timeout: float) -> None:
        self._heard_at, self._trouble = -math.inf, ""
        self._timeout = SLOWEST_PERIOD + timeout

    def note(self, now: float, *, is_recorded: bool) -> None:
        """Take in a permit that this commander has not just sent."""
        rival = "a bag is playing permits" if is_recorded else "another commander is running"
        self._heard_at, self._trouble = now, f"{rival} in this namespace"

    def problem(self, now: float) -> str:
        return self._trouble if now - self._heard_at <= self._timeout else ""


class SimClockWatchdog:
    """A simulated clock must run forwards, since robots time commands out by their stamps."""

    def __init__(self, timeout: float) -> None:
        self._timeout = SLOWEST_PERIOD + timeout
        self._time: float | None = None
        self._advanced_at = -math.inf

    def note(self, sim_time: float | None, now: float) -> str:
        """`sim_time` is None unless the node uses simulated time."""
        before, self._time = self._time, sim_time
        if before is None or sim_time is None:
            return "" if before == sim_time else "'use_sim_time' was changed"
        if sim_time > before:
            self._advanced_at = now
        return "/clock jumped backwards" if sim_time < before else ""

    def problem(self, now: float) -> str:
        if self._time is not None and now - self._advanced_at > self._timeout:
            return "/clock is paused or missing"
        return ""


class Listeners(NamedTuple):
    """Who is at the other end of a topic or a service, as discovery tells it."""

    # Why nobody can hear us, if nobody can.
    problem: str = ""
    # The node behind each subscription, by the subscription's id. Recorders are left out.
    nodes: Mapping[bytes, str] = {}


class ListenerWatchdog:
    """A robot that went away must not come back to a command that is under way."""

    def __init__(self) -> None:
        self._listeners: dict[str, Listeners] = {}
        self._relied_on: dict[str, Listeners] = {}

    def note(self, topic: str, listeners: Listeners, *, is_active: bool) -> str:
        """Nodes that join the robot while the outputs are active are free to leave again."""
        self._listeners[topic] = listeners
        if not is_active:
            self._relied_on[topic] = listeners
        known = self._relied_on.get(topic, listeners).nodes
        for subscription, node in known.items():
            if subscription not in listeners.nodes and node not in listeners.nodes.values():
                return f"{node} stopped listening on {topic}"
        for subscription, node in listeners.nodes.items():
            if not known:
                return f"{node} began to listen on {topic} after the enabling"
            if subscription not in known and node in known.values():
                return f"{node}, which listens on {topic}, restarted"
        return ""

    def problem(self, now: float) -> str:
        return next((each.problem for each in self._listeners.values() if each.problem), "")
