"""Learning vector quantization whose codebook grows when it meets data that it cannot reach."""

from numbers import Integral, Real
from typing import Any, ClassVar

import numpy as np
from scipy.spatial.distance import cdist
from sklearn.cluster import kmeans_plusplus
from sklearn.utils import check_random_state
from sklearn.utils._param_validation import Interval

from nirs_bci_core.arrays import Floats, Ints
from nirs_bci_decoder.classifiers.base import Classifier


class SelfProliferatingLVQ(Classifier):
    """OLVQ1 with the self-proliferating neurons of Ito, Akiyama and Hirano.

    `fit` trains `n_neurons` neurons, each with a learning rate that decays as it wins rightly.
    `partial_fit` is additional learning: when the winner is farther than `distance_threshold_` and
    its rate is under `rate_threshold_`, a neuron with the sample's label is added midway.

    Parameters
    ----------
    n_neurons : int, default=35
        The size of the first codebook; at least one a class, at most one a sample.
    learning_rate : float, default=0.3
        The first and largest rate of every neuron.
    n_epochs : int, default=2
        Passes over the data in each call of `fit` or `partial_fit`.
    distance_quantile : float, default=1.0
        Of the first data's distances to their winners, gives `distance_threshold_`.
    rate_quantile : float, default=0.9
        Of the neurons' rates after the first training, gives `rate_threshold_`.
    max_neurons : int, default=500
        The size at which the codebook stops growing.
    random_state : int, RandomState or None, default=None
        Seeds the first codebook and the order of the samples.

    Attributes
    ----------
    codebook_ : ndarray, shape (n_neurons, n_features)
        The neurons. `partial_fit` may add rows.
    neuron_classes_ : ndarray of int, shape (n_neurons,)
        Each neuron's index into `classes_`.
    rates_ : ndarray, shape (n_neurons,)
        Each neuron's learning rate.
    distance_threshold_, rate_threshold_ : float
        The limits for growth, fixed by the first training.

    References
    ----------
    .. [1] T. Ito, H. Akiyama and T. Hirano, "Brain Machine Interface using Portable Near-InfraRed
       Spectroscopy: Improvement of Classification Performance based on ICA analysis and
       Self-proliferating LVQ".
    """

    _parameter_constraints: ClassVar[dict[str, list[Any]]] = {
        "n_neurons": [Interval(Integral, 1, None, closed="left")],
        "learning_rate": [Interval(Real, 0, 1, closed="neither")],
        "n_epochs": [Interval(Integral, 1, None, closed="left")],
        "distance_quantile": [Interval(Real, 0, 1, closed="both")],
        "rate_quantile": [Interval(Real, 0, 1, closed="both")],
        "max_neurons": [Interval(Integral, 1, None, closed="left")],
        "random_state": ["random_state"],
    }

    def __init__(
        self,
        n_neurons: int = 35,
        *,
        learning_rate: float = 0.3,
        n_epochs: int = 2,
        distance_quantile: float = 1.0,
        rate_quantile: float = 0.9,
        max_neurons: int = 500,
        random_state: Any = None,
    ) -> None:
        self.n_neurons = n_neurons
        self.learning_rate = learning_rate
        self.n_epochs = n_epochs
        self.distance_quantile = distance_quantile
        self.rate_quantile = rate_quantile
        self.max_neurons = max_neurons
        self.random_state = random_state

    def fit(self, X: Any, y: Any) -> "SelfProliferatingLVQ":
        self._train_first(*self._training_data(X, y))
        return self

    def partial_fit(self, X: Any, y: Any, classes: Any = None) -> "SelfProliferatingLVQ":
        """Learn more. A first call trains as `fit` does; `classes` names those still to come."""
        is_first = not hasattr(self, "classes_")
        X, y = self._labelled_data(X, y, reset=is_first)
        if is_first:
            self.classes_ = np.unique(y if classes is None else classes)
            self._train_first(X, self._targets(y))
            return self
        if classes is not None and not np.array_equal(np.unique(classes), self.classes_):
            raise ValueError(f"classes={classes!r} differs from the first call's {self.classes_!r}")
        targets = self._targets(y)
        for target in np.setdiff1d(targets, self.neuron_classes_):
            self._add_neuron(X[targets == target].mean(axis=0), target)
        self._compete(X, targets, check_random_state(self.random_state), may_grow=True)
        return self

    def predict(self, X: Any) -> Any:
        """The label of each row of X, shape (n_samples,)."""
        distances = cdist(self._new_data(X), self.codebook_, "sqeuclidean")
        return self.classes_[self.neuron_classes_[distances.argmin(axis=1)]]

    def _targets(self, y: Any) -> Ints:
        if len(unknown := np.setdiff1d(y, self.classes_)):
            raise ValueError(f"y has labels that are not among the classes: {unknown!r}")
        return np.asarray(np.searchsorted(self.classes_, y))

    def _train_first(self, X: Floats, targets: Ints) -> None:
        random = check_random_state(self.random_state)
        shares = _share_out(self.n_neurons, np.bincount(targets))
        self.codebook_ = np.concatenate(
            [
                kmeans_plusplus(X[targets == target], count, random_state=random)[0]
                for target, count in enumerate(shares.tolist())
                if count
            ]
        )
        self.neuron_classes_ = np.repeat(np.arange(len(shares)), shares)
        self.rates_ = np.full(len(self.codebook_), float(self.learning_rate))
        self._compete(X, targets, random, may_grow=False)
        distances = cdist(X, self.codebook_).min(axis=1)
        self.distance_threshold_ = float(np.quantile(distances, self.distance_quantile))
        self.rate_threshold_ = float(np.quantile(self.rates_, self.rate_quantile))

    def _compete(self, X: Floats, targets: Ints, random: Any, *, may_grow: bool) -> None:
        for _ in range(self.n_epochs):
            for index in random.permutation(len(X)):
                offsets = X[index] - self.codebook_
                squares = np.einsum("ij,ij->i", offsets, offsets)
                winner = squares.argmin()
                rate = self.rates_[winner]
                if may_grow and self._is_out_of_reach(squares[winner] ** 0.5, rate):
                    self._add_neuron(X[index] - offsets[winner] / 2, targets[index])
                    continue
                sign = 1 if self.neuron_classes_[winner] == targets[index] else -1
                self.codebook_[winner] += sign * rate * offsets[winner]
                self.rates_[winner] = min(rate / (1 + sign * rate), self.learning_rate)

    def _is_out_of_reach(self, distance: float, rate: float) -> bool:
        return (
            distance > self.distance_threshold_
            and rate < self.rate_threshold_
            and len(self.codebook_) < self.max_neurons
        )

    def _add_neuron(self, position: Floats, target: int) -> None:
        self.codebook_ = np.vstack([self.codebook_, position])
        self.neuron_classes_ = np.append(self.neuron_classes_, target)
        self.rates_ = np.append(self.rates_, self.learning_rate)


def _share_out(neurons: int, samples: Ints) -> Ints:
    """Neurons for each class, in proportion to its samples."""
    shares: Ints = np.minimum(samples, 1)
    for _ in range(min(neurons, samples.sum()) - shares.sum()):
        shares[(samples / np.maximum(shares, 1)).argmax()] += 1
    return shares
