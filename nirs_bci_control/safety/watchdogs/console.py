"""Whether the operator can still stop the robot."""

from nirs_bci_control.safety.watchdogs.output_nodes import Heartbeat


class ConsoleWatchdog:
    """A console that has enabled the outputs is the operator's stop button, so it must live."""

    def __init__(self, grace: float) -> None:
        self._timeout = 1.0 + grace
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
