"""A recording through the selector, with lights at given times."""

from collections import deque
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from nirs_bci_core.lights import Light
from nirs_bci_core.recording import Recording
from nirs_bci_decoder.choosing.profile import ResponseProfile
from nirs_bci_decoder.choosing.selector import Choice, Selector

_ITEMS, _ROUNDS = "abcd", 3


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
    """Each question is open from its first light until the next question's. No marker is read.

    `run` is in the profile's channel order, as `training.conformed` gives it.
    """
    selector = Selector(profile, run.rate, len(run.montage), tasks=tasks, learning=learning)
    items = {light.question: [] for light in lights}  # type: dict[int, list[str]]
    for light in lights:
        items[light.question] = sorted({*items[light.question], light.item})
    waiting, picks, question = deque(sorted(lights)), [], None
    for segment in run.segments():
        selector.restart()
        selector.observe(0, run.values[segment], run.usable[segment])
        times = run.times[segment]
        for row in range(0, len(times), max(1, round(run.rate / 2))):
            while waiting and waiting[0].onset <= times[row]:
                light = waiting.popleft()
                at = float(np.searchsorted(times, light.onset)) / run.rate
                if light.question != question:
                    question = light.question
                    weights = [1.0] * len(items[question])
                    selector.begin(
                        at, Choice(weights, wrong_percent, asked=True, lights_given=True)
                    )
                selector.light(at, [items[question].index(light.item)])
            if (item := selector.advance(row / run.rate)) is not None and question is not None:
                picks.append(Pick(question, items[question][item], float(times[row])))
    return Replayed(picks, selector.learned() or profile)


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
