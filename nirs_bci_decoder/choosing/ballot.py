"""One choice: the odds that each item is wanted, given its lights and what followed them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from nirs_bci_core.arrays import Floats

# A sequential test errs less than its odds say, since the evidence overshoots them. These factors
# take back part of that. They were measured on real noise, and leave a margin for other people.
_ODDS_SHARE, _ASKED_ODDS_SHARE, _IDLE_SLACK = 0.3, 0.6, 1.3
_LEAST_ODDS = 4.0
_LAST_CALL, _LAST_ODDS_SHARE = 0.5, 0.25  # Rounds after the last light; the odds from then on.
# An item's most odds from the start, as a share of those for a pick: for each idle pick an hour of
# the budget, and for a question.
_MOST_HEAD_START, _MOST_ASKED_HEAD_START = 0.0125, 0.1
_WISH_LASTS = 17  # Rounds, on average, if it goes unanswered.
_FIRST_ROUND_SHARE = 0.7  # Of the wishes that come at once, those in time for the first light.
# Seconds for which the odds must hold: a tick more. On its rise, a late response is like the next
# item's, and a burst of noise like any.
_HOLD = 1.4
# The chance that a light is followed by something like an effort, though nothing is wanted.
_STRAY = 0.015
_OVERLAP = 0.85  # Rounds within which two lights may be matched by one response.
_TINY = 1e-300


@dataclass(frozen=True)
class Choice:
    """What is to be chosen. Items are numbered from 0.

    Parameters
    ----------
    weights : sequence of float
        How likely each item is beforehand, on any scale.
    wrong_percent, idle_per_hour : float
        The budgets of wrong picks, and of picks while nothing is wanted.
    asked : bool
        A question was put, so an answer is likely from the start, and `idle_per_hour` does not
        apply. Silence is still no answer.
    by_ear : bool
        One item is lit at a time.
    lights_given : bool
        The caller lights the items, through `Selector.light`.
    last_light : float
        Its time, if the lights are known to end. No more evidence can then be waited for, so lower
        odds will do once most of its response is in.
    """

    weights: Sequence[float]
    wrong_percent: float = 5.0
    idle_per_hour: float = 4.0
    asked: bool = False
    by_ear: bool = False
    lights_given: bool = False
    last_light: float = math.inf


@dataclass
class Sign:
    """What speaks for or against one item: one of its lights, or another source."""

    item: int
    time: float
    new_wish: float  # The odds that a wish for the item began since its last sign.
    lasting: float  # The chance that an older wish is still there.
    log_ratio: float = 0.0
    # For a light, were its item wanted: the chance of an effort at each delay, and its score.
    efforts: Floats = field(default_factory=lambda: np.empty(0))
    score: float = 0.0
    is_light: bool = True


class Ballot:
    """The Shiryaev-Roberts rule for each item, against the others and against wanting nothing.

    A wish may begin at any time. False alarms then come at no more than the rate at which the
    prior lets wishes begin, over the odds for a pick, and so the budgets set both.

    Attributes
    ----------
    picked : int or None
    picked_at : float
    is_undone, may_teach : bool
    """

    def __init__(
        self, choice: Choice, tasks: Sequence[int], now: float, round_time: float, head_start: float
    ) -> None:
        """`head_start` is the odds that the person has a wish at once."""
        self.choice, self.tasks, self.began = choice, tasks, now
        self.signs: list[Sign] = []
        self.picked: int | None = None
        self.picked_at, self.is_undone, self.may_teach = math.inf, False, True
        count, self._overlap = len(tasks), _OVERLAP * round_time
        odds_share = _ASKED_ODDS_SHARE if choice.asked else _ODDS_SHARE
        odds = max(odds_share * (100 / choice.wrong_percent - 1), _LEAST_ODDS)
        self._shares = np.array(choice.weights) / sum(choice.weights)
        self._rate, self._memory, most_at_once = 0.0, math.inf, _MOST_ASKED_HEAD_START * odds
        if not choice.asked:
            self._rate = _IDLE_SLACK * odds * choice.idle_per_hour / 3600
            # However long it waits, the prior alone must stay far from a pick.
            self._memory = min(_WISH_LASTS * round_time, odds / 3 / self._shares.max() / self._rate)
            most_at_once = min(_MOST_HEAD_START * choice.idle_per_hour, 0.25) * odds
        self._to_come = min(head_start, most_at_once / self._shares.max()) * self._shares
        self._odds, self._sure_since = odds, np.full(count, now)
        self._last_call = choice.last_light + _LAST_CALL * round_time
        self._last_sign, self._carried = np.full(count, now), [-math.inf] * count + [0.0]
        self.update()

    def add(self, item: int, time: float, log_ratio: float | None = None) -> None:
        """A light, whose ratio is yet to come; or the ratio from another source."""
        waited = max(0.0, time - self._last_sign[item])
        at_once = self._to_come[item] * (1.0 if self.choice.asked else _FIRST_ROUND_SHARE)
        self._to_come[item] -= at_once
        self._last_sign[item] += waited
        new_wish = at_once + self._rate * self._shares[item] * min(waited, self._memory)
        lasting = math.exp(-waited / self._memory)
        self.signs.append(
            Sign(item, time, new_wish, lasting, log_ratio or 0.0, is_light=log_ratio is None)
        )

    def forget_before(self, time: float) -> None:
        """Their evidence stays in the odds."""
        while self.signs and self.signs[0].time < time:
            item = self.signs.pop(0).item
            self._carried[item], self._carried[-1] = self._so_far.pop(0)

    def update(self) -> None:
        """Work out `probabilities` from the signs."""
        # The log weight of each item, and last that of wanting nothing.
        logs, apart = list(self._carried), 0
        self._so_far: list[tuple[float, float]] = []
        for number, sign in enumerate(self.signs):
            # One response can be a stray one or a new wish's, but must not count as both.
            while apart < number and self.signs[apart].time < sign.time - self._overlap:
                apart += 1
            nothing = self._so_far[apart - 1][1] if apart else self._carried[-1]
            old = logs[sign.item] + math.log(sign.lasting + _TINY)
            new = (nothing if sign.is_light else logs[-1]) + math.log(sign.new_wish + _TINY)
            logs[sign.item] = _log_sum(old, new) + sign.log_ratio
            if sign.is_light:
                stray = nothing + math.log(_STRAY) + sign.log_ratio
                logs[-1] = _log_sum(logs[-1] + math.log(1 - _STRAY), stray)
            self._so_far.append((logs[sign.item], logs[-1]))
        weights = np.exp(np.array(logs) - max(logs))
        weights[:-1] += weights[-1] * self._to_come
        self._log_total = math.log(weights.sum()) + max(logs)
        self.probabilities: Floats = weights[:-1] / weights.sum()

    def decide(self, now: float, *, at_once: bool = False) -> None:
        odds = self._odds * (_LAST_ODDS_SHARE if now >= self._last_call else 1)
        is_sure = self.probabilities > max(odds / (1 + odds), 0.5)
        self._sure_since = np.where(is_sure, self._sure_since, now)
        has_held = at_once or now - self._sure_since.min() >= _HOLD
        if self.picked is None and is_sure.any() and has_held:
            self.picked, self.picked_at = int(is_sure.argmax()), now

    def wanted_lights(self) -> list[tuple[Sign, float]]:
        """Each light, with the chance that its item was wanted by then."""
        later, lights = [0.0] * len(self.tasks), []
        for sign, (so_far, _) in zip(self.signs[::-1], self._so_far[::-1], strict=True):
            chance = math.exp(min(0.0, so_far + later[sign.item] - self._log_total))
            later[sign.item] += sign.log_ratio + math.log(sign.lasting + _TINY)
            if sign.is_light:
                lights.append((sign, chance))
        return lights[::-1]


def _log_sum(a: float, b: float) -> float:
    return max(a, b) + math.log1p(math.exp(-abs(a - b)))
