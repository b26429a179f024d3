"""Which items to light next: those whose answers would tell most."""

from collections.abc import Sequence

import numpy as np

from nirs_bci_core.arrays import Floats
from nirs_bci_decoder.choosing.response import AGE_STEP

# An item waits while this share of its rivals' probability would answer much as it does.
_CROWDING = 0.25
# This much probability is shared out among the items, so that an unlikely one still gets its turn.
_FLOOR = 0.05
_BLUR = 1.0  # Seconds by which two efforts may be nearer than their lights.
# A late response passes for that to the next light. So once an item leads with this probability,
# one that came less than this share of a round before it changes its place.
_LEADING, _JUST_BEFORE = 0.5, 0.3


def likenesses(courses: Floats) -> Floats:
    """Tasks by tasks by ages: how like an effort is to one that was begun so much earlier."""
    units = courses / np.sqrt((courses**2).sum(axis=(1, 2), keepdims=True) + 1e-12)
    ages = units.shape[1]
    overlaps = [
        np.einsum("iac,jac->ij", units[:, : ages - lag], units[:, lag:])
        for lag in (max(0, age - round(_BLUR / AGE_STEP)) for age in range(ages))
    ]
    table: Floats = np.maximum(np.stack([*overlaps, np.zeros_like(overlaps[0])], axis=2), 0)
    return table


class Lighting:
    """Lights the likeliest items as often as they can be answered, and keeps rivals apart.

    Parameters
    ----------
    tasks : sequence of int
        Each item's task.
    likeness : array
        From `likenesses`.
    gap : float
        The least seconds between two lights of one item.
    """

    def __init__(self, tasks: Sequence[int], likeness: Floats, gap: float, now: float) -> None:
        self._tasks, self._likeness, self._gap = np.array(tasks), likeness, gap
        self._began = now
        self._lit_at = np.full(len(tasks), -np.inf)

    def note(self, time: float, lit: list[int]) -> None:
        self._lit_at[lit] = time

    def plan(self, time: float, probabilities: Floats) -> list[int]:
        """The items to light at `time`, the most urgent first."""
        count = len(self._tasks)
        shares = probabilities + _FLOOR / count
        ages = time - self._lit_at
        waits = time - np.maximum(self._lit_at, self._began - self._gap)
        urgency = shares * waits**2
        waiting = ages < self._gap - 1e-6
        if probabilities.max() > _LEADING:
            leaders_age = ages[probabilities.argmax()]
            waiting |= (leaders_age < ages) & (ages < leaders_age + _JUST_BEFORE * self._gap)
        lit: list[int] = []
        for item in np.argsort(-urgency, kind="stable").tolist():
            if waiting[item]:
                continue
            steps = np.minimum(ages / AGE_STEP, self._likeness.shape[2] - 1).astype(int)
            alike = self._likeness[self._tasks[item], self._tasks, steps]
            alike[item] = 0
            if not lit or alike @ shares < _CROWDING * (shares.sum() - shares[item]):
                lit.append(item)
                ages[item] = 0
        return lit
