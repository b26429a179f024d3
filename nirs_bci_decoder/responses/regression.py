"""Fitting the noise and the responses to one set of ticks."""

from dataclasses import dataclass

import numpy as np

from nirs_bci_core.arrays import Bools, Floats, Ints
from nirs_bci_decoder.responses.whitening import ORDER, Whitening, has_enough, scaled

# The cost of a tick is bounded by keeping, of a larger montage, the signals that respond most.
_MOST_LONG_SIGNALS, _MOST_SHORT_SIGNALS = 96, 32
_LEAST_PRESENT_SHARE = 0.7
_DEVIATIONS_A_MEDIAN = 1.48
# The predictor's ridge, in ticks for each signal; and what is added to the errors' variances.
_RIDGE, _SHRINKAGE = 1.0, 0.1
_SHORT_SHRINKAGE = 0.001  # Any more leaves scalp in each long signal, and their sum brings it back.
# The variance of a response's weights before any trial is seen, in innovations.
_PRIOR_VARIANCE = 0.01
_PRIOR_ROUNDS = 1


@dataclass(frozen=True, eq=False)
class Ticks:
    """Training runs as one table. Each stretch without a gap begins with a tick of NaN."""

    slopes: Floats  # Ticks by signals.
    design: Floats  # Ticks by tasks by smooth curves: those curves, summed over the task's onsets.
    is_short: Bools  # For each signal.


def fit_responses(ticks: Ticks, rows: Bools) -> tuple[Whitening, Floats] | None:
    """The noise, and weights of tasks by curves by innovations; None if `rows` hold too little."""
    design = ticks.design.reshape(len(rows), -1)
    signals = _signals_to_use(ticks, design, rows)
    if ticks.is_short[signals].all():
        return None
    slopes = ticks.slopes[:, signals]
    is_fit = rows & has_enough(slopes)
    is_fit &= _past(is_fit[:, None].astype(float)).all(axis=1)
    if is_fit.sum() <= design.shape[1]:
        return None
    scales = _DEVIATIONS_A_MEDIAN * np.nanmedian(np.abs(slopes[rows]), axis=0)
    slopes = np.nan_to_num(scaled(slopes, scales))
    mean = _ridge(design[is_fit], slopes[is_fit], np.full(design.shape[1], 10.0))
    noise = slopes - design @ mean
    past, noise, design = _past(noise)[is_fit], noise[is_fit], design[is_fit]

    calm = 1 / np.sqrt(np.maximum((noise**2).mean(axis=1, keepdims=True), 1))
    ridges = _RIDGE * len(signals) * np.repeat(np.arange(1.0, ORDER + 1), len(signals))
    predictor = _ridge(past * calm, noise * calm, ridges)
    errors = noise - past @ predictor
    covariance = (errors * calm).T @ (errors * calm) / len(errors)
    precision = np.linalg.inv(_shrunk(covariance, _SHRINKAGE))
    sphering = _sphering(covariance, ticks.is_short[signals])
    sizes = ((errors @ sphering) ** 2).mean(axis=1, keepdims=True)
    usual = np.median(sizes) + 1e-12
    sphering /= np.sqrt(usual)

    innovations = (slopes - _past(slopes) @ predictor)[is_fit] @ sphering
    calm = np.maximum(sizes / usual, 1) ** -0.25
    weights = _shrunk_weights(design * calm, innovations * calm)
    whitening = Whitening(signals, scales, predictor, precision, sphering)
    return whitening, weights.reshape(*ticks.design.shape[1:], -1)


def _signals_to_use(ticks: Ticks, design: Floats, rows: Bools) -> Ints:
    slopes = ticks.slopes[rows]
    present = np.isfinite(slopes).sum(axis=0) > _LEAST_PRESENT_SHARE * len(slopes)
    long, short = (np.flatnonzero(present & each) for each in (~ticks.is_short, ticks.is_short))
    if len(long) > _MOST_LONG_SIGNALS:
        known = np.nan_to_num(slopes[:, long])
        strengths = ((design[rows].T @ known) ** 2).sum(axis=0) / (known**2).sum(axis=0)
        long = long[np.argsort(-strengths, kind="stable")[:_MOST_LONG_SIGNALS]]
    return np.sort(np.concatenate([long, short[:_MOST_SHORT_SIGNALS]]))


def _past(rows: Floats) -> Floats:
    """Beside each row, the `ORDER` rows before it, newest first."""
    padded = np.vstack([np.zeros((ORDER, rows.shape[1])), rows])
    return np.hstack([padded[ORDER - lag : len(padded) - lag] for lag in range(1, ORDER + 1)])


def _ridge(inputs: Floats, outputs: Floats, ridges: Floats) -> Floats:
    return np.linalg.solve(inputs.T @ inputs + np.diag(ridges), inputs.T @ outputs)


def _shrunk(covariance: Floats, share: float) -> Floats:
    shrunk: Floats = covariance + np.diag(share * np.diag(covariance) + 1e-9)
    return shrunk


def _sphering(covariance: Floats, is_short: Bools) -> Floats:
    """Whitens what the short signals, which see no brain, leave of the long ones."""
    among_short = _shrunk(covariance[np.ix_(is_short, is_short)], _SHORT_SHRINKAGE)
    cleaning = np.eye(len(covariance))[:, ~is_short]
    cleaning[is_short] = -np.linalg.solve(among_short, covariance[np.ix_(is_short, ~is_short)])
    values, vectors = np.linalg.eigh(_shrunk(cleaning.T @ covariance @ cleaning, _SHRINKAGE))
    sphering: Floats = cleaning @ (vectors / np.sqrt(values)) @ vectors.T
    return sphering


def _shrunk_weights(design: Floats, innovations: Floats) -> Floats:
    """Empirical Bayes: the innovations share their time courses, so each learns from the others."""
    gram, products = design.T @ design, design.T @ innovations
    prior = _PRIOR_VARIANCE * np.eye(len(gram))
    for _ in range(1 + _PRIOR_ROUNDS):
        doubt = np.linalg.inv(gram + np.linalg.inv(prior))
        weights: Floats = doubt @ products
        prior = weights @ weights.T / weights.shape[1] + doubt
    return weights
