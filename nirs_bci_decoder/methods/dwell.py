"""Asking a label to lead for a while before it fires."""

from nirs_bci_decoder.status import Reason, Status

NOT_HELD = Reason("not held for long enough", Status.UNDECIDED)


class Dwell:
    def __init__(self, steps: float) -> None:
        self._steps = steps
        self._leader, self._steps_led = 0, 0

    def has_held(self, leader: int) -> bool:
        """Call this at every step, with the number of the label that leads."""
        self._steps_led = self._steps_led + 1 if leader == self._leader else 1
        self._leader = leader
        return self._steps_led >= self._steps
