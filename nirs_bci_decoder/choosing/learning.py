"""Learning from use: what each choice teaches, and taking it back."""

from collections import deque
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from nirs_bci_core.arrays import Floats
from nirs_bci_decoder.choosing.ballot import Ballot
from nirs_bci_decoder.choosing.evidence import Evidence
from nirs_bci_decoder.choosing.profile import DELAYS
from nirs_bci_decoder.choosing.response import Effort, Moments

# Efforts after which a lesson has faded: of the response, and of its size and delay. Nothing fades
# with time alone, and the cued trials never do.
_RESPONSE_MEMORY, _SCORE_MEMORY = 200.0, 40.0
_OPPOSITE = 0.5  # The share of an undone pick's lesson that is learned with its sign turned.
_RECENT_PICKS, _MOST_UNDONE = 8, 3
# A model that has locked on to the wrong lights sees its efforts early or late. So the cued trials
# are asked about these shifts, in responses' spans, and must not prefer one by so many deviations.
_SHIFTS, _LOCKED_ON = np.array([0.0, -0.25, 0.25, 0.5]), 3.0
_LEAST_CHANCE = 0.01


class Lesson(NamedTuple):
    moments: Moments
    scores: Floats
    delays: Floats


def efforts_of(ballot: Ballot) -> list[Effort]:
    """Those that were probably made, each as large as it is likely."""
    return [] if ballot.is_undone else _seeming_efforts(ballot)


def _seeming_efforts(ballot: Ballot) -> list[Effort]:
    return [
        Effort(
            light.time + float(light.efforts @ list(DELAYS)) / made,
            ballot.tasks[light.item],
            chance * made,
        )
        for light, chance in ballot.wanted_lights()
        if chance * (made := float(light.efforts.sum())) > _LEAST_CHANCE
    ]


class Learner:
    """Changes the profile that `evidence` uses.

    Attributes
    ----------
    lessons, rollbacks : int
        How often it has done so, and how often it went back to the cued trials.
    """

    def __init__(self, evidence: Evidence) -> None:
        self._evidence = evidence
        self.lessons = self.rollbacks = 0
        self._recent: deque[tuple[Ballot, Lesson]] = deque(maxlen=_RECENT_PICKS)
        self._shifted, self._shifted_count = np.zeros(len(_SHIFTS)), 0.0

    def learn(self, ballot: Ballot, others: Sequence[Effort], share: float) -> None:
        """From a choice whose responses are over. `others` are the efforts around it."""
        evidence, profile = self._evidence, self._evidence.profile
        if not (efforts := _seeming_efforts(ballot)):
            return
        start, stop = efforts[0].onset, efforts[-1].onset + evidence.curves.span
        if (moments := evidence.moments(start, stop, [*others, *efforts])) is None:
            return
        scores, delays = np.zeros_like(profile.learned_scores), np.zeros(len(DELAYS))
        for light, chance in ballot.wanted_lights():
            if len(light.efforts):
                scores[:, ballot.tasks[light.item]] += chance * np.array([light.score, 1])
                delays += chance * light.efforts
        lesson = Lesson(moments.times(share), share * scores, share * delays)
        count = lesson.scores[1].sum()
        self._use(
            learned=profile.learned.times(np.exp(-count / _RESPONSE_MEMORY)).plus(lesson.moments),
            learned_scores=profile.learned_scores * np.exp(-lesson.scores[1] / _SCORE_MEMORY)
            + lesson.scores,
            delays=profile.delays * np.exp(-count / _SCORE_MEMORY) + lesson.delays,
        )
        self._recent.append((ballot, lesson))
        if ballot.is_undone:
            self.unlearn(ballot)
        else:
            self._watch_for_lock_on(efforts)

    def unlearn(self, ballot: Ballot) -> None:
        """What looked like those efforts was none, so it now speaks against one."""
        profile = self._evidence.profile
        for moments, scores, delays in [lesson for each, lesson in self._recent if each is ballot]:
            opposite = moments._replace(innovations=(1 + _OPPOSITE) * moments.innovations)
            self._use(
                learned=profile.learned.plus(opposite, -1),
                learned_scores=np.maximum(profile.learned_scores - scores, 0),
                delays=np.maximum(profile.delays - delays, 0),
            )
            if sum(each.is_undone for each, _ in self._recent) >= _MOST_UNDONE:
                self._roll_back()

    def _watch_for_lock_on(self, efforts: Sequence[Effort]) -> None:
        for onset, task, size in efforts:
            if size > 0.5:
                onsets = onset + self._evidence.curves.span * _SHIFTS
                self._shifted += (
                    self._evidence.trained_scores(task, onsets) - self._shifted / _SCORE_MEMORY
                )
                self._shifted_count += 1 - 2 * self._shifted_count / _SCORE_MEMORY
        if self._shifted[1:].max() - self._shifted[0] > _LOCKED_ON * np.sqrt(
            2 * self._shifted_count
        ):
            self._roll_back()

    def _roll_back(self) -> None:
        profile = self._evidence.profile
        self._use(
            learned=profile.learned.times(0),
            learned_scores=0 * profile.learned_scores,
            delays=0 * profile.delays,
        )
        self._recent.clear()
        self._shifted, self._shifted_count = np.zeros(len(_SHIFTS)), 0.0
        self.rollbacks += 1

    def _use(self, **changes: Any) -> None:
        self._evidence.use(replace(self._evidence.profile, **changes))
        self.lessons += 1
