"""Which item is wanted, if any, given every light so far and the signals since."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from nirs_bci_core.arrays import Floats, Ints
from nirs_bci_decoder.responses.profile import AGE_STEP, Tick

# How an effort may differ from the mean one in training, each with its probability: seconds late,
# and size. It may also be left out.
_DELAYS = {0.5: 0.36, 1.5: 0.38, 2.5: 0.2, 3.5: 0.06}
_SIZES = {0.65: 0.5, 1.1: 0.5}
_MISSED = 0.1
_UNASKED = 0.02  # The chance, at each light, of an effort that answers none.
# A person's own delay is learned from efforts that are this sure. The chances above count for so
# many of them, and older ones count for less and less.
_SURE, _PRIOR_EFFORTS, _REMEMBERED_EFFORTS = 0.8, 2.0, 30
_MOST_HISTORIES = 200
_NOTHING = -1


@dataclass(frozen=True)
class Wishes:
    """The prior on what a person wants."""

    rate: float  # New wishes a second, for all items together, as odds against having none.
    memory: float  # Seconds for which a wish lasts on average.


class Belief:
    """A hidden Markov model, followed along its likeliest histories.

    A history is a wish and the efforts whose responses still last. Responses add up, so one that
    overlaps the next light, or outlasts a pick, is explained once and counts for nothing else.

    Parameters
    ----------
    courses : array, shape (tasks, ages, components)
        As in `ResponseProfile`.
    confusions : array, shape (tasks, tasks)
        How likely an effort at each row's task is to look like each column's.
    unasked : array, shape (other tasks, ages, components)
        The courses of tasks that the person may do at any time.
    """

    def __init__(self, courses: Floats, confusions: Floats, unasked: Floats) -> None:
        self._courses, self._chances = _kinds_of_effort(courses, confusions, unasked)
        self._span = (self._courses.shape[1] - 1) * AGE_STEP
        self._delays_seen = np.zeros(len(_DELAYS))
        self._count = 0
        self._prior = Wishes(0.0, 1.0)
        self._asked_at: Floats = np.empty(0)
        self._now = 0.0
        self._lights: list[float] = []  # The times of the columns of `_efforts`.
        self._wishes: Ints = np.array([_NOTHING])
        self._efforts: Ints = np.zeros((1, 0), int)  # Histories by lights; 0 is no effort.
        self._weights: Floats = np.ones(1)

    def begin(self, now: float, count: int, prior: Wishes, head_start: float = 0.0) -> None:
        """Start a choice among `count` items. Past efforts still fade, but speak for no item.

        Wishes are taken to have been forming for `head_start` seconds.
        """
        self._count, self._prior, self._now = count, prior, now
        self._asked_at = np.full(count, now - head_start)
        self._wishes = np.full(len(self._wishes), _NOTHING)

    def probabilities(self) -> Floats:
        """Of each item. The rest of 1 is that nothing is wanted."""
        return np.bincount(self._wishes + 1, self._weights, self._count + 1)[1:]

    def light(self, now: float, tasks: Mapping[int, int]) -> None:
        """These items light up now, each with the number of its task."""
        fading = sum(now - time >= self._span for time in self._lights)
        for kinds in self._efforts.T[:fading]:
            self._learn_delay(kinds)
        self._lights, self._efforts = self._lights[fading:], self._efforts[:, fading:]
        self._change_wishes(now, list(tasks))
        self._merge()
        task_of = np.full(self._count + 1, _NOTHING)
        task_of[list(tasks)] = list(tasks.values())
        weights = self._weights[:, None] * self._timed_chances()[task_of[self._wishes]]
        # The likeliest idle history always stays, as every later wish starts from one.
        ranks = weights.copy()
        ranks[np.where(self._wishes == _NOTHING, self._weights, -1).argmax(), 0] = np.inf
        kept = _largest(ranks.ravel())
        parents, kinds = np.divmod(kept, weights.shape[1])
        self._wishes = self._wishes[parents]
        self._efforts = np.column_stack([self._efforts[parents], kinds])
        self._weights = weights.ravel()[kept] / weights.ravel()[kept].sum()
        self._lights.append(now)

    def observe(self, tick: Tick) -> None:
        expected = np.zeros((len(self._weights), self._courses.shape[2]))
        for time, kinds in zip(self._lights, self._efforts.T, strict=True):
            if 0 <= tick.time - time < self._span:
                expected += self._courses[:, round((tick.time - time) / AGE_STEP)][kinds]
        fits = tick.weight * np.einsum("hc,hc->h", expected, tick.components - expected / 2)
        weights = self._weights * np.exp(fits - fits.max()) + 1e-300
        self._weights = weights / weights.sum()

    def _learn_delay(self, kinds: Ints) -> None:
        none, *others = np.bincount(kinds, self._weights, len(self._courses))
        if 1 - none >= _SURE:
            self._delays_seen *= 1 - 1 / _REMEMBERED_EFFORTS
            self._delays_seen += np.reshape(others, (-1, len(_DELAYS), len(_SIZES))).sum((0, 2))

    def _timed_chances(self) -> Floats:
        counts = self._delays_seen + _PRIOR_EFFORTS * np.array(list(_DELAYS.values()))
        by_kind = np.resize(np.repeat(counts / counts.sum(), len(_SIZES)), len(self._courses) - 1)
        chances: Floats = self._chances * np.append(1, by_kind)
        return chances

    def _change_wishes(self, now: float, lit: Sequence[int]) -> None:
        """A new wish shows no sooner than its item lights up, so that is when it is entered."""
        is_idle = self._wishes == _NOTHING
        lasting = np.exp((self._now - now) / self._prior.memory)
        parents, wishes = [np.arange(len(is_idle))], [self._wishes]
        weights = [np.where(is_idle, 1, lasting) * self._weights]
        for item in lit:
            odds = self._prior.rate / self._count * (now - self._asked_at[item])
            parents.append(np.flatnonzero(is_idle))
            wishes.append(np.full(len(parents[-1]), item))
            weights.append(odds * self._weights[is_idle])
            self._asked_at[item] = now
        self._now, self._efforts = now, self._efforts[np.concatenate(parents)]
        self._wishes, self._weights = np.concatenate(wishes), np.concatenate(weights)

    def _merge(self) -> None:
        """Histories that differed only in what has faded are one."""
        rows = np.column_stack([self._wishes, self._efforts]).astype(np.int16)
        keys = rows.view(f"V{rows.itemsize * rows.shape[1]}").ravel()
        _, firsts, groups = np.unique(keys, return_index=True, return_inverse=True)
        self._wishes, self._efforts = self._wishes[firsts], self._efforts[firsts]
        self._weights = np.bincount(groups, self._weights)


def _kinds_of_effort(courses: Floats, confusions: Floats, unasked: Floats) -> tuple[Floats, Floats]:
    """Kinds by ages by components, and tasks by kinds: each kind's chance when a task is asked for.

    Kind 0 is no effort. The delay's own chance is left out, as it is learned.
    The last row of chances is for when none is asked for.
    """
    longest = round(max(_DELAYS) / AGE_STEP)
    kinds = [np.zeros((courses.shape[1] + longest, courses.shape[2]))]
    chances = [np.append(np.full(len(courses), _MISSED), 1.0)]
    answers = (1 - _MISSED) * confusions / confusions.sum(axis=1, keepdims=True)
    by_task = [np.append(column, 0.0) for column in answers.T]
    by_task += [_UNASKED * chances[0]] * len(unasked)
    for course, task_chances in zip([*courses, *unasked], by_task, strict=True):
        for delay in _DELAYS:
            shift = round(delay / AGE_STEP)
            for size, size_chance in _SIZES.items():
                kinds.append(size * np.pad(course, ((shift, longest - shift), (0, 0))))
                chances.append(size_chance * task_chances)
    return np.array(kinds), np.array(chances).T


def _largest(weights: Floats) -> Ints:
    possible = np.flatnonzero(weights)
    largest: Ints = possible[np.argsort(-weights[possible], kind="stable")[:_MOST_HISTORIES]]
    return largest
