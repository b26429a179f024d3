"""A recording through the selector, with lights at given times."""

from collections import deque
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from nirs_bci_core.errors import NirsBciError
from nirs_bci_core.lights import Light
from nirs_bci_core.recording import Recording
from nirs_bci_decoder.choosing.ballot import Ballot, Choice
from nirs_bci_decoder.choosing.profile import ResponseProfile
from nirs_bci_decoder.choosing.selector import Selector

_ITEMS, _ROUNDS = "abcd", 3
_STEP = 0.5  # Seconds between two looks at the odds.


class Pick(NamedTuple):
    question: int
    item: str
    time: float  # Of the newest sample used, in seconds from the first.


class Replayed(NamedTuple):
    picks: list[Pick]  # At most one for each question.
    learned: ResponseProfile


def replay(
    profile: ResponseProfile,
    run: Recording,
    lights: Sequence[Light],
    *,
    tasks: Sequence[str] = (),
    wrong_percent: float = 5.0,
    learning: bool = True,
) -> Replayed:
    """A question is open until the response to its last light is over. No marker is read.

    `run` is in the profile's channel order, as `training.conformed` gives it.
    """
    selector = Selector(profile, run.rate, len(run.montage), tasks=tasks, learning=learning)
    items: dict[int, list[str]] = {}
    for light in lights:
        items[light.question] = sorted({*items.get(light.question, ()), light.item})
    waiting, picks = deque(sorted(set(lights))), dict[int, Pick]()
    last = {light.question: light.onset for light in waiting}
    for before, after in pairwise(waiting):
        if before.question != after.question and last[before.question] > after.onset:
            raise NirsBciError(
                f"question {after.question} has a light at {after.onset:g} s, before the last of "
                f"question {before.question}; each question needs a time of its own"
            )
    for segment in run.segments():
        selector.observe(0, run.values[segment], run.usable[segment])
        times, ballots = run.times[segment], dict[int, Ballot]()
        for row in range(0, len(times), max(1, round(_STEP * run.rate))):
            while waiting and waiting[0].onset <= times[row]:
                onset, question, item = waiting.popleft()
                if onset < times[0]:
                    continue
                at = float(np.interp(onset, times, np.arange(len(times)))) / run.rate
                if question not in ballots:
                    weights = [1.0] * len(items[question])
                    end = at + last[question] - onset
                    choice = Choice(
                        weights, wrong_percent, asked=True, lights_given=True, last_light=end
                    )
                    ballots[question] = selector.begin(at, choice)
                selector.light(at, [items[question].index(item)])
            selector.advance(row / run.rate)
        for question, ballot in ballots.items():
            if ballot.picked is not None:
                time = float(times[round(ballot.picked_at * run.rate)])
                picks.setdefault(question, Pick(question, items[question][ballot.picked], time))
        selector.restart()
    return Replayed(
        sorted(picks.values(), key=lambda pick: pick.time), selector.learned() or profile
    )


def lights_around(run: Recording, task: str = "") -> tuple[list[Light], dict[int, str]]:
    """Four-way questions made of a run's trials of `task`, or of all; and their right answers.

    The wanted item lights up at about three trials in a row, and the others in between.
    """
    cues = np.array([trial.onset for trial in run.trials if task in ("", trial.label)])
    if len(run.trials) < 2 or not len(cues):
        return [], {}
    step = np.diff([trial.onset for trial in run.trials]).min() / len(_ITEMS)
    place = min(1, int(cues[0] / step))
    groups = np.array_split(cues, max(1, round(len(cues) / _ROUNDS)))
    lights = [
        Light(float(cue + (number - place) * step), question, item)
        for question, group in enumerate(groups)
        for cue in group
        for number, item in enumerate(_ITEMS)
    ]
    wanted = dict.fromkeys(range(len(groups)), _ITEMS[place])
    return [light for light in lights if light.onset < run.duration], wanted
