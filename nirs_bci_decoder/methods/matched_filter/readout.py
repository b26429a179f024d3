"""From features to evidence: a filter for each task, solved for the channels at hand."""

import numpy as np

from nirs_bci_core.arrays import Bools, Floats
from nirs_bci_decoder.methods.matched_filter.features import signals_of
from nirs_bci_decoder.methods.matched_filter.moments import Moments

# The ridge is a prior that is worth so many seconds of data, so a short calibration leans on it.
_RIDGE_SECONDS, _LEAST_RIDGE = 200.0, 0.12
# Different cosines are nearly uncorrelated, so what is measured between them is partly noise.
_BETWEEN_COSINES = 0.7
# Evidence is divided by this power of the window variance, which a motion artifact raises.
_VARIANCE_POWER = 0.75
_LEAST_VARIANCE = 0.5
_TINY = 1e-12


class Readout:
    """Evidence is in standard deviations of its noise at rest, and 0 if nothing changes."""

    def __init__(self, moments: Moments, usable: Bools | None = None) -> None:
        """`usable` marks the channels of the montage to use; all, if it is left out."""
        kept = np.ones(len(moments.channels), bool) if usable is None else usable[moments.channels]
        places = moments.places_of(kept)
        self._signals = signals_of(moments.channels[kept])
        size = len(self._signals)
        cosines = len(places) // size
        covariance = moments.covariance[np.ix_(places, places)]
        own = np.arange(cosines)
        blocks = covariance.reshape(cosines, size, cosines, size)[own, :, own]
        covariance *= _BETWEEN_COSINES
        covariance.reshape(cosines, size, cosines, size)[own, :, own] = blocks
        share = max(_RIDGE_SECONDS / moments.seconds, _LEAST_RIDGE)
        ridge = share * np.diag(covariance).mean() + _TINY
        correlation = moments.prior_correlation
        penalty = ridge * np.linalg.inv([[1, correlation], [correlation, 1]])

        responses = moments.responses[places].reshape(len(places), -1, len(moments.trials))
        weights = _filters(covariance, responses, penalty, cosines)
        variances = (weights * (moments.noise[np.ix_(places, places)] @ weights)).sum(axis=0)
        self._weights = weights / np.sqrt(variances + _TINY)
        precisions = np.linalg.inv(blocks + np.kron(np.eye(size // 2), penalty))
        self._precisions = precisions / ((precisions * blocks).sum() + _TINY)

    def evidence(self, features: Floats) -> Floats:
        """Of one step."""
        features = features.take(self._signals, axis=1)
        flat = features.ravel()
        variance = float(flat.dot((features[:, None] @ self._precisions).ravel()))
        evidence: Floats = (
            flat.dot(self._weights) / max(variance, _LEAST_VARIANCE) ** _VARIANCE_POWER
        )
        return evidence

    def evidence_of_all(self, features: Floats) -> Floats:
        """The same for many steps at once, in training, where the last bit does not matter."""
        features = features.take(self._signals, axis=2)
        by_cosine = np.ascontiguousarray(features.transpose(1, 0, 2))
        variance = ((by_cosine @ self._precisions) * by_cosine).sum(axis=(0, 2))
        scores = features.reshape(len(features), len(self._weights)) @ self._weights
        evidence: Floats = (
            scores / np.maximum(variance, _LEAST_VARIANCE)[:, None] ** _VARIANCE_POWER
        )
        return evidence


def _filters(covariance: Floats, responses: Floats, penalty: Floats, cosines: int) -> Floats:
    """Ridge regression twice: the second time, channels that were of little use are held back.

    `responses` is features by peaks by tasks, and `penalty` is on a channel's HbO and HbR.
    """
    features, peaks, tasks = responses.shape
    pairs = np.arange(features // 2)

    def solved(targets: Floats, freedom: Floats) -> Floats:
        penalised = covariance.copy()
        by_pair = penalised.reshape(len(pairs), 2, len(pairs), 2)
        by_pair[pairs, :, pairs] += penalty / np.tile(freedom, cosines)[:, None, None]
        return np.linalg.solve(penalised, targets)

    alike = np.ones(len(pairs) // cosines)
    weights = solved(responses.reshape(features, -1), alike).reshape(responses.shape)
    for task in range(tasks):
        if weights[:, :, task].any():
            use = (weights[:, :, task].reshape(cosines, -1, 2, peaks) ** 2).sum(axis=(0, 2))
            freedom = (use / use.mean(axis=0)).mean(axis=1)
            weights[:, :, task] = solved(responses[:, :, task], np.maximum(freedom, 1e-6))
    return weights.reshape(features, -1)
