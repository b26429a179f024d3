"""One choice, from its first light to its pick."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from nirs_bci_core.arrays import Floats
from nirs_bci_decoder.selection.belief import Belief, Wishes
from nirs_bci_decoder.selection.lighting import Lighting

# A sequential test errs less than its odds say, since the evidence overshoots them. These factors
# take back part of that. They were measured on real noise, and leave a margin for other people.
_ODDS_SHARE, _MOST_IDLE_SLACK = 0.55, 3.0
# A strong response leaves less slack: it is matched by single bursts, and real noise has many.
_IDLE_SLACK_AT_ONE, _IDLE_SLACK_POWER = 3.6, -1.5
_LEAST_ODDS = 4.0
_LONGEST_MEMORY = 240.0  # Seconds for which an unanswered wish is remembered.
_HEAD_START = 20.0  # Seconds. Whoever is offered a new choice may well have a wish already.
# Seconds for which the odds must hold: a tick more. On its rise, a late response is like the next
# item's, and a burst of noise like any.
_HOLD = 1.4
_SLOTS = 4  # In one round. With more, neighbours are answered too much alike.


@dataclass(frozen=True)
class Budgets:
    wrong_percent: float
    idle_per_hour: float

    @property
    def odds(self) -> float:
        """For an item against all else, at which it is picked."""
        return max(_ODDS_SHARE * (100 / self.wrong_percent - 1), _LEAST_ODDS)

    def wishes(self, count: int, separation: float) -> Wishes:
        """The prior under which idling reaches `odds` as seldom as the budget allows.

        It is the Shiryaev-Roberts rule: false alarms come at no more than the rate over the odds.
        """
        slack = min(_IDLE_SLACK_AT_ONE * separation**_IDLE_SLACK_POWER, _MOST_IDLE_SLACK)
        # Among many items, noise must beat the rivals as well, which a lone item is spared.
        slack *= min(1.0, count / _SLOTS) ** 0.35
        rate = slack * self.odds * self.idle_per_hour / 3600
        # However long it waits, the prior alone must stay far from a pick.
        return Wishes(rate, min(_LONGEST_MEMORY, count * self.odds / (4 * rate)))


class Offer:
    """Lights the items until the belief in one of them is firm.

    Parameters
    ----------
    belief : Belief
        It outlives the offer, as the responses do.
    tasks : sequence of int
        Each item's task.
    likeness : array
        From `lighting.likenesses`.
    gap : float
        The least seconds between two lights of one item.
    odds, prior
        From `Budgets`.

    Attributes
    ----------
    lit, upcoming : list of int
        The items to answer now, and at the next light.
    until : float
        When `lit` changes.
    """

    def __init__(
        self,
        belief: Belief,
        tasks: Sequence[int],
        likeness: Floats,
        gap: float,
        odds: float,
        prior: Wishes,
        now: float,
    ) -> None:
        self._belief, self._tasks = belief, tasks
        self._slot, self._lit_for = gap / min(len(tasks), _SLOTS), gap / _SLOTS
        self._sure = odds / (1 + odds)
        self._sure_since = np.full(len(tasks), now)
        self._lighting = Lighting(tasks, likeness, gap, now)
        self._next_light = self.until = now
        belief.begin(now, len(tasks), prior, _HEAD_START)
        self.lit: list[int] = []
        self.upcoming = self._lighting.plan(now, belief.probabilities())

    def advance(self, now: float) -> int | None:
        """The item that is picked, if one is."""
        probabilities = self._belief.probabilities()
        self._sure_since = np.where(probabilities >= self._sure, self._sure_since, now)
        if now - self._sure_since.min() >= _HOLD:
            return int(self._sure_since.argmin())
        if now >= self._next_light:
            self.lit, self.until = self.upcoming, self._next_light + self._lit_for
            self._belief.light(now, {item: self._tasks[item] for item in self.lit})
            self._lighting.note(self._next_light, self.lit)
            self._next_light += self._slot
            self.upcoming = self._lighting.plan(self._next_light, probabilities)
        elif now >= self.until:
            self.lit, self.until = [], self._next_light
        return None
