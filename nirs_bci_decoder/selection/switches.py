"""Presses as evidence for the item that is lit, weighted by how reliable they have been."""

import math
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass

from nirs_bci_decoder.method import Step
from nirs_bci_decoder.model import Model

DECISIVE = 15.0  # The log odds of a reliable press, which picks at once.
_RELIABLE_RATE = 4 / 3600  # Stray presses a second.
_BOUNCE = 1.0  # Seconds after a press in which more belong to it.
_SAME_WISH = 120.0  # Seconds within which presses for one item are taken to go together.
_PRIOR_TIME = 600.0  # Seconds of use that weigh as much as what training said of strays.
_LEAST_SPAN = 30.0  # Seconds over which a rate is counted, so that two presses do not make a storm.
_MEMORY = 0.8  # What is left of the hits and misses after each pick.
_USUAL_EEG_STRAYS = 2.0  # A minute.


@dataclass
class _Light:
    onset: float
    items: Sequence[int]
    is_pressed: bool = False
    is_over: bool = False


@dataclass(eq=False)
class _Press:
    time: float
    items: Sequence[int] = ()  # Those that were lit, while their choice is open.


class Switch:
    """Every press is a stray one, until it leads to a pick that is not undone.

    Parameters
    ----------
    window : float
        The usual seconds from one light to the next.
    latency : float
        Seconds by which a press is known later than it was made.
    stray_rate : float
        Unwanted presses a second, as expected before any use.
    """

    def __init__(self, window: float, latency: float = 0.0, stray_rate: float = 0.0) -> None:
        self._window, self._latency, self._prior_rate = window, latency, stray_rate
        self._pending: list[float] = []
        self._lights: deque[_Light] = deque(maxlen=100)
        self._strays: deque[_Press] = deque(maxlen=40)
        self._picking: deque[list[_Press]] = deque(maxlen=20)  # The presses behind each pick.
        self._hits = self._misses = 0.0
        self._pressed_at = -math.inf

    def is_decisive(self, now: float) -> bool:
        """Whether the person uses it, and one press is enough."""
        return self._misses < self._hits + 1.5 and not self.is_erratic(now)

    def is_erratic(self, now: float) -> bool:
        return self._stray_rate(now) > _RELIABLE_RATE

    def press(self, now: float) -> None:
        if now - self._pressed_at >= _BOUNCE:
            self._pressed_at = now
            self._pending.append(now - self._latency)

    def light(self, onset: float, items: Sequence[int]) -> None:
        self._lights.append(_Light(onset, items))

    def weigh(self, now: float) -> dict[int, float]:
        """What has become known: for some items, the log odds against wanting nothing."""
        evidence: dict[int, float] = {}
        hit_rate = self._hits / (self._hits + self._misses + 1)
        for time in self._pending:
            light = next((each for each in reversed(self._lights) if each.onset <= time), None)
            if light is None or light.is_pressed or light.is_over:
                self._strays.append(_Press(time))
                continue
            rate = self._stray_rate(time, light.items)
            odds = max(hit_rate, 0.5) / -math.expm1(-max(rate, _RELIABLE_RATE) * self._window)
            strength = DECISIVE if rate <= _RELIABLE_RATE else max(0.0, math.log(odds))
            evidence |= dict.fromkeys(light.items, strength)
            light.is_pressed = True
            self._strays.append(_Press(time, light.items))
        self._pending.clear()
        # A muscle can fail at any time, and then its silence must not drown the other evidence.
        miss = math.log1p(-hit_rate * math.exp(min(0.0, self._pressed_at - now) / _SAME_WISH))
        is_followed = False
        for light in reversed(self._lights):
            if light.is_over:
                break
            if is_followed:
                light.is_over = True
                for item in () if light.is_pressed else light.items:
                    evidence[item] = evidence.get(item, 0.0) + miss
            is_followed = light.onset <= now - self._latency
        return evidence

    def end(self, picked: int | None = None) -> None:
        """The choice is over, with or without a pick."""
        if picked is not None:
            presses = [each for each in self._strays if picked in each.items]
            for press in presses:
                self._strays.remove(press)
            self._picking.append(presses)
            since = presses[0].time if presses else math.inf
            missed = sum(
                picked in light.items and light.is_over and not light.is_pressed
                for light in self._lights
                if light.onset > since
            )
            self._hits = _MEMORY * self._hits + min(len(presses), 3)
            self._misses = _MEMORY * self._misses + (min(missed, 3) if presses else 1)
        for press in self._strays:
            press.items = ()
        self._lights.clear()
        self._pending.clear()

    def undo(self, picks_ago: int) -> None:
        if picks_ago <= len(self._picking):
            self._strays.extend(_Press(each.time) for each in self._picking[-picks_ago])

    def _stray_rate(self, now: float, lit: Sequence[int] = ()) -> float:
        """The highest over any recent span. One slip is forgiven, as are tries for what is lit."""
        ages = sorted(
            max(0.0, now - press.time)
            for press in self._strays
            if now - press.time > _SAME_WISH or not set(press.items) & set(lit)
        )
        rates = (count / (age + _LEAST_SPAN) for count, age in enumerate(ages))
        # Silence may only mean that the source is off, so it never makes a noisy one decisive.
        least = min(self._prior_rate, 2 * _RELIABLE_RATE)
        return max([least, self._prior_rate * _PRIOR_TIME / (_PRIOR_TIME + now), *rates])


def best_eeg_task(model: Model, tasks: Sequence[str]) -> tuple[str, float]:
    """The best detected of `tasks`, and the seconds that its detection takes."""
    scored = [each for each in (model.verdict.tasks if model.verdict else ()) if each.task in tasks]
    best = max(scored, key=lambda each: each.detected, default=None)
    return (best.task, best.delay or 0.0) if best else (tasks[0], 0.0)


class EegSwitch(Switch):
    """Each detection of an EEG model's best task is a press."""

    def __init__(self, model: Model, tasks: Sequence[str], window: float) -> None:
        self.task, delay = best_eeg_task(model, tasks)
        verdict = model.verdict if model.verdict and model.verdict.is_known else None
        # A short calibration cannot show that detections are rarer than this.
        strays = max(verdict.false_per_minute, 0.5) if verdict else _USUAL_EEG_STRAYS
        super().__init__(window, max(0.0, delay - window / 2), strays / 60)
        self._is_on = True

    def hear(self, now: float, step: Step) -> None:
        was_on, self._is_on = self._is_on, step.label == self.task
        if self._is_on and not was_on:
            self.press(now)
