"""The pdi-Boosting of Hayashi and Tsuruse, and the AdaBoost that they compare it with."""

from numbers import Integral, Real
from typing import Any, ClassVar, NamedTuple

import numpy as np
from sklearn.base import clone
from sklearn.utils import check_consistent_length, check_random_state
from sklearn.utils._param_validation import HasMethods, Interval, StrOptions

from nirs_bci_core.arrays import Floats, Ints
from nirs_bci_decoder.classifiers.base import Classifier
from nirs_bci_decoder.classifiers.pruned_tree import ReducedErrorTree
from nirs_bci_decoder.classifiers.tree import Tree


class Round(NamedTuple):
    """A row of the paper's Table II."""

    training_points: int  # The original ones, and those drawn after the round before.
    correct: int  # Of the original training points.
    new_points: int  # What the next round adds to the original ones.
    checking_accuracy: float  # 0 to 1.


class PdiBoosting(Classifier):
    """Boosting that draws new points around the misclassified ones, and votes by majority.

    Each round trains on the original points and on (correct - wrong) new ones, which give the
    previous round's mistakes as much weight as its successes. Rows must be in order of time.

    Parameters
    ----------
    estimator : classifier or None, default=None
        The weak learner; a `ReducedErrorTree` if None.
    n_rounds : int, default=3
        The first stopping rule.
    target_accuracy : float, default=1.0
        The second: stop once a learner scores this, 0 to 1, on the checking data.
    checking_share : float, default=0.0
        The last share of the rows, which then only checks. With 0, the training data checks, as in
        the paper.
    density : {"uniform", "normal"}, default="uniform"
        "uniform" reaches, for each attribute, a quarter of the way to the rows before and after;
        "normal" has the deviation `sigma`.
    sigma : float, default=0.05
        As a share of each attribute's range, which the paper scales to 1.
    random_state : int, RandomState or None, default=None
        Seeds the new points and the learners.

    Attributes
    ----------
    estimators_ : list of estimator
        Each round's learner, which predicts indices into `classes_`.
    rounds_ : list of Round
        Each round's counts.

    References
    ----------
    .. [1] I. Hayashi and S. Tsuruse, "An Evaluation of pdi-Boosting for Brain-Computer Interfaces".
    """

    _parameter_constraints: ClassVar[dict[str, list[Any]]] = {
        "estimator": [HasMethods(["fit", "predict"]), None],
        "n_rounds": [Interval(Integral, 1, None, closed="left")],
        "target_accuracy": [Interval(Real, 0, 1, closed="right")],
        "checking_share": [Interval(Real, 0, 1, closed="left")],
        "density": [StrOptions({"uniform", "normal"})],
        "sigma": [Interval(Real, 0, None, closed="neither")],
        "random_state": ["random_state"],
    }

    def __init__(
        self,
        estimator: Any = None,
        *,
        n_rounds: int = 3,
        target_accuracy: float = 1.0,
        checking_share: float = 0.0,
        density: str = "uniform",
        sigma: float = 0.05,
        random_state: Any = None,
    ) -> None:
        self.estimator = estimator
        self.n_rounds = n_rounds
        self.target_accuracy = target_accuracy
        self.checking_share = checking_share
        self.density = density
        self.sigma = sigma
        self.random_state = random_state

    def fit(self, X: Any, y: Any, groups: Any = None) -> "PdiBoosting":
        """Rows that differ in `groups`, shape (n_samples,), are not neighbours in time."""
        X, y = self._training_data(X, y)
        groups = np.zeros(len(X)) if groups is None else np.asarray(groups)
        check_consistent_length(X, groups)
        size = len(X) - int(self.checking_share * len(X))
        checking = slice(size if size < len(X) else 0, None)
        random = check_random_state(self.random_state)
        self.estimators_: list[Any] = []
        self.rounds_: list[Round] = []
        points, targets = X[:size], y[:size]
        while True:
            learner = self._new_learner(random).fit(points, targets)
            is_correct = learner.predict(X) == y
            wrong = np.flatnonzero(~is_correct[:size])
            correct = size - len(wrong)
            count = max(0, correct - len(wrong)) if len(wrong) else 0
            accuracy = float(is_correct[checking].mean())
            self.estimators_.append(learner)
            self.rounds_.append(Round(len(points), correct, count, accuracy))
            if len(self.rounds_) == self.n_rounds or accuracy >= self.target_accuracy:
                return self
            centres = np.resize(random.permutation(wrong), count)
            drawn = self._draw(X[:size], groups[:size], centres, random)
            points, targets = np.vstack([X[:size], drawn]), np.concatenate([y[:size], y[centres]])

    def predict_proba(self, X: Any) -> Floats:
        """Each class's share of the votes, shape (n_samples, n_classes)."""
        X = self._new_data(X)
        votes = np.array([learner.predict(X) for learner in self.estimators_])
        shares: Floats = np.eye(len(self.classes_))[votes].mean(axis=0)
        return shares

    def _new_learner(self, random: Any) -> Any:
        learner = ReducedErrorTree() if self.estimator is None else clone(self.estimator)
        if "random_state" in learner.get_params():
            learner.set_params(random_state=random.randint(1 << 31))
        return learner

    def _draw(self, X: Floats, groups: Ints, centres: Ints, random: Any) -> Floats:
        if self.density == "normal":
            return np.asarray(random.normal(X[centres], self.sigma * np.ptp(X, axis=0)))
        ends = []
        for step in (-1, 1):
            beside = np.clip(centres + step, 0, len(X) - 1)
            beside = np.where(groups[beside] == groups[centres], beside, centres)
            ends.append((3 * X[centres] + X[beside]) / 4)
        return np.asarray(random.uniform(np.minimum(*ends), np.maximum(*ends)))


class TreeAdaBoost(Classifier):
    """AdaBoost by reweighting, over trees with reduced-error pruning.

    For two classes this is AdaBoost.M1; for more, SAMME.

    Parameters
    ----------
    tree : ReducedErrorTree or None, default=None
        A `ReducedErrorTree` with the settings for every round; the default one if None.
    n_rounds : int, default=3
        The most rounds. A tree that is perfect, or no better than guessing, ends them.
    random_state : int, RandomState or None, default=None
        Seeds the trees.

    Attributes
    ----------
    trees_ : list of Tree
        Each round's tree.
    votes_ : list of float
        The weight of each tree's vote.
    """

    _parameter_constraints: ClassVar[dict[str, list[Any]]] = {
        "tree": [ReducedErrorTree, None],
        "n_rounds": [Interval(Integral, 1, None, closed="left")],
        "random_state": ["random_state"],
    }

    def __init__(self, tree: Any = None, *, n_rounds: int = 3, random_state: Any = None) -> None:
        self.tree = tree
        self.n_rounds = n_rounds
        self.random_state = random_state

    def fit(self, X: Any, y: Any) -> "TreeAdaBoost":
        X, targets = self._training_data(X, y)
        grower = ReducedErrorTree() if self.tree is None else clone(self.tree)
        grower.set_params(random_state=check_random_state(self.random_state))._validate_params()
        others, weights = len(self.classes_) - 1, np.ones(len(X))
        self.trees_: list[Tree] = []
        self.votes_: list[float] = []
        for _ in range(self.n_rounds):
            tree = grower.grow(X, targets, weights)
            is_wrong = tree.predict(X) != targets
            error = np.average(is_wrong, weights=weights)
            if error == 0 or (1 - error) * others <= error:
                if error == 0 or not self.trees_:
                    self.trees_, self.votes_ = [tree], [1.0]
                break
            odds = (1 - error) * others / error
            self.trees_.append(tree)
            self.votes_.append(float(np.log(odds)))
            weights = np.where(is_wrong, odds, 1) * weights
            weights /= weights.mean()
        return self

    def predict_proba(self, X: Any) -> Floats:
        """Each class's share of the weighted votes, shape (n_samples, n_classes)."""
        X = self._new_data(X)
        votes = np.eye(len(self.classes_))[np.array([tree.predict(X) for tree in self.trees_])]
        return np.asarray(np.average(votes, axis=0, weights=self.votes_))
