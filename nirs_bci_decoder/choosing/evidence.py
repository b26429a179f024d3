"""The signals in use: how like an effort they look after each light, as the noise changes."""

from collections import deque
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from nirs_bci_core.arrays import Bools, Floats
from nirs_bci_decoder.choosing.ballot import Sign
from nirs_bci_decoder.choosing.noise import ORDER, REMEMBERED_TICKS, Noise
from nirs_bci_decoder.choosing.profile import DELAYS, LONGEST_EFFORT, ResponseProfile, signals_of
from nirs_bci_decoder.choosing.response import EVOKED, Curves, Effort, Moments
from nirs_bci_decoder.choosing.ticks import NoisyChannels, Scaler, Slopes

# An effort may be smaller or larger than usual, or be left out.
_SIZES, _SIZE_CHANCES, _MISSED = np.array([0.35, 0.75, 1.15]), np.array([0.1, 0.45, 0.45]), 0.07
_PRIOR_EFFORTS = 3.0  # For which the chances in `DELAYS` count.
# A task that may come at any time: its chance near one light, and seconds from that light.
_UNASKED, _UNASKED_DELAYS = 0.05, np.arange(-4.0, 5.0)
# No larger d' is counted on, since a strong response may be half the size on another day.
_MOST_SEPARATION = 3.0
_HISTORY_SPANS = 16  # The ticks of so many responses, end to end, are kept.
# The variance so far counts for so many spans: as a day begins, and at most.
_LEAST_VARIANCE_SPANS, _MOST_VARIANCE_SPANS = 2, 16
_SOONEST_REFIT, _LATEST_REFIT = 15, 90  # Ticks. The noise is fitted most often as a day begins.


class Tick(NamedTuple):
    time: float
    slopes: Floats  # Scaled.
    innovations: Floats
    weight: float
    matches: Floats  # Tasks by ages: the innovations on the courses that were known then.


class Evidence:
    """Turns samples into ticks, and ticks into a likelihood ratio for each light.

    Attributes
    ----------
    profile : ResponseProfile
    courses : array, shape (tasks, ages, innovations)
    noise_ticks, variances : array
        As in `ResponseProfile`, brought up to date.
    discounted : tuple of int
        The channels that the newest tick left out, though training had them.
    """

    def __init__(self, profile: ResponseProfile, rate: float, channels: int) -> None:
        self.curves, self._rate, self._channels = Curves(profile.durations, rate), rate, channels
        self.noise_ticks, self.variances = profile.noise, profile.variances
        self.noise = Noise(profile.noise, profile.is_short)
        self.history_time = _HISTORY_SPANS * self.curves.span
        self._signals = signals_of(profile.channels)
        self.discounted: tuple[int, ...] = ()
        self.use(profile)
        self.restart()

    def use(self, profile: ResponseProfile) -> None:
        self.profile, self._moments = profile, profile.trained.plus(profile.learned)
        patterns = self._moments.patterns(self.noise)
        self.courses = self.curves.courses(patterns)
        self._evoked = self.curves.table[EVOKED] @ patterns
        self._overlaps = np.einsum("jas,kbs->jakb", self.courses, self.courses, optimize=True)
        self._separations = np.array(profile.separations)
        delays = profile.delays + _PRIOR_EFFORTS * np.array(list(DELAYS.values()))
        self._delay_chances = delays / delays.sum()

    def restart(self) -> None:
        self._slopes = Slopes(self._rate, self._channels)
        self._screen = NoisyChannels(self.profile.roughness)
        self._scaler = Scaler(self.profile.sizes)
        self._past = np.zeros((ORDER, len(self._signals)))
        self._ticks: deque[Tick] = deque()
        self._lights: deque[float] = deque()
        self._count = self._refitted_at = 0
        self._noise_until = -np.inf

    def slopes(
        self, first_sample: int, values: Floats, usable: Bools
    ) -> list[tuple[float, Floats]]:
        """The ticks that these samples complete, for `take`."""
        rows, slopes = self._slopes.push(values, usable)
        return list(zip(((first_sample + rows) / self._rate).tolist(), slopes, strict=True))

    def note_light(self, time: float) -> None:
        if time not in self._lights:
            self._lights.append(time)

    def take(self, time: float, slopes: Floats) -> None:
        screened = self._screen.push(slopes)
        if self._count:
            is_out = np.isnan(screened) & np.isfinite(self.profile.roughness)
            self.discounted = tuple(np.flatnonzero(is_out[::2]).tolist())
        scaled = self._scaler.push(screened[self._signals])
        self._past, innovations, weight = self.noise.step(self._past, scaled)
        while self._ticks and self._ticks[0].time < time - self.history_time:
            self._ticks.popleft()
        while self._lights and self._lights[0] < time - self.history_time - self.curves.span:
            self._lights.popleft()
        ages = time - np.array([at for at in self._lights if at > time - self.curves.span])
        own = innovations - self._evoked[self.curves.rows(ages)].sum(axis=0)
        self._ticks.append(Tick(time, scaled, innovations, weight, self.courses @ own))
        self._count += 1

    def weigh(
        self,
        lights: Sequence[Sign],
        tasks: Sequence[int],
        known: Sequence[Effort],
        unasked: Sequence[int],
    ) -> None:
        """Bring the ratios of these lights up to date, less what the `known` efforts explain."""
        onsets = np.array([light.time for light in lights])
        ticks = self._since(onsets.min() + _UNASKED_DELAYS[0])
        if not ticks:
            return
        delays = np.array([*DELAYS, *(_UNASKED_DELAYS if unasked else ())])
        outputs, energies = self._scores(ticks, known, (onsets[:, None] + delays).ravel())
        scores = outputs / np.sqrt(self.variances)[:, None]
        sizes = np.minimum(self._separations, _MOST_SEPARATION)[:, None, None] * _SIZES
        logs = sizes * scores[..., None] - sizes**2 * energies[..., None] / 2
        shape = (-1, len(lights), len(delays))
        ratios = (np.exp(np.clip(logs, -200, 200)) @ _SIZE_CHANCES).reshape(shape)
        asked = ratios[tasks, np.arange(len(lights)), : len(DELAYS)]
        efforts = (1 - _MISSED) * self._delay_chances * asked
        if unasked:
            others = ratios[list(unasked), :, len(DELAYS) :].mean(axis=(0, 2))
            efforts /= (1 - _UNASKED + _UNASKED * others)[:, None]
        totals = _MISSED + efforts.sum(axis=1)
        own = scores.reshape(shape)[tasks, np.arange(len(lights)), : len(DELAYS)]
        for light, chances, total, score in zip(lights, efforts, totals, own, strict=True):
            light.log_ratio, light.efforts = float(np.log(total)), chances / total
            light.score = float(score @ self._delay_chances)

    @property
    def is_due(self) -> bool:
        """Whether to `refit`."""
        interval = min(max(self._count / 4, _SOONEST_REFIT), _LATEST_REFIT)
        return self._count - self._refitted_at >= interval

    def refit(self, efforts: Sequence[Effort]) -> None:
        """Learn the noise, and the scores' variance, from what `efforts` leave of the new ticks."""
        self._refitted_at = self._count
        span = self.curves.span
        ticks = self._since(self._noise_until - span)
        times = np.array([tick.time for tick in ticks])
        # A time without signal must not push out what is known of the noise.
        is_new = np.array([tick.time > self._noise_until and tick.weight > 0 for tick in ticks])
        self._noise_until = times[-1]
        if not is_new.any():
            return
        residuals = np.array([tick.slopes for tick in ticks])
        residuals -= self._design(times, efforts) @ self._moments.slope_patterns()
        noise_ticks = np.vstack([self.noise_ticks, residuals[is_new].astype(np.float32)])
        self.noise_ticks = noise_ticks[-REMEMBERED_TICKS:]
        self.noise = Noise(self.noise_ticks, self.profile.is_short)
        outputs, energies = self._scores(ticks, efforts, times[times <= times[-1] - span])
        so_far = min(_LEAST_VARIANCE_SPANS * span + self._count / 2, _MOST_VARIANCE_SPANS * span)
        squares = so_far * self.variances + (outputs**2).sum(axis=1)
        self.variances = squares / (so_far + energies.sum(axis=1))
        self.use(self.profile)

    def moments(self, start: float, stop: float, efforts: Sequence[Effort]) -> Moments | None:
        """Of the ticks between these times, if there are any."""
        ticks = [tick for tick in self._since(start) if tick.time < stop]
        if not ticks:
            return None
        times, slopes, innovations, weights, _ = map(np.array, zip(*ticks, strict=True))
        return Moments.of(self._design(times, efforts), weights, innovations, slopes)

    def trained_scores(self, task: int, onsets: Floats) -> Floats:
        """Of efforts at these times, by what the cued trials alone taught."""
        ticks = self._since(onsets.min())
        if not ticks:
            return np.zeros(len(onsets))
        times, _, innovations, weights, _ = map(np.array, zip(*ticks, strict=True))
        courses = self.curves.courses(self.profile.trained.patterns(self.noise))[[task]]
        matches = np.inner(innovations, courses)
        outputs, _ = self.curves.scores(times, matches, weights, courses, onsets)
        scores: Floats = outputs[0] / np.sqrt(self.variances[task])
        return scores

    def _design(self, times: Floats, efforts: Sequence[Effort]) -> Floats:
        return self.curves.design(times, [*efforts, *(Effort(at, EVOKED) for at in self._lights)])

    def _since(self, time: float) -> list[Tick]:
        return [tick for tick in self._ticks if tick.time >= time]

    def _scores(
        self, ticks: Sequence[Tick], known: Sequence[Effort], onsets: Floats
    ) -> tuple[Floats, Floats]:
        times, weights = np.array([(tick.time, tick.weight) for tick in ticks]).T
        matches = np.array([tick.matches for tick in ticks])
        sizes = self._separations * np.sqrt(self.variances)
        for onset, task, size in known:
            if times[0] - self.curves.span < onset < times[-1]:
                overlaps = self._overlaps[task, self.curves.rows(times - onset)]
                matches -= size * sizes[task] * overlaps
        return self.curves.scores(times, matches, weights, self.courses, onsets)


def try_out(profile: ResponseProfile, rate: float, channels: int) -> None:
    """Raise ValueError or LookupError now, if a damaged file would fail later."""
    if not all(0 < duration <= LONGEST_EFFORT for duration in profile.durations):
        raise ValueError("its efforts have an impossible length")
    evidence, light = Evidence(profile, rate, channels), Sign(0, 0.0, 1.0, 1.0)
    for time in range(ORDER):
        evidence.take(time, np.ones(2 * channels))
    evidence.weigh([light], [len(profile.tasks) - 1], [], range(len(profile.tasks)))
    parts = (light.log_ratio, *profile.trained, *profile.learned, profile.separations)
    if not all(np.isfinite(part).all() for part in parts):
        raise ValueError("its response profile holds impossible numbers")
