"""Whether an arm follows its targets."""

from collections.abc import Mapping

# The share of its way that a joint must gain within the patience. A speed slider at 2% does that.
_LEAST_GAIN = 0.02


class ProgressWatchdog:
    """A blocked arm, or one whose controller is off, must not resume when it is able to again."""

    def __init__(self, patience: float) -> None:
        self._patience = patience
        # Where each lagging joint last gained ground, and when.
        self._marks: dict[str, tuple[float, float]] = {}

    def forget(self) -> None:
        self._marks = {}

    def note(self, ways: Mapping[str, float], positions: Mapping[str, float], now: float) -> str:
        """`ways` lead from the lagging joints to their targets. Return one that is stuck."""
        self._marks = {name: self._marks.get(name, (positions[name], now)) for name in ways}
        for name, (position, marked_at) in self._marks.items():
            if (positions[name] - position) / ways[name] >= _LEAST_GAIN:
                self._marks[name] = positions[name], now
            elif now - marked_at > self._patience:
                return name
        return ""
