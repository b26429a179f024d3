"""Learning a response profile, and measuring on held-out trials how far it can be believed."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from nirs_bci_core.arrays import Floats, Ints
from nirs_bci_core.montage import Kind
from nirs_bci_core.recording import Recording, task_names
from nirs_bci_decoder.responses.profile import AGE_STEP, ResponseProfile
from nirs_bci_decoder.responses.regression import Ticks, fit_responses
from nirs_bci_decoder.responses.whitening import ORDER, Slopes, Whitener, tick_samples

_FADING = 13.0  # Seconds after an effort's end in which its response is followed.
_SMOOTHNESS = 3.0  # Seconds over which a response is taken to change little.
_LONGEST_EFFORT = 60.0
_FOLDS, _FEWEST_TRIALS = 6, 4
# By luck, a cross-validated response has a deviation of about 1.4 standard errors.
_LEAST_STANDARD_ERRORS = 2.8
# Beyond this d', efforts differ more from their mean course than the noise does from nothing.
_MOST_SEPARATION = 5.0
_TINY = 1e-12


class _Trials(NamedTuple):
    ticks: Ints  # The first tick after each onset, in order.
    tasks: Ints


class _HeldOut(NamedTuple):
    """Each tick, as seen by weights that were fitted without it."""

    weights: Floats  # Ticks.
    products: Floats  # Ticks by curves of all tasks: the innovation, on each curve's pattern.
    grams: Floats  # Folds by those curves twice: the patterns on each other.
    folds: Ints  # Ticks.


def fit_profile(runs: Sequence[Recording]) -> ResponseProfile | None:
    """From runs in the model's channel order; None for EEG, or with too few short trials."""
    tasks = task_names(runs)
    trials = [trial for run in runs for trial in run.trials]
    if runs[0].kind is not Kind.HEMOGLOBIN or len(trials) < _FEWEST_TRIALS:
        return None
    durations = [float(np.median([t.duration for t in trials if t.label == k])) for k in tasks]
    if max(durations) > _LONGEST_EFFORT:
        return None
    curves = _smooth_curves(durations)
    ticks, cued = _tabulate(runs, tasks, curves)
    if len(cued.ticks) < _FEWEST_TRIALS:
        return None
    tick = tick_samples(runs[0].rate) / runs[0].rate
    ages = np.arange(tick / 2, curves.shape[1] * AGE_STEP, tick)
    single = curves[:, (ages / AGE_STEP).astype(int)]
    fitted = fit_responses(ticks, np.ones(len(ticks.slopes), bool))
    held_out = _held_out(ticks, cued, len(ages))
    if fitted is None or held_out is None:
        return None
    whitening, weights = fitted
    gains, noise, separations, confusions = _measure(held_out, ticks.design, single, cued)
    courses = gains[:, None, None] * (curves @ weights)
    rows = courses.reshape(-1, courses.shape[-1])
    directions = np.linalg.svd(rows, full_matrices=False)[2][: len(tasks) * curves.shape[2]]
    projection = directions.T / np.sqrt(noise)
    return ResponseProfile(
        whitening,
        projection,
        courses @ projection,
        tasks,
        tuple(durations),
        tuple(separations.tolist()),
        confusions,
    )


def _smooth_curves(durations: Sequence[float]) -> Floats:
    """Tasks by ages by curves: the main components of a Gaussian process over each response."""
    ages = np.arange(0, max(durations) + _FADING + AGE_STEP, AGE_STEP)
    nearness = np.exp(-0.5 * ((ages[:, None] - ages) / _SMOOTHNESS) ** 2)
    count = round(1.2 * ages[-1] / _SMOOTHNESS)
    curves = []
    for duration in durations:
        size = np.interp(ages, [0, 1.5, duration + 4, duration + _FADING - 2], [0.2, 1, 1, 0.5])
        size *= np.clip((duration + _FADING - ages) / 2, 0, 1)
        values, vectors = np.linalg.eigh(nearness * np.outer(size, size))
        curves.append((vectors * np.sqrt(np.abs(values)))[:, -count:])
    return np.array(curves)


def _tabulate(
    runs: Sequence[Recording], tasks: tuple[str, ...], curves: Floats
) -> tuple[Ticks, _Trials]:
    slopes, designs, cued = [], [], []
    count = 0
    for run in runs:
        for segment in run.segments():
            stream = Slopes(run.rate, len(run.montage))
            rows, part = stream.push(run.values[segment], run.usable[segment])
            if not len(rows):
                continue
            times = run.times[segment][rows]
            design = np.zeros((len(rows), len(tasks), curves.shape[2]))
            for trial in run.trials:
                task, ages = tasks.index(trial.label), np.round((times - trial.onset) / AGE_STEP)
                inside = (ages >= 0) & (ages < curves.shape[1])
                design[inside, task] += curves[task, ages[inside].astype(int)]
                if times[0] <= trial.onset < times[-1]:
                    cued.append((count + np.searchsorted(times, trial.onset), task))
            slopes.append(part)
            designs.append(design)
            count += len(rows)
    is_short = np.repeat(runs[0].montage.is_short, 2)
    ticks = Ticks(
        np.concatenate([np.empty((0, len(is_short))), *slopes]),
        np.concatenate([np.empty((0, len(tasks), curves.shape[2])), *designs]),
        is_short,
    )
    return ticks, _Trials(*np.array(cued, int).reshape(-1, 2).T)


def _held_out(ticks: Ticks, cued: _Trials, length: int) -> _HeldOut | None:
    count, size = len(ticks.slopes), ticks.design[0].size
    cuts = [part[0] for part in np.array_split(cued.ticks, min(_FOLDS, len(cued.ticks)))[1:]]
    weights, products, folds = np.zeros(count), np.zeros((count, size)), np.zeros(count, int)
    grams = np.zeros((len(cuts) + 1, size, size))
    for fold, (start, stop) in enumerate(pairwise([0, *cuts, count])):
        apart = np.ones(count, bool)
        apart[max(0, start - ORDER) : stop + ORDER] = False
        if (fitted := fit_responses(ticks, apart)) is None:
            continue
        whitener, patterns = Whitener(fitted[0]), fitted[1].reshape(size, -1)
        for row in range(max(0, start - length), stop):
            innovation = whitener.push(ticks.slopes[row])
            if row >= start:
                weights[row], products[row] = innovation.weight, patterns @ innovation.values
        grams[fold], folds[start:stop] = patterns @ patterns.T, fold
    return _HeldOut(weights, products, grams, folds) if np.count_nonzero(weights) > length else None


def _measure(
    held_out: _HeldOut, design: Floats, single: Floats, cued: _Trials
) -> tuple[Floats, float, Floats, Floats]:
    """Each task's gain, the noise's variance, each task's d', and the confusions.

    Fitted responses are too large and fitted noise too small, and ticks are not quite independent.
    So both are measured on what selection adds up: the score of a whole effort.
    `single` is tasks by ticks by curves: the design of one effort.
    """
    count, tasks, curves = design.shape
    weights = held_out.weights[:, None, None]
    products = weights * held_out.products.reshape(design.shape)
    grams = held_out.grams.reshape(-1, tasks, curves, tasks, curves)
    expected = np.zeros((count, tasks, curves, tasks))  # The products that each task would give.
    for fold, gram in enumerate(grams):
        rows = held_out.folds == fold
        expected[rows] = np.einsum("acbd,tbd->tacb", gram, design[rows])
    expected *= weights[..., None]
    own = np.einsum("tac,taca->a", design, expected)
    gains = np.maximum(np.einsum("tac,tac->a", design, products) / (own + _TINY), 0)

    def scores(of: Floats) -> Floats:
        """Ticks by tasks: the match with an effort that begins at each tick."""
        padded = np.concatenate([of, np.zeros((single.shape[1], tasks, curves))])
        by_lag = [
            (padded[lag : lag + count] * single[:, lag]).sum(2) for lag in range(single.shape[1])
        ]
        matches: Floats = np.sum(by_lag, axis=0)
        return matches

    overlaps = np.einsum("alc,facbd,bld->fab", single, grams, single, optimize=True)
    overlaps = np.average(overlaps[held_out.folds], axis=0, weights=held_out.weights)
    overlaps *= held_out.weights[held_out.weights > 0].mean()
    energies = np.diag(overlaps) + _TINY
    residuals = scores(products - expected @ gains)
    noises = (residuals[held_out.weights > 0] ** 2).mean(axis=0) / energies + _TINY
    separations = gains * np.sqrt(energies / noises)
    trials = np.bincount(cued.tasks, minlength=tasks)
    is_real = (separations * np.sqrt(trials) > _LEAST_STANDARD_ERRORS) & (trials > 1)
    noise = float(noises[is_real].max() if is_real.any() else noises.max())
    noise = max(noise, float((gains**2 * energies).max()) / _MOST_SEPARATION**2)

    likeliest = (gains * scores(products)[cued.ticks] - gains**2 * energies / 2).argmax(axis=1)
    confusions = np.full((tasks, tasks), 0.5)  # A few trials without a slip promise no zero.
    np.add.at(confusions, (cued.tasks, likeliest), 1)
    confusions /= confusions.sum(axis=1, keepdims=True)
    return gains, noise, is_real * gains * np.sqrt(energies / noise), confusions
