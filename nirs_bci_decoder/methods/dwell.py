"""Asking a task to lead for a while before it fires."""

from nirs_bci_core.arrays import Floats
from nirs_bci_core.labels import REST
from nirs_bci_decoder.method import Step
from nirs_bci_decoder.status import Reason, Status

NOT_HELD = Reason("not held for long enough", Status.UNDECIDED)


class Dwell:
    def __init__(self, labels: tuple[str, ...], steps: float) -> None:
        self._labels, self._steps = labels, steps
        self._leader, self._steps_led = 0, 0

    def has_held(self, leader: int) -> bool:
        """Call this at every step, with the number of the label that leads."""
        self._steps_led = self._steps_led + 1 if leader == self._leader else 1
        self._leader = leader
        return self._steps_led >= self._steps

    def decide(self, sample: int, evidence: Floats, leader: int, why_rest: str) -> Step:
        """The same, as a step. `why_rest` is its reason if rest leads."""
        if self.has_held(leader) and leader:
            return Step(sample, self._labels[leader], evidence)
        return Step(sample, REST, evidence, NOT_HELD if leader else why_rest)
