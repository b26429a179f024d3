"""FastICA's log-cosh contrast, climbed by Newton steps that never descend.

FastICA's own steps overshoot among sources that are nearly Gaussian, as most of an fNIRS
recording's are. They wander for ever, and rounding decides where they are when stopped.
"""

import numpy as np
from scipy.linalg import expm

from nirs_bci_core.arrays import Floats

_GAUSSIAN_LOG_COSH = 0.3745672075
_LONGEST_STEP, _SETTLED_STEP = 0.2, 1e-7  # In radians.
_MOST_STEPS = 1000
# Of the largest curvature. It bounds the step in directions in which the contrast is flat.
_DAMPING = 1e-6


def least_gaussian_rotation(white: Floats) -> Floats:
    """The orthogonal R, uphill from no rotation, at which `white @ R` has the most negentropy.

    `white` is samples by signals, which have no mean, unit variance and no correlation.
    """
    rotation = np.eye(white.shape[1])
    for _ in range(_MOST_STEPS):
        sources = white @ rotation
        step, before = _newton_step(sources), negentropy(sources)
        while np.abs(step).max() > _SETTLED_STEP and negentropy(sources @ expm(step)) < before:
            step /= 2
        rotation = rotation @ expm(step)
        if np.abs(step).max() <= _SETTLED_STEP:
            break
    return rotation


def negentropy(sources: Floats) -> float:
    """Hyvärinen's approximation, summed over the columns, up to a constant factor."""
    return float(np.sum(_excess(sources) ** 2) / 2)


def _excess(sources: Floats) -> Floats:
    """Each column's mean log cosh, less a Gaussian's."""
    size = np.abs(sources)
    log_cosh = size + np.log1p(np.exp(-2 * size)) - np.log(2)
    excess: Floats = log_cosh.mean(axis=0) - _GAUSSIAN_LOG_COSH
    return excess


def _newton_step(sources: Floats) -> Floats:
    """A skew matrix of angles. Curvatures count by their size, so that it leaves a saddle."""
    gradient, hessian = _derivatives(sources)
    curvatures, directions = np.linalg.eigh(hessian)
    sizes = np.abs(curvatures) + _DAMPING * np.abs(curvatures).max()
    # More damping on a slope keeps the step within its longest, and fades towards the top.
    sizes += np.linalg.norm(gradient) / _LONGEST_STEP
    step = np.zeros((sources.shape[1], sources.shape[1]))
    step[np.triu_indices(len(step), 1)] = directions @ (gradient @ directions / sizes)
    return step - step.T


def _derivatives(sources: Floats) -> tuple[Floats, Floats]:
    """The gradient and Hessian of `negentropy(sources @ expm(A))` in the skew A's upper entries."""
    length, count = sources.shape
    excess, slopes = _excess(sources), np.tanh(sources)
    pulls = sources.T @ slopes / length
    gradient = pulls * excess
    hessian = np.zeros((count,) * 4)
    for k in range(count):
        bends = (sources.T * (1 - slopes[:, k] ** 2)) @ sources / length
        hessian[:, k, :, k] += np.outer(pulls[:, k], pulls[:, k]) + excess[k] * bends
        hessian[:, k, k, :] += gradient / 2  # These two come from the A @ A / 2 in expm(A).
        hessian[k, :, :, k] += gradient.T / 2
    p, q = np.triu_indices(count, 1)
    rows = hessian[p, q] - hessian[q, p]
    return gradient[p, q] - gradient[q, p], rows[:, p, q] - rows[:, q, p]
