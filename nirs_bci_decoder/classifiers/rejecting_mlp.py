"""The network of Nakayama, Horita and Hirano: optional input noise, and freedom to decline."""

from numbers import Integral, Real
from typing import Any, ClassVar

import numpy as np
from sklearn.utils import check_random_state
from sklearn.utils._param_validation import Interval

from nirs_bci_core.arrays import Bools, Floats
from nirs_bci_decoder.classifiers.base import Classifier
from nirs_bci_decoder.classifiers.network import Network

# Each row moves the weights by the full rate. Summing a few rows' steps is nearly the same, and
# many times faster.
_ROWS_PER_STEP = 25


class RejectingMLP(Classifier):
    """A tanh layer and independent sigmoid outputs, trained by back-propagation.

    `predict` always names the winner, and `rejects` tells which of its answers to discard. The
    noisy inputs are standardised for training, or it would take far more epochs; the weights that
    are kept take them as they come.

    Parameters
    ----------
    n_hidden : int, default=20
        The number of hidden units.
    learning_rate : float, default=0.02
        For each row.
    n_epochs : int, default=1000
        Passes over the data.
    noise : float, default=0.0
        Uniform noise within plus and minus this is added to the inputs, afresh at every epoch.
    threshold : float, default=0.7
        A row is rejected if no output reaches this.
    random_state : int, RandomState or None, default=None
        Seeds the first weights, the noise and the order of the rows.

    Attributes
    ----------
    network_ : Network
        The trained weights, for inputs that are not standardised.

    References
    ----------
    .. [1] K. Nakayama, H. Horita and A. Hirano, "Neural Network Based BCI by Using Orthogonal
       Components of Multi-channel Brain Waves and Generalization".
    """

    _parameter_constraints: ClassVar[dict[str, list[Any]]] = {
        "n_hidden": [Interval(Integral, 1, None, closed="left")],
        "learning_rate": [Interval(Real, 0, None, closed="neither")],
        "n_epochs": [Interval(Integral, 1, None, closed="left")],
        "noise": [Interval(Real, 0, None, closed="left")],
        "threshold": [Interval(Real, 0, 1, closed="both")],
        "random_state": ["random_state"],
    }

    def __init__(
        self,
        n_hidden: int = 20,
        *,
        learning_rate: float = 0.02,
        n_epochs: int = 1000,
        noise: float = 0.0,
        threshold: float = 0.7,
        random_state: Any = None,
    ) -> None:
        self.n_hidden = n_hidden
        self.learning_rate = learning_rate
        self.n_epochs = n_epochs
        self.noise = noise
        self.threshold = threshold
        self.random_state = random_state

    def fit(self, X: Any, y: Any) -> "RejectingMLP":
        X, numbers = self._training_data(X, y)
        random = np.random.default_rng(check_random_state(self.random_state).randint(1 << 31))
        targets = np.eye(len(self.classes_))[numbers]
        centre = X.mean(axis=0)
        spread = np.sqrt(X.var(axis=0) + self.noise**2 / 3)
        scale = np.where(spread > 1e-9 * np.abs(centre), spread, 1.0)  # 1 for a constant input.
        inputs, noise = (X - centre) / scale, self.noise / scale
        network = Network(
            random.uniform(-1, 1, (X.shape[1], self.n_hidden)) / np.sqrt(X.shape[1]),
            np.zeros(self.n_hidden),
            random.uniform(-1, 1, (self.n_hidden, targets.shape[1])) / np.sqrt(self.n_hidden),
            np.zeros(targets.shape[1]),
        )
        for _ in range(self.n_epochs):
            order = random.permutation(len(X))
            rows, wanted = inputs[order], targets[order]
            if self.noise:
                rows += noise * random.uniform(-1, 1, rows.shape)
            for start in range(0, len(X), _ROWS_PER_STEP):
                batch = slice(start, start + _ROWS_PER_STEP)
                network.learn(rows[batch], wanted[batch], self.learning_rate)
        self.network_ = network.for_raw_inputs(centre, scale)
        return self

    def outputs(self, X: Any) -> Floats:
        """Shape (n_samples, n_classes), each from 0 to 1. A row need not sum to 1."""
        X = self._new_data(X)
        return self.network_.outputs(X)

    _scores = outputs

    def rejects(self, X: Any) -> Bools:
        """Whether no output reaches `threshold`, shape (n_samples,)."""
        rejected: Bools = self.outputs(X).max(axis=1) < self.threshold
        return rejected
