"""The one selector: for the live node, the closed loop, and recordings with given lights."""

from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from nirs_bci_core.arrays import Bools, Floats
from nirs_bci_decoder.choosing.profile import ResponseProfile
from nirs_bci_decoder.responses.profile import ResponseStream, Tick
from nirs_bci_decoder.selection.belief import Belief
from nirs_bci_decoder.selection.lighting import Lighting, likenesses
from nirs_bci_decoder.selection.offer import Budgets

# Seconds of rest between two efforts for one item. Sooner, one response's fall hides the next rise.
USUAL_REST = 10.0
_SLOTS = 4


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
    """

    weights: Sequence[float]
    wrong_percent: float = 5.0
    idle_per_hour: float = 4.0
    asked: bool = False
    by_ear: bool = False
    lights_given: bool = False


class Trouble(NamedTuple):
    no_pick: bool = False  # Efforts seem to be made, but no pick comes.
    discounted: tuple[int, ...] = ()  # Channels that are out, or far noisier than they were.
    rollbacks: int = 0  # How often learning went astray, and was taken back.


class Selector:
    """Lights the items until one of them is surely wanted, and learns from each pick.

    All times are seconds of sample time.

    Parameters
    ----------
    profile : ResponseProfile or None
        Without one, only `add_evidence` leads to a pick.
    rate : float
    channels : int
        Of the samples, which come in the model's channel order.
    tasks : sequence of str
        Those that may be asked for; by default all.
    stop_tasks : sequence of str
        Those that may come at any time, and must not pass for the answer to a light.
    rest : float
        The least seconds from the end of an effort until its item lights up again.
    learning : bool
    effort : float
        Seconds of an effort, if there is no profile to say.

    Attributes
    ----------
    effort : float
        Seconds for which an effort should last.
    tasks : tuple of str
        The task to do for each item of the present choice; "" without a profile.
    lit, upcoming : list of int
        The items to answer now, and at the next light.
    until : float
        When `lit` changes.
    display_delay : float
        Seconds from lighting an item until the person sees or hears it. Set it at any time.
    learning : bool
        Set it at any time.
    lessons : int
        Goes up whenever `learned` has something new to save.
    """

    def __init__(
        self,
        profile: ResponseProfile | None,
        rate: float,
        channels: int,
        *,
        tasks: Sequence[str] = (),
        stop_tasks: Sequence[str] = (),
        rest: float = USUAL_REST,
        learning: bool = True,
        effort: float = 4.0,
    ) -> None:
        self._profile, self._rate, self._channels, self._rest = profile, rate, channels, rest
        self.learning, self.lessons, self.display_delay, self.effort = learning, 0, 0.0, effort
        self._task, self._separation = "", 1.0
        self._courses, self._stops = np.zeros((1, 60, 1)), np.zeros((0, 60, 1))
        if profile:
            numbers = [profile.tasks.index(task) for task in tasks or profile.tasks]
            best = max(numbers, key=lambda task: profile.separations[task])
            self._task, self.effort = profile.tasks[best], profile.durations[best]
            self._separation = max(profile.separations[best], 0.5)
            self._courses = profile.courses[[best]]
            self._stops = profile.courses[[profile.tasks.index(task) for task in stop_tasks]]
        self.tasks: tuple[str, ...] = ()
        self.restart()

    def restart(self) -> None:
        """The samples begin afresh. What was learned stays."""
        self._stream = self._profile and ResponseStream(self._profile, self._rate, self._channels)
        self._ticks: deque[Tick] = deque()
        self._belief = Belief(self._courses, np.ones((1, 1)), self._stops)
        self.cancel()

    def observe(self, first_sample: int, values: Floats, usable: Bools) -> None:
        """Take hemoglobin, also between choices. `advance` weighs it up to its own time."""
        self._weigh(np.inf)
        if self._stream:
            self._ticks.extend(self._stream.push(first_sample, values, usable))

    def begin(self, now: float, choice: Choice) -> None:
        """Start a choice, in place of any other."""
        self._weigh(now)
        self.cancel()
        count, gap = len(choice.weights), self.effort + self._rest
        budgets = Budgets(choice.wrong_percent, 30.0 if choice.asked else choice.idle_per_hour)
        self._choice, self.tasks = choice, (self._task,) * count
        self._sure, self._sure_since = budgets.odds / (1 + budgets.odds), np.full(count, now)
        self._belief.begin(now, count, budgets.wishes(count, self._separation), 20.0)
        self._lighting = Lighting([0] * count, likenesses(self._courses), gap, now)
        self._next_light = self.until = now
        if not choice.lights_given:
            self.upcoming = self._plan(now)

    def cancel(self) -> None:
        """End the choice without a pick."""
        self._choice: Choice | None = None
        self.lit: list[int] = []
        self.upcoming: list[int] = []
        self.until = 0.0

    def light(self, now: float, items: Sequence[int]) -> None:
        """These items light up now."""
        self._weigh(now)
        self._belief.light(now + self.display_delay, dict.fromkeys(items, 0))

    def add_evidence(self, log_likelihoods: Sequence[float] | Floats) -> None:
        """From another source: for each item, the log of the odds against wanting nothing."""
        belief = self._belief
        weights = belief._weights * np.exp(np.append(log_likelihoods, 0.0))[belief._wishes]
        belief._weights = weights / weights.sum()

    def advance(self, now: float) -> int | None:
        """The item that is picked, if one is. That ends the choice."""
        self._weigh(now)
        if self._choice is None:
            return None
        self._sure_since = np.where(self.probabilities >= self._sure, self._sure_since, now)
        if now - self._sure_since.min() >= 1.4:
            self.cancel()
            return int(self._sure_since.argmin())
        if self._choice.lights_given:
            return None
        gap = self.effort + self._rest
        if now >= self._next_light:
            self.lit, self.until = self.upcoming, self._next_light + gap / _SLOTS
            self.light(now, self.lit)
            self._lighting.note(self._next_light, self.lit)
            self._next_light += gap / min(len(self.tasks), _SLOTS)
            self.upcoming = self._plan(self._next_light)
        elif now >= self.until:
            self.lit, self.until = [], self._next_light
        return None

    @property
    def probabilities(self) -> Floats:
        """Of each item of the last choice. The rest of 1 is that nothing is wanted."""
        return self._belief.probabilities()

    def undo(self, picks_ago: int = 1) -> None:
        """That pick was wrong. The pick of an item that means undo counts: then pass 2."""

    def teach(self, item: int) -> None:
        """The item that the last choice was known to want, as in a copy task."""

    def learned(self) -> ResponseProfile | None:
        """The profile with all that was learned. It is never changed afterwards."""
        return self._profile

    @property
    def trouble(self) -> Trouble:
        return Trouble()

    def _plan(self, time: float) -> list[int]:
        lit = self._lighting.plan(time, self.probabilities)
        return lit[:1] if self._choice and self._choice.by_ear else lit

    def _weigh(self, until: float) -> None:
        while self._ticks and self._ticks[0].time <= until:
            self._belief.observe(self._ticks.popleft())
