"""The one selector: for the live node, the closed loop, and recordings with given lights."""

from collections import deque
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from nirs_bci_core.arrays import Bools, Floats
from nirs_bci_decoder.choosing.ballot import Ballot, Choice
from nirs_bci_decoder.choosing.evidence import Evidence
from nirs_bci_decoder.choosing.learning import Learner, efforts_of
from nirs_bci_decoder.choosing.lighting import Lighting, likenesses
from nirs_bci_decoder.choosing.profile import DELAYS, ResponseProfile
from nirs_bci_decoder.choosing.response import Effort
from nirs_bci_decoder.decoder_settings import USUAL_REST

__all__ = ["Choice", "Selector", "Trouble"]

_SLOTS = 4  # In one round. With more, neighbours are answered too much alike.
# A second task shares a longer menu if it is nearly as good, and its response is unlike the first.
_LEAST_SEPARATION_SHARE, _LEAST_SECOND_SEPARATION, _MOST_LIKENESS = 0.75, 1.5, 0.6
# Whoever answered the last choices promptly will probably answer this one. This is the chance at
# first, how far one choice moves it, and its limits.
_ATTENTION, _ATTENTION_STEP, _LEAST_ATTENTION, _MOST_ATTENTION = 0.8, 0.7, 0.015, 0.9
_PROMPT_ROUNDS = 8
_NEW_CONVERSATION = 40  # Rounds without a question, after which earlier silence counts no more.
# Seconds between picks from which on they are mostly those of idling, and teach little.
_SELDOM = 300.0
_DECISIVE = 6.0  # A log ratio from another source that needs no holding.
# An item's last lights stand out by so many deviations, or so many questions go unanswered.
_TRYING_LIGHTS, _TRYING, _MOST_UNANSWERED = 10, 2.7, 3
_UNDOABLE = 8
_ALIKE_AT_ONCE = np.array([[[1.0, 0.0]]])  # The likeness of two presses of a switch.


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
        self._now = self.until = 0.0
        self.learning, self.display_delay, self.effort = learning, 0.0, effort
        self._rest, self._names = rest, profile.tasks if profile else ("",)
        self._evidence = Evidence(profile, rate, channels) if profile else None
        self._learner = Learner(self._evidence) if self._evidence else None
        self._asked = [0]
        if self._evidence:
            self._asked = _best_tasks(self._evidence, tasks or self._names, rest)
            self.effort = self._evidence.profile.durations[self._asked[0]]
        self._stops = [number for number, task in enumerate(self._names) if task in stop_tasks]
        self.tasks: tuple[str, ...] = ()
        self._attention = {False: _ATTENTION, True: _ATTENTION}  # By whether a question is asked.
        self._unanswered, self._asked_at = 0, -np.inf
        self._wait = 0.0  # Seconds that the last picks took.
        self._open: Ballot | None = None
        self._last: Ballot | None = None
        self.lit: list[int] = []
        self.upcoming: list[int] = []
        self._picks: deque[Ballot] = deque(maxlen=_UNDOABLE)
        # The last choice, and those before it whose responses are not over yet.
        self._ballots: list[Ballot] = []
        self._slopes: deque[tuple[float, Floats]] = deque()
        self._efforts: list[Effort] = []  # Of the choices before those.

    def restart(self) -> None:
        """The samples begin afresh. What was learned stays."""
        self.cancel()
        while self._ballots:
            self._close(self._ballots.pop(0))
        self._slopes.clear()
        self._efforts = []
        if self._evidence:
            self._evidence.restart()

    def observe(self, first_sample: int, values: Floats, usable: Bools) -> None:
        """Take hemoglobin, also between choices. `advance` weighs it up to its own time."""
        self._weigh(np.inf)
        if self._evidence:
            self._slopes.extend(self._evidence.slopes(first_sample, values, usable))

    def begin(self, now: float, choice: Choice) -> Ballot:
        """Start a choice, in place of any other.

        With given lights, the one before it may yet be picked, by the response to its last light.
        Its `Ballot` then says so.
        """
        self._weigh(now)
        self.cancel()
        count = len(choice.weights)
        asked = self._asked if count > _SLOTS and not choice.lights_given else self._asked[:1]
        tasks = [asked[item % len(asked)] for item in range(count)]
        if choice.asked:
            if not 0 <= now - self._asked_at < _NEW_CONVERSATION * self._round_time:
                self._attention[True], self._unanswered = _ATTENTION, 0
            self._asked_at = now
        head_start = self._attention[choice.asked] / (1 - self._attention[choice.asked])
        self._open = self._last = Ballot(choice, tasks, now, self._round_time, head_start)
        self._ballots.append(self._open)
        self.tasks = tuple(self._names[task] for task in tasks)
        self.until, self._next_light = now, np.inf if choice.lights_given else now
        if not choice.lights_given:
            likeness = likenesses(self._evidence.courses) if self._evidence else _ALIKE_AT_ONCE
            self._lighting = Lighting(tasks, likeness, self._round_time, now)
            self.upcoming = self._plan(self._open, now)
        return self._open

    def cancel(self) -> None:
        """End the choice without a pick."""
        self._open, self.lit, self.upcoming, self.until = None, [], [], 0.0

    def light(self, now: float, items: Sequence[int]) -> None:
        """These items light up now. Given lights may go on after the pick, and still teach."""
        self._weigh(now)
        if self._last and items:
            for item in items:
                self._last.add(item, now + self.display_delay)
            self._last.update()
            if self._evidence:
                self._evidence.note_light(now + self.display_delay)

    def add_evidence(self, log_likelihoods: Sequence[float] | Floats) -> None:
        """From another source: for each item, the log of the odds against wanting nothing."""
        if ballot := self._open:
            for item, log_ratio in enumerate(log_likelihoods):
                if log_ratio:
                    ballot.add(item, self._now, float(log_ratio))
            ballot.update()
            if max(log_likelihoods) >= _DECISIVE:
                ballot.decide(self._now, at_once=True)

    def advance(self, now: float) -> int | None:
        """The item that is picked, if one is. That ends the choice."""
        self._weigh(now)
        for each in self._ballots:
            if each is self._open or each.choice.lights_given:
                each.decide(now)
        if (ballot := self._open) is None:
            return None
        ballot.may_teach = self.learning
        if ballot.picked is not None:
            self._picks.append(ballot)
            self._wait = (self._wait + min(now - ballot.began, 4 * _SELDOM)) / 2
            self._unanswered = 0
            self.cancel()
        elif now >= self._next_light:
            self.lit, self.until = self.upcoming, self._next_light + self._round_time / _SLOTS
            self.light(now, self.lit)
            self._lighting.note(self._next_light, self.lit)
            self._next_light += self._round_time / min(len(self.tasks), _SLOTS)
            self.upcoming = self._plan(ballot, self._next_light)
        elif self.lit and now >= self.until:
            self.lit, self.until = [], self._next_light
        return ballot.picked

    @property
    def probabilities(self) -> Floats:
        """Of each item of the last choice. The rest of 1 is that nothing is wanted."""
        return self._last.probabilities if self._last else np.empty(0)

    def undo(self, picks_ago: int = 1) -> None:
        """That pick was wrong. The pick of an item that means undo counts: then pass 2."""
        if 0 < picks_ago <= len(self._picks) and not (ballot := self._picks[-picks_ago]).is_undone:
            ballot.is_undone = True
            if self._learner and self.learning:
                self._learner.unlearn(ballot)

    @property
    def lessons(self) -> int:
        """Goes up whenever `learned` has something new to save."""
        return self._learner.lessons if self._learner else 0

    def learned(self) -> ResponseProfile | None:
        """The profile with all that was learned. It is never changed afterwards."""
        if not (evidence := self._evidence):
            return None
        return replace(evidence.profile, noise=evidence.noise_ticks, variances=evidence.variances)

    @property
    def trouble(self) -> Trouble:
        if not (self._evidence and self._learner):
            return Trouble()
        scores: dict[int, list[float]] = {}
        for sign in self._open.signs if self._open else ():
            scores.setdefault(sign.item, []).append(sign.score)
        is_trying = any(
            len(each) >= _TRYING_LIGHTS and sum(each) > _TRYING * len(each) ** 0.5
            for each in scores.values()
        )
        no_pick = is_trying or self._unanswered >= _MOST_UNANSWERED
        return Trouble(no_pick, self._evidence.discounted, self._learner.rollbacks)

    @property
    def _round_time(self) -> float:
        return self.effort + self._rest

    def _plan(self, ballot: Ballot, time: float) -> list[int]:
        lit = self._lighting.plan(time, ballot.probabilities)
        return lit[:1] if ballot.choice.by_ear else sorted(lit)

    def _weigh(self, until: float) -> None:
        if until < np.inf:
            self._now = until
        evidence = self._evidence
        if evidence is None:
            self._ballots = self._ballots[-1:]
            for ballot in self._ballots:
                ballot.forget_before(self._now)
            return
        lasts = evidence.curves.span + max(DELAYS)
        while self._slopes and self._slopes[0][0] <= until:
            time, slopes = self._slopes.popleft()
            evidence.take(time, slopes)
            oldest = time - evidence.history_time
            self._efforts = [each for each in self._efforts if each.onset > oldest]
            known = list(self._efforts)
            for ballot in list(self._ballots):
                ballot.forget_before(oldest)
                if live := [s for s in ballot.signs if s.is_light and s.time > time - lasts]:
                    evidence.weigh(live, [ballot.tasks[s.item] for s in live], known, self._stops)
                ballot.update()
                awaits_light = ballot.choice.lights_given and time < ballot.choice.last_light
                if not (live or ballot is self._open or (ballot is self._last and awaits_light)):
                    self._ballots.remove(ballot)
                    self._close(ballot)
                if ballot is not self._last or evidence.is_due:
                    known += efforts_of(ballot)
            if evidence.is_due:
                evidence.refit(known)

    def _close(self, ballot: Ballot) -> None:
        """Its responses are over, so it has no more to tell."""
        if len(ballot.signs) < len(ballot.tasks) and ballot.picked is None:
            return
        is_prompt = (
            ballot.choice.asked
            or ballot.picked_at < ballot.began + _PROMPT_ROUNDS * self._round_time
        )
        answered = ballot.probabilities.max() ** 2 * (is_prompt and not ballot.is_undone)
        before = self._attention[ballot.choice.asked]
        after = before + _ATTENTION_STEP * (answered - before)
        self._attention[ballot.choice.asked] = min(max(after, _LEAST_ATTENTION), _MOST_ATTENTION)
        self._unanswered += ballot.choice.asked and ballot.picked is None
        if self._learner and self.learning and ballot.may_teach:
            others = self._efforts + [each for later in self._ballots for each in efforts_of(later)]
            if ballot.choice.asked:
                self._learner.learn(ballot, others, 1.0)
            elif ballot.picked is not None:
                self._learner.learn(ballot, others, 1 / (1 + (self._wait / _SELDOM) ** 4))
        self._efforts += efforts_of(ballot)


def _best_tasks(evidence: Evidence, allowed: Sequence[str], rest: float) -> list[int]:
    """The task that tells most in a second, and a second one if a long menu may be split."""
    profile, likeness = evidence.profile, likenesses(evidence.courses)[..., 0]
    separations, durations = profile.separations, profile.durations
    best, *others = sorted(
        map(profile.tasks.index, allowed),
        key=lambda k: -(separations[k] ** 2) / (durations[k] + rest),
    )
    least = max(_LEAST_SEPARATION_SHARE * separations[best], _LEAST_SECOND_SEPARATION)
    seconds = [
        other
        for other in others
        if separations[other] >= least
        and likeness[best, other] <= _MOST_LIKENESS
        and abs(durations[other] - durations[best]) < 1
    ]
    return [best, *seconds[:1]]
