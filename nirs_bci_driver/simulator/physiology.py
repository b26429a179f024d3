"""The light that comes out of a simulated head.

Sizes are deviations of HbO in µM on a long channel, unless they say otherwise.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from nirs_bci_core.arrays import Floats
from nirs_bci_core.labels import REST
from nirs_bci_driver.beer_lambert import DEFAULT_PATHLENGTH_FACTOR, absorption
from nirs_bci_driver.simulator.head import Head
from nirs_bci_driver.simulator.randomness import Rhythm, Wander, generator
from nirs_bci_driver.simulator.settings import SimulatorSettings

_PULSE, _BREATHING, _MAYER = 0.22, 0.08, 0.15
# Slow waves, as their period in seconds and their size.
_BODY_WAVES = ((12.0, 0.12), (60.0, 0.22))
_SCALP_WAVES = ((8.0, 0.07), (40.0, 0.12))
_BRAIN_WAVES = ((4.0, 0.07), (20.0, 0.10))
_SCALP_HBR_RATIO = 0.1
_AROUSAL = 0.15  # Any effort also flushes the scalp.
_BREATH_HOLD = np.array([-1.5, 0.3])  # HbO and HbR.
# In optical density.
_SENSOR_NOISE = 0.004  # At 10 Hz.
_CONTACT_DRIFT = 0.008
_SPIKE, _SPIKE_SHIFT = 0.12, 0.015

# The background is always made in blocks of this size, so it is the same however it is read.
_BLOCK = 256
# Seconds after which a response has died away.
AFTERMATH = 60.0
_RESPONSE_TIMES = np.linspace(0, 40, 401)


@dataclass
class Effort:
    """A task as it is really done, in seconds of sample time. Its end may still change."""

    label: str
    onset: float
    end: float
    number: int
    is_answer: bool = False  # To an item that lit up, and not to a cue.


def _step_response() -> Floats:
    """The double-gamma response to a lasting task, which is steepest at 5 s and peaks at 1."""
    t = _RESPONSE_TIMES
    step = np.cumsum(np.exp(-t) * (t**5 / math.factorial(5) - t**15 / math.factorial(15) / 6))
    response: Floats = step / step.max()
    return response


_STEP_RESPONSE = _step_response()


def _response(times: Floats, onset: float, end: float, time_to_peak: float) -> Floats:
    pace = 5 / time_to_peak
    rise = np.interp((times - onset) * pace, _RESPONSE_TIMES, _STEP_RESPONSE)
    fall = np.interp((times - max(onset, end)) * pace, _RESPONSE_TIMES, _STEP_RESPONSE)
    response: Floats = rise - fall
    return response


class NirsSignal:
    def __init__(self, head: Head, rate: float, settings: SimulatorSettings) -> None:
        self._head = head
        self._settings = settings
        self._run = (settings.participant, settings.day, settings.seed)
        path = head.montage.separations * DEFAULT_PATHLENGTH_FACTOR
        # Density per µM of HbO and of HbR, each as channels by wavelengths.
        self._hbo, self._hbr = absorption(head.montage.wavelengths).T[:, None] * path[:, None]
        self._brightness = 0.3 * head.tint / head.dimness[:, None]
        self._background = _Background(head, rate, settings, self._hbo, self._hbr)
        self._waiting: Floats = np.empty((0, *self._hbo.shape))
        self._traits: dict[int, list[tuple[float, float, Floats]]] = {}

    def read(self, times: Floats, efforts: Sequence[Effort]) -> Floats:
        """Light at the next samples, whose times are given."""
        blocks = range(math.ceil((len(times) - len(self._waiting)) / _BLOCK))
        if blocks:
            fresh = [self._background.next_block() for _ in blocks]
            self._waiting = np.concatenate([self._waiting, *fresh])
        density, self._waiting = self._waiting[: len(times)], self._waiting[len(times) :]
        self._traits = {e.number: self._traits.get(e.number) or self._parts(e) for e in efforts}
        for effort in efforts:
            rows = slice(*np.searchsorted(times, [effort.onset, effort.end + AFTERMATH]))
            for lag, time_to_peak, pattern in self._traits[effort.number]:
                course = _response(times[rows], effort.onset + lag, effort.end + lag, time_to_peak)
                density[rows] += course[:, None, None] * pattern
        light: Floats = self._brightness * np.exp(-density)
        return light

    def _parts(self, effort: Effort) -> list[tuple[float, float, Floats]]:
        """The lag, time to peak and density of each part of this one effort's response."""
        head, random = self._head, generator("effort", *self._run, effort.number)
        lag = random.uniform(0.2, 0.8)
        time_to_peak = head.time_to_peak * float(np.clip(random.lognormal(0, 0.1), 0.8, 1.2))
        parts = []
        if effort.label != REST:
            size = random.lognormal(0, 0.25) * random.lognormal(0, 0.1, len(head.montage))
            hbo = (size * head.pattern(effort.label))[:, None]
            flush = _AROUSAL * random.lognormal(0, 0.5) * self._settings.response
            parts = [
                (lag, time_to_peak, hbo * self._hbo),
                (lag + 1, time_to_peak, hbo * head.hbr_ratio[:, None] * self._hbr),
                (lag, 7.0, flush * head.scalp_gain[:, None] * self._hbo),
            ]
        if self._settings.breath_held_in_tasks:
            parts.append((lag, 7.0, _breath_hold(head, random, self._hbo, self._hbr)))
        return parts


def _breath_hold(head: Head, random: np.random.Generator, hbo: Floats, hbr: Floats) -> Floats:
    size = random.lognormal(0, 0.35) * head.scalp_gain[:, None]
    density: Floats = size * (_BREATH_HOLD[0] * hbo + _BREATH_HOLD[1] * hbr)
    return density


class _Background:
    """The optical density of a participant at rest."""

    def __init__(
        self, head: Head, rate: float, settings: SimulatorSettings, hbo: Floats, hbr: Floats
    ) -> None:
        self._head, self._rate, self._settings = head, rate, settings
        self._hbo, self._hbr = hbo, hbr
        self._sample = 0
        run, count = (settings.participant, settings.day, settings.seed), len(head.montage)
        self._random = random = generator("background", *run)
        self._pulse = Rhythm(random, head.pulse_rate, 0.05, rate)
        self._breathing = Rhythm(random, head.breathing_rate, 0.12, rate)
        self._mayer = Rhythm(random, head.mayer_rate, 0.15, rate)
        self._body = [(Wander(random, period, 1), size) for period, size in _BODY_WAVES]
        self._scalp = [(Wander(random, period, count), size) for period, size in _SCALP_WAVES]
        self._brain = [(Wander(random, period, count), size) for period, size in _BRAIN_WAVES]
        self._contact = Wander(random, 200.0, hbo.size)
        self._scalp_blur, self._brain_blur = head.blur(0.035), head.blur(0.014)
        self._spikes = _Mishaps(generator("motion", *run), settings.motion_spikes)
        self._holds = _Mishaps(generator("breath", *run), settings.breath_holds)
        self._shift: Floats = np.zeros((count, 1))

    def next_block(self) -> Floats:
        times = np.arange(self._sample, self._sample + _BLOCK) / self._rate
        self._sample += _BLOCK
        head = self._head
        held, holding = self._breath_holds(times)
        rhythms = _BREATHING * self._breathing.at(times) * ~holding + _MAYER * self._mayer.at(times)
        scalp = rhythms[:, None] + _waves(self._body, times)
        scalp = (scalp + _waves(self._scalp, times) @ self._scalp_blur) * head.scalp_gain
        scalp += _PULSE * self._pulse.at(times)[:, None] * head.pulse_gain
        brain = _waves(self._brain, times) @ self._brain_blur * head.brain_gain
        hbo, hbr = scalp + brain, _SCALP_HBR_RATIO * scalp + head.hbr_ratio * brain
        density = hbo[:, :, None] * self._hbo + hbr[:, :, None] * self._hbr
        density += _CONTACT_DRIFT * self._contact.at(times).reshape(density.shape)
        noise = _SENSOR_NOISE * math.sqrt(self._rate / 10) * head.dimness[:, None]
        density += noise * self._random.standard_normal(density.shape)
        drift = self._settings.drift / 3600 * times[:, None, None] * self._hbo
        block: Floats = self._settings.noise * density + drift + held + self._motion(times)
        return block

    def _breath_holds(self, times: Floats) -> tuple[Floats, Floats]:
        density, holding = np.zeros((len(times), 1, 1)), np.zeros(len(times), bool)
        for onset, random in self._holds.during(times, AFTERMATH + 20):
            end = onset + random.uniform(10, 20)
            pattern = _breath_hold(self._head, random, self._hbo, self._hbr)
            density = density + _response(times, onset, end, 7.0)[:, None, None] * pattern
            holding |= (times >= onset) & (times < end)
        return density, holding

    def _motion(self, times: Floats) -> Floats:
        """A jolt dims or brightens all wavelengths alike, and some optodes settle elsewhere."""
        count = len(self._shift)
        density: Floats = np.repeat(self._shift[None], len(times), axis=0)
        for onset, random in self._spikes.during(times, 15):
            moved = (random.random(count) < random.uniform(0.3, 0.9))[:, None]
            jolt, shift = random.standard_normal((2, count, 1)) * moved
            age = np.maximum(0, times - onset)[:, None, None] / random.uniform(0.2, 0.6)
            density += _SPIKE * jolt * age * np.exp(1 - age)
            if onset > times[0] - 1 / self._rate:
                density += _SPIKE_SHIFT * shift * (age > 0)
                self._shift = self._shift + _SPIKE_SHIFT * shift
        return density


def _waves(waves: list[tuple[Wander, float]], times: Floats) -> Floats:
    total: Floats = np.sum([size * wander.at(times) for wander, size in waves], axis=0)
    return total


class _Mishaps:
    """Things that happen at random times, each with randomness of its own."""

    def __init__(self, random: np.random.Generator, per_minute: float) -> None:
        self._random = random
        self._interval = 60 / per_minute if per_minute else math.inf
        self._next = self._interval * random.uniform(0.3, 1.0)
        self._recent: list[tuple[float, int]] = []

    def during(self, times: Floats, length: float) -> list[tuple[float, np.random.Generator]]:
        """The onsets of those that reach into `times`."""
        while self._next <= times[-1]:
            self._recent.append((self._next, int(self._random.integers(2**32))))
            self._next += self._interval * self._random.gamma(3, 1 / 3)
        self._recent = [each for each in self._recent if each[0] + length > times[0]]
        return [(onset, generator(seed)) for onset, seed in self._recent]
