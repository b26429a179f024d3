"""What the classifiers share: checking their input, alike on every scikit-learn from 1.4."""

from typing import Any

import numpy as np
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.utils import validation
from sklearn.utils.multiclass import check_classification_targets

from nirs_bci_core.arrays import Floats, Ints


class Classifier(ClassifierMixin, BaseEstimator):  # type: ignore[misc]
    """X has the shape (n_samples, n_features), and y (n_samples,). `classes_` is y's, sorted."""

    def predict(self, X: Any) -> Any:
        """The label of each row of X."""
        scores = self._scores(X)
        return self.classes_[scores.argmax(axis=1)]

    def _scores(self, X: Any) -> Any:
        return self.predict_proba(X)

    def _training_data(self, X: Any, y: Any) -> tuple[Floats, Ints]:
        """Sets `classes_`, and gives X, and y as indices into them."""
        X, y = self._labelled_data(X, y, reset=True)
        self.classes_, targets = np.unique(y, return_inverse=True)
        return X, targets

    def _labelled_data(self, X: Any, y: Any, *, reset: bool) -> tuple[Floats, Any]:
        self._validate_params()
        X, y = self._validated(X, y, reset=reset)
        check_classification_targets(y)
        return X, y

    def _new_data(self, X: Any) -> Any:
        validation.check_is_fitted(self)
        return self._validated(X, reset=False)

    def _validated(self, *data: Any, reset: bool) -> Any:
        # Scikit-learn 1.6 turned the method into a function.
        validate = getattr(validation, "validate_data", None) or type(self)._validate_data
        return validate(self, *data, reset=reset, dtype=np.float64)
