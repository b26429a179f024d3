"""The weak learner of pdi-Boosting: a tree with reduced-error pruning, like Weka's REPTree."""

from numbers import Integral
from typing import Any, ClassVar

import numpy as np
from sklearn.tree import DecisionTreeClassifier
from sklearn.utils import check_random_state
from sklearn.utils._param_validation import Interval

from nirs_bci_core.arrays import Floats, Ints
from nirs_bci_decoder.classifiers.base import Classifier
from nirs_bci_decoder.classifiers.tree import Tree

# Growing takes more than linear time, and pruning does not. So points beyond this many only prune.
_MOST_GROWING_POINTS = 10_000


class ReducedErrorTree(Classifier):
    """Grown by information gain on most of the data, and pruned by its errors on the rest.

    Parameters
    ----------
    n_folds : int, default=3
        One in this many points of each class, drawn at random, is kept for pruning; more, if over
        10,000 would be left to grow the tree.
    min_samples_leaf : int, default=2
        The fewest growing points in a leaf.
    random_state : int, RandomState or None, default=None
        Seeds that draw.

    Attributes
    ----------
    tree_ : Tree
        The pruned tree.
    """

    _parameter_constraints: ClassVar[dict[str, list[Any]]] = {
        "n_folds": [Interval(Integral, 2, None, closed="left")],
        "min_samples_leaf": [Interval(Integral, 1, None, closed="left")],
        "random_state": ["random_state"],
    }

    def __init__(
        self, *, n_folds: int = 3, min_samples_leaf: int = 2, random_state: Any = None
    ) -> None:
        self.n_folds = n_folds
        self.min_samples_leaf = min_samples_leaf
        self.random_state = random_state

    def fit(self, X: Any, y: Any) -> "ReducedErrorTree":
        X, targets = self._training_data(X, y)
        self.tree_ = self.grow(X, targets, np.ones(len(X)))
        return self

    def predict_proba(self, X: Any) -> Floats:
        """Each class's share of the row's leaf, shape (n_samples, n_classes)."""
        X = self._new_data(X)
        counts = self.tree_.counts[self.tree_.leaves(X)]
        shares: Floats = counts / counts.sum(axis=1, keepdims=True)
        return shares

    def grow(self, X: Floats, targets: Ints, weights: Floats) -> Tree:
        """The pruned tree of checked, weighted points, whose classes are numbered from 0."""
        random = check_random_state(self.random_state)
        prunes = np.zeros(len(X), bool)
        surplus = 1 - _MOST_GROWING_POINTS / len(X)
        for target in np.unique(targets):
            members = random.permutation(np.flatnonzero(targets == target))
            count = max(len(members) // self.n_folds, int(surplus * len(members)))
            prunes[members[:count]] = True
        growing = X[~prunes], targets[~prunes], weights[~prunes]
        learner = DecisionTreeClassifier(
            criterion="entropy", min_samples_leaf=self.min_samples_leaf, random_state=random
        )
        nodes = learner.fit(*growing).tree_
        empty = np.zeros((nodes.node_count, targets.max() + 1))
        tree = Tree(
            nodes.feature, nodes.threshold, nodes.children_left, nodes.children_right, empty
        )
        tree = tree._replace(counts=tree.tally(*growing))
        return tree.pruned(tree.tally(X[prunes], targets[prunes], weights[prunes]))
