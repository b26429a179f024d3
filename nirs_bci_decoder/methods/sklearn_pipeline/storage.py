"""A fitted estimator as bytes, through skops, such that reading them runs no code of theirs."""

import copy
import importlib
import inspect
import io
import re
import warnings
import zipfile
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from nirs_bci_core.arrays import Ints
from nirs_bci_core.errors import NirsBciError
from nirs_bci_core.montage import listed
from nirs_bci_core.optional import require

_TREE = "sklearn.tree._tree.Tree"
# skops trusts scikit-learn's estimators, but not these parts of them.
_SKLEARN_PARTS = (
    _TREE,
    "sklearn.calibration._CalibratedClassifier",
    "sklearn.calibration._SigmoidCalibration",
    "sklearn.feature_selection._mutual_info.mutual_info_classif",
    "sklearn.feature_selection._univariate_selection.f_classif",
    "sklearn.metrics._scorer._PassthroughScorer",
    "sklearn.neural_network._stochastic_optimizers.AdamOptimizer",
    "sklearn.neural_network._stochastic_optimizers.SGDOptimizer",
)
_PYRIEMANN_MODULES = (
    "channelselection",
    "classification",
    "estimation",
    "preprocessing",
    "spatialfilters",
    "tangentspace",
)
_LARGEST_SCHEMA = 16 << 20
_LARGEST_CONTENT = 1 << 28


def packed(estimator: Any, trusted: Sequence[Any]) -> Ints:
    """Refuses now what `unpacked` would refuse later. `trusted` are classes and functions."""
    content = require("skops.io").dumps(estimator)
    _needed_trust(content, trusted)
    return np.frombuffer(content, np.uint8)


def unpacked(stored: Ints, trusted: Sequence[Any]) -> Any:
    content = stored.tobytes()
    with warnings.catch_warnings():
        # The caller finds out whether another version matters.
        warnings.filterwarnings("ignore", "Trying to unpickle estimator")
        estimator = require("skops.io").loads(content, trusted=_needed_trust(content, trusted))
    for part in _parts(estimator, set()):
        if _full_name(type(getattr(part, "tree_", None))) == _TREE:
            _check_tree(part)
    return estimator


def version_change(stored: Ints) -> str:
    """In words, if another scikit-learn stored it than the one that is installed; else empty."""
    from sklearn import __version__

    with zipfile.ZipFile(io.BytesIO(stored.tobytes())) as archive:
        schema = archive.open("schema.json").read(_LARGEST_SCHEMA)
    found = re.search(rb'"_sklearn_version": \{[^}]*?"content": "\\"([\w.+]+)', schema)
    if not found or found[1].decode() == __version__:
        return ""
    return f"stored by scikit-learn {found[1].decode()}, and this is {__version__}"


def recipe_of(unfitted: Any) -> Any:
    """A copy with only the parameters that were chosen. Defaults come and go with versions."""
    recipe = copy.deepcopy(unfitted)
    for part in [each for each in _parts(recipe, set()) if _is_estimator(each)]:
        for name, parameter in inspect.signature(type(part)).parameters.items():
            if repr(vars(part).get(name)) == repr(parameter.default):
                vars(part).pop(name, None)
    return recipe


def made_from(recipe: Any) -> Any:
    """An unfitted estimator, made by the installed library's own constructors."""
    if isinstance(recipe, (list, tuple)):
        return type(recipe)(map(made_from, recipe))
    if isinstance(recipe, dict):  # A grid search's candidates may be estimators.
        return {key: made_from(value) for key, value in recipe.items() if not _is_memory(key)}
    if not _is_estimator(recipe):
        return recipe
    known = inspect.signature(type(recipe)).parameters
    return type(recipe)(**made_from({k: value for k, value in vars(recipe).items() if k in known}))


def _is_memory(name: Any) -> bool:
    """A pipeline's `memory` is a folder of pickles, which a model file must not choose."""
    return str(name).rpartition("__")[2] == "memory"


def _is_estimator(value: Any) -> bool:
    return hasattr(value, "get_params") and not isinstance(value, type)


def _needed_trust(content: bytes, trusted: Sequence[Any]) -> list[str]:
    """The names in `content` are only compared with those of our own choosing, never imported."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        sizes = {member.filename: member.file_size for member in archive.infolist()}
    if sum(sizes.values()) > _LARGEST_CONTENT or sizes["schema.json"] > _LARGEST_SCHEMA:
        raise NirsBciError("the classifier is too large to be stored in a model")
    needed: list[str] = require("skops.io").get_untrusted_types(data=content)
    allowed = {*_SKLEARN_PARTS, *map(_full_name, trusted)}
    if any(name.startswith("pyriemann.") for name in needed):
        allowed.update(_pyriemann_estimators())
    if refused := [name for name in needed if name not in allowed]:
        raise NirsBciError(
            f"the classifier uses {listed(refused)}, which a model file may not bring with it; "
            "a subclass of SklearnMethod can list such parts as `trusted`"
        )
    return needed


def _pyriemann_estimators() -> Iterator[str]:
    from sklearn.base import BaseEstimator

    try:
        modules = [importlib.import_module(f"pyriemann.{name}") for name in _PYRIEMANN_MODULES]
    except ImportError as error:
        raise NirsBciError("the classifier needs: python3 -m pip install pyriemann") from error
    for module in modules:
        for value in vars(module).values():
            if isinstance(value, type) and issubclass(value, BaseEstimator):
                yield _full_name(value)


def _full_name(thing: Any) -> str:
    return f"{thing.__module__}.{thing.__name__}"


def _parts(value: Any, seen: set[int]) -> Iterator[Any]:
    if id(value) in seen:
        return
    seen.add(id(value))
    yield value
    inner: Any = getattr(value, "__dict__", {}).values() if not isinstance(value, type) else ()
    if isinstance(value, dict):
        inner = value.values()
    elif isinstance(value, (list, tuple)):
        inner = value
    elif isinstance(value, np.ndarray) and value.dtype == object:
        inner = value.flat
    for each in inner:
        yield from _parts(each, seen)


def _check_tree(owner: Any) -> None:
    """scikit-learn follows a tree's indices in native code, without looking at them."""
    tree = owner.tree_
    if not 0 < tree.node_count <= tree.capacity:
        raise NirsBciError("a decision tree in it is damaged")
    splits = np.flatnonzero(tree.children_left != -1)
    children = np.array([tree.children_left[splits], tree.children_right[splits]])
    features = tree.feature[splits]
    is_inside = (children > splits) & (children < tree.node_count)
    if not (is_inside & (features >= 0) & (features < owner.n_features_in_)).all():
        raise NirsBciError("a decision tree in it is damaged")
