"""Learning a response profile from cued trials, and how well held-out trials bear it out."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from nirs_bci_core.arrays import Bools, Floats, Ints
from nirs_bci_core.lights import lights_of
from nirs_bci_core.montage import Kind
from nirs_bci_core.recording import Recording, task_names
from nirs_bci_decoder.choosing.noise import ORDER, REMEMBERED_TICKS, Noise
from nirs_bci_decoder.choosing.profile import DELAYS, LONGEST_EFFORT, ResponseProfile, signals_of
from nirs_bci_decoder.choosing.response import EVOKED, Curves, Effort, Moments
from nirs_bci_decoder.choosing.ticks import Scaler, Slopes, typical_size

_MOST_STRETCH = 1.4  # Of an effort's length, beside that in an older profile.
_FOLDS, _FEWEST_TRIALS = 8, 2
# Channels. Of a larger montage, those that respond most are used.
_MOST_LONG, _MOST_SHORT = 100, 28
_OLD_SHARE = 0.5  # For which an earlier day's trials count.
_MOST_COUNTED_TRIALS = 20.0  # Beyond these, a d' differs more between days than it is unsure.
_BETWEEN_RUNS = 200.0  # Seconds, so that no response reaches from one run into the next.
# By luck, a cross-validated mean has a deviation of about 1.4 standard errors.
_CROSS_VALIDATION_LUCK = 1.4


class Separation(NamedTuple):
    """How far one effort stands from none, in standard deviations (d'), on held-out trials."""

    value: float
    error: float  # The standard error of `value`.
    trials: int


class Table(NamedTuple):
    """Runs end to end. Each stretch without a gap begins with ticks of NaN."""

    times: Floats
    slopes: Floats  # Ticks by the signals of all channels.
    efforts: list[Effort]  # The cued ones, and every light as `EVOKED`.
    is_short: Bools  # For each channel.
    tasks: tuple[str, ...]
    durations: tuple[float, ...]
    rate: float


def fit_profile(
    runs: Sequence[Recording], old: ResponseProfile | None = None
) -> ResponseProfile | None:
    """From runs in one channel order, on top of `old`; None for EEG, or without short trials."""
    base = _if_alike(old, runs)
    table = _tabulate(runs, base)
    return fit_table(table, base)[0] if table else old


def separations(
    runs: Sequence[Recording], old: ResponseProfile | None = None
) -> dict[str, Separation]:
    """For each task of the runs, whatever their order. Empty where nothing can be fitted."""
    base = _if_alike(old, runs)
    table = _tabulate(runs, base)
    return fit_table(table, base)[1] if table else {}


def fit_table(
    table: Table, old: ResponseProfile | None = None, folds: int = _FOLDS
) -> tuple[ResponseProfile, dict[str, Separation]]:
    fit = _Fit(table, old)
    held_out, variances = fit.cross_validate(folds)
    scores = np.zeros((2, len(table.tasks)))
    for task, (value, _, trials) in held_out.items():
        count = min(trials / _CROSS_VALIDATION_LUCK**2, _MOST_COUNTED_TRIALS)
        scores[:, table.tasks.index(task)] = value * count, count
    if old:
        before = old.trained_scores + old.learned_scores
        scores += _OLD_SHARE * before * np.minimum(1, _MOST_COUNTED_TRIALS / (before[1] + 1e-9))
    everywhere = np.ones(len(table.times), bool)
    noise_ticks = fit.noise_ticks(everywhere)
    trained = fit.moments(everywhere, *Noise(noise_ticks, fit.is_short).innovations(fit.ticks))
    profile = ResponseProfile(
        table.tasks,
        table.durations,
        fit.channels,
        fit.is_short,
        sizes=typical_size(fit.slopes),
        roughness=typical_size(np.diff(table.slopes, axis=0)),
        noise=noise_ticks.astype(np.float32),
        trained=trained,
        learned=trained.times(0),
        trained_scores=scores,
        learned_scores=0 * scores,
        variances=variances,
        delays=np.zeros(len(DELAYS)),
    )
    return profile, held_out


class _Fit:
    """The noise and the responses, from any part of a table and from what was known before."""

    def __init__(self, table: Table, old: ResponseProfile | None) -> None:
        self._table, self._old = table, old
        self._curves = Curves(table.durations, table.rate)
        self._design = self._curves.design(table.times, table.efforts)
        self.channels = old.channels if old else _channels_to_use(table, self._design)
        self.is_short = old.is_short if old else table.is_short[self.channels].repeat(2)
        self.slopes = table.slopes[:, signals_of(self.channels)]
        runs = np.split(self.slopes, np.flatnonzero(np.diff(table.times) >= _BETWEEN_RUNS) + 1)
        self.ticks = np.vstack([list(map(Scaler(typical_size(run)).push, run)) for run in runs])

    def moments(self, kept: Bools, innovations: Floats, weights: Floats) -> Moments:
        moments, old = Moments.of(self._design, weights * kept, innovations, self.ticks), self._old
        return moments.plus(old.trained.plus(old.learned), _OLD_SHARE) if old else moments

    def noise_ticks(self, kept: Bools) -> Floats:
        is_known = np.isfinite(self.ticks).any(axis=1)
        moments = self.moments(kept, np.zeros((len(kept), 1)), 1.0 * is_known)
        residuals = self.ticks - self._design @ moments.slope_patterns()
        residuals[~kept] = np.nan
        return np.vstack([*([self._old.noise] if self._old else []), residuals])[-REMEMBERED_TICKS:]

    def cross_validate(self, folds: int) -> tuple[dict[str, Separation], Floats]:
        """Each task's d' and its filter's variance, by fits that have not seen what they score."""
        table, curves = self._table, self._curves
        cued = [effort for effort in table.efforts if effort.task != EVOKED]
        cuts = [part[0] for part in np.array_split([e.onset for e in cued], min(folds, len(cued)))]
        at_cues, anywhere = [], []
        for start, stop in pairwise([-np.inf, *cuts[1:], np.inf]):
            near = (table.times >= start) & (table.times < stop + curves.span)
            noise = Noise(self.noise_ticks(~near), self.is_short)
            innovations, weights = noise.innovations(self.ticks)
            patterns = self.moments(~near, innovations, weights).patterns(noise)
            times, courses = table.times[near], curves.courses(patterns)
            own = np.array([effort.onset for effort in cued if start <= effort.onset < stop])
            onsets = np.concatenate([own, times[times < stop]])
            # The output for the data, and for the responses that were expected in them.
            (found, energies), (expected, _) = (
                curves.scores(times, np.inner(each, courses), weights[near], courses, onsets)
                for each in (innovations[near], self._design[near] @ patterns)
            )
            norms = curves.norms(patterns)[:, None]
            at_cues.append(
                np.array([found - expected + norms * energies, energies])[..., : len(own)]
            )
            anywhere.append(np.array([found, expected, energies])[..., len(own) :])
        found, expected, energies = np.concatenate(anywhere, axis=2)
        gains = np.maximum((found * expected).sum(axis=1) / ((expected**2).sum(axis=1) + 1e-12), 0)
        left = found - gains[:, None] * expected
        variances = ((left**2).sum(axis=1) + 1) / (energies.sum(axis=1) + 1)
        held_out, by_cue = {}, np.concatenate(at_cues, axis=2)
        for task, name in enumerate(table.tasks):
            if count := sum(is_own := [effort.task == task for effort in cued]):
                output, energy = by_cue[:, task, is_own].sum(axis=1)
                value = float(output / (energy + 1e-9) / np.sqrt(variances[task]))
                held_out[name] = Separation(value, _CROSS_VALIDATION_LUCK / count**0.5, count)
        return held_out, variances


def _durations(runs: Sequence[Recording]) -> dict[str, float]:
    trials = [trial for run in runs for trial in run.trials]
    return {
        task: float(np.median([trial.duration for trial in trials if trial.label == task]))
        for task in task_names(runs)
    }


def _if_alike(old: ResponseProfile | None, runs: Sequence[Recording]) -> ResponseProfile | None:
    """Efforts of another length have another response, so they start a new profile."""
    known = dict(zip(old.tasks, old.durations, strict=True)) if old else {}
    ratios = [known.get(task, 0) / max(length, 1e-9) for task, length in _durations(runs).items()]
    return old if all(1 / _MOST_STRETCH <= ratio <= _MOST_STRETCH for ratio in ratios) else None


def _tabulate(runs: Sequence[Recording], old: ResponseProfile | None) -> Table | None:
    first = runs[0]
    durations = dict(zip(old.tasks, old.durations, strict=True)) if old else _durations(runs)
    tasks = tuple(task for task, length in durations.items() if 0 < length <= LONGEST_EFFORT)
    if first.kind is not Kind.HEMOGLOBIN or first.montage.is_short.all():
        return None
    times, slopes, efforts, zero = [], [], [], 0.0
    # In an order of their own, so that the order in which they are given changes nothing.
    for run in sorted(runs, key=lambda run: (len(run), np.nan_to_num(run.values[-1]).tolist())):
        usable = run.usable.copy()
        for span in run.bad_spans:
            usable[(run.times >= span.onset) & (run.times < span.end)] = False
        for part in run.segments():
            rows, ticks = Slopes(run.rate, len(run.montage)).push(run.values[part], usable[part])
            if len(rows) > ORDER:
                times.append(zero + run.times[part][rows])
                slopes.append(ticks)
                efforts += [
                    Effort(zero + trial.onset, tasks.index(trial.label))
                    for trial in run.trials
                    if trial.label in tasks
                    and run.times[part.start] <= trial.onset < run.times[part.stop - 1]
                ]
        efforts += {Effort(zero + light.onset, EVOKED) for light in lights_of(run)}
        zero += run.duration + _BETWEEN_RUNS
    if sum(effort.task != EVOKED for effort in efforts) < _FEWEST_TRIALS:
        return None
    return Table(
        np.concatenate(times),
        np.vstack(slopes),
        sorted(efforts),
        first.montage.is_short,
        tasks,
        tuple(durations[task] for task in tasks),
        first.rate,
    )


def _channels_to_use(table: Table, design: Floats) -> Ints:
    known = np.nan_to_num(table.slopes)
    strengths = ((design.T @ known) ** 2).sum(axis=0) / ((known**2).sum(axis=0) + 1e-30)
    order = np.argsort(-strengths.reshape(-1, 2).sum(axis=1), kind="stable")
    long, short = order[~table.is_short[order]], order[table.is_short[order]]
    return np.sort(np.concatenate([long[:_MOST_LONG], short[:_MOST_SHORT]]))
