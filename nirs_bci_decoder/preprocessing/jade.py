"""Cardoso and Souloumiac's JADE: the rotation that makes whitened signals most independent.

Each step turns a pair of signals by the best angle, which has a closed form, so the contrast only
rises, and the search settles.
"""

from collections.abc import Iterator

import numpy as np

from nirs_bci_core.arrays import Floats, Ints

_SETTLED_ANGLE = 1e-8  # In radians.
_MOST_SWEEPS = 2000
# Below this share of the matrices' energy, what a pair's angle changes is only rounding.
_NEGLIGIBLE = 1e-14


def jade_rotation(white: Floats) -> Floats:
    """The orthogonal R for which the columns of `white @ R` are most independent.

    `white` is samples by signals, which have no mean, unit variance and no correlation.
    """
    return _joint_diagonaliser(_cumulant_matrices(white))


def _joint_diagonaliser(matrices: Floats) -> Floats:
    """The orthogonal R that makes `R.T @ M @ R` most nearly diagonal for all symmetric M at once.

    `matrices` has the shape (n, n, n_matrices).
    """
    matrices, rotation = matrices.copy(), np.eye(len(matrices))
    rounds, floor = list(_disjoint_pairs(len(matrices))), _NEGLIGIBLE * np.sum(matrices**2)
    for _ in range(_MOST_SWEEPS):
        largest = 0.0
        for p, q in rounds:
            angles = _best_angles(matrices[p, p] - matrices[q, q], 2 * matrices[p, q], floor)
            turn = np.eye(len(rotation))
            turn[p, p] = turn[q, q] = np.cos(angles)
            turn[q, p], turn[p, q] = np.sin(angles), -np.sin(angles)
            matrices = turn.T @ (turn.T @ matrices.reshape(len(turn), -1)).reshape(matrices.shape)
            rotation = rotation @ turn
            largest = max(largest, np.abs(angles).max(initial=0))
        if largest < _SETTLED_ANGLE:
            break
    return rotation


def _cumulant_matrices(white: Floats) -> Floats:
    """The fourth-order cumulants, as a symmetric matrix for each pair of signals."""
    count = white.shape[1]
    first, second = np.triu_indices(count)
    products = white[:, first] * white[:, second]
    moments = np.empty((count, count, len(first)))
    moments[first, second] = moments[second, first] = products.T @ products / len(white)
    eye = np.eye(count)
    crossed = eye[:, None, first] * eye[None, :, second]
    gaussian = eye[..., None] * (first == second) + crossed + crossed.transpose(1, 0, 2)
    # A pair of two different signals stands for both of its orders.
    cumulants: Floats = (moments - gaussian) * np.where(first == second, 1, np.sqrt(2))
    return cumulants


def _best_angles(on_diagonal: Floats, off_diagonal: Floats, floor: float) -> Floats:
    cosine = np.sum(on_diagonal**2 - off_diagonal**2, axis=1)
    sine = 2 * np.sum(on_diagonal * off_diagonal, axis=1)
    return np.where(np.hypot(cosine, sine) > floor, np.arctan2(sine, cosine) / 4, 0.0)


def _disjoint_pairs(count: int) -> Iterator[tuple[Ints, Ints]]:
    """Every pair once, in rounds whose pairs share no signal and so can be turned together."""
    first, second = np.triu_indices(count, 1)
    for total in range(count):
        in_round = (first + second) % count == total
        yield first[in_round], second[in_round]
