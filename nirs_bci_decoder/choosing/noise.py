"""The noise as a vector autoregression, which leaves what each tick's past did not predict."""

import numpy as np

from nirs_bci_core.arrays import Bools, Floats

ORDER = 6  # Ticks of the past that predict the next.
REMEMBERED_TICKS = 1800
_MOST_COMPONENTS = 48  # Of the past of all signals, which bounds the cost of a large montage.
# Ridges, in ticks: of a signal's own lags towards those of all, and of the components' lags.
_OWN_RIDGE, _RIDGE_A_SIGNAL = 100.0, 4.0
_SHRINKAGE = 0.3  # The share of its variance that is added to each signal.
_SHORT_SHRINKAGE = 0.01  # Any more leaves scalp in each long signal, and their sum brings it back.
_LEAST_PRESENT_SHARE, _LEAST_NOISE, _ROBUSTNESS = 0.5, 0.7, 0.7
# In a response HbO rises as HbR falls, and channels tend to do so together.
_COUPLING, _COMMON = 0.8, 0.1
_HBO_AND_HBR = (1.0, -0.6)


class Noise:
    """Fitted to scaled ticks that hold no response. It needs no labels, so it follows the day.

    Attributes
    ----------
    directions, spreads : array, shapes (long signals, long signals) and (long signals,)
        The eigenvectors and eigenvalues of the prior on a response's pattern over the innovations.
        Responses lie mostly where the blood moves anyway, not in the quietest directions.
    """

    def __init__(self, ticks: Floats, is_short: Bools) -> None:
        known = np.nan_to_num(ticks).astype(float)
        weights = _has_enough(ticks) / np.sqrt(np.maximum((known**2).mean(axis=1), 1))
        past, known = _past(known) * weights[:, None], known * weights[:, None]
        self._fit_predictor(past, known)
        errors = known - self._predict(past)
        covariance = errors.T @ errors / max(weights @ weights, 1)
        covariance += np.diag(np.isnan(ticks[weights > 0]).sum(axis=0) / len(ticks) + 1e-4)
        self._precision = np.linalg.inv(_shrunk(covariance, _SHRINKAGE))

        cleaning = _cleaning(covariance, is_short)
        values, vectors = np.linalg.eigh(_shrunk(cleaning.T @ covariance @ cleaning, _SHRINKAGE))
        self._sphering = cleaning @ (vectors / np.sqrt(values)) @ vectors.T
        sizes = ((errors @ self._sphering) ** 2).mean(axis=1)[weights > 0] / weights[
            weights > 0
        ] ** 2
        self._sphering /= np.sqrt(np.median(sizes) + 1e-12) if len(sizes) else 1

        root, pairs = (vectors * np.sqrt(values)) @ vectors.T, len(values) // 2
        prior = np.kron(np.eye(pairs), [[1, -_COUPLING], [-_COUPLING, 1]])
        prior += _COMMON * np.outer(*[np.tile(_HBO_AND_HBR, pairs)] * 2)
        spreads, self.directions = np.linalg.eigh(root @ prior @ root)
        self.spreads = spreads / spreads.mean()

    def innovations(self, ticks: Floats) -> tuple[Floats, Floats]:
        """Of a whole table of ticks, and the weight of each."""
        known = np.nan_to_num(ticks)
        values = np.where(np.isnan(ticks), 0, known - self._predict(_past(known))) @ self._sphering
        return values, _has_enough(ticks) * _weights(values)

    def step(self, past: Floats, tick: Floats) -> tuple[Floats, Floats, float]:
        """The past for the next tick, and this one's innovations and weight.

        `past` is lags by signals, newest first. Signals that are out are filled in from the rest.
        """
        predicted = self._predict(past[:, None])[0]
        errors, out = tick - predicted, np.isnan(tick)
        if out.any():
            if not _has_enough(tick):
                return np.zeros_like(past), np.zeros(len(self.spreads)), 0.0
            rows = self._precision[out]
            errors[out] = -np.linalg.solve(rows[:, out], rows[:, ~out] @ errors[~out])
        values = errors @ self._sphering
        return np.vstack([predicted + errors, past[:-1]]), values, float(_weights(values))

    def _fit_predictor(self, past: Floats, known: Floats) -> None:
        """Each signal's own past first, as that takes few ticks to learn; then that of all."""
        by_signal = np.ascontiguousarray(past.transpose(2, 0, 1))
        grams, products = by_signal @ by_signal.transpose(0, 2, 1), by_signal @ known.T[..., None]
        shared = np.linalg.solve(grams.sum(axis=0) + np.eye(ORDER), products.sum(axis=0))
        own = np.linalg.solve(grams + _OWN_RIDGE * np.eye(ORDER), products - grams @ shared)
        self._own = (shared + own)[..., 0].T
        self._components = np.linalg.eigh(known.T @ known)[1][:, -_MOST_COMPONENTS:]
        inputs = np.hstack(past @ self._components)
        lags = np.repeat(np.arange(1.0, ORDER + 1), self._components.shape[1])
        self._cross = np.linalg.solve(
            inputs.T @ inputs + np.diag(_RIDGE_A_SIGNAL * known.shape[1] * lags),
            inputs.T @ (known - np.einsum("lts,ls->ts", past, self._own)),
        )

    def _predict(self, past: Floats) -> Floats:
        inputs = (past @ self._components).transpose(1, 0, 2).reshape(past.shape[1], -1)
        predicted: Floats = np.einsum("lts,ls->ts", past, self._own) + inputs @ self._cross
        return predicted


def _has_enough(ticks: Floats) -> Bools:
    enough: Bools = np.isfinite(ticks).mean(axis=-1) >= _LEAST_PRESENT_SHARE
    return enough


def _weights(innovations: Floats) -> Floats:
    """A tick counts for less the noisier it is, and hardly more if it is calm."""
    weights: Floats = np.maximum((innovations**2).mean(axis=-1), _LEAST_NOISE) ** -_ROBUSTNESS
    return weights


def _past(ticks: Floats) -> Floats:
    """Lags by ticks by signals."""
    padded = np.vstack([np.zeros((ORDER, ticks.shape[1])), ticks])
    return np.array([padded[ORDER - lag : -lag] for lag in range(1, ORDER + 1)])


def _shrunk(covariance: Floats, share: float) -> Floats:
    variances = np.diag(covariance)
    shrunk: Floats = covariance + share * np.diag(0.9 * variances + 0.1 * variances.mean())
    return shrunk


def _cleaning(covariance: Floats, is_short: Bools) -> Floats:
    """To what the short signals, which see no brain, leave of the long ones."""
    cleaning = np.eye(len(covariance))[:, ~is_short]
    if is_short.any():
        among_short = _shrunk(covariance[np.ix_(is_short, is_short)], _SHORT_SHRINKAGE)
        cleaning[is_short] = -np.linalg.solve(among_short, covariance[np.ix_(is_short, ~is_short)])
    return cleaning
