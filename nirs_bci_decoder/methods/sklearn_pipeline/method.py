"""The method that wraps a classifier of the user's."""

import importlib
import runpy
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from nirs_bci_core.arrays import Bools, Floats, Ints
from nirs_bci_core.errors import NirsBciError, warn
from nirs_bci_core.labels import REST
from nirs_bci_core.recording import Recording, task_names
from nirs_bci_core.settings import setting
from nirs_bci_decoder.method import Method, Step
from nirs_bci_decoder.methods.dwell import Dwell
from nirs_bci_decoder.methods.input_channels import selected_channels
from nirs_bci_decoder.methods.sklearn_pipeline import storage
from nirs_bci_decoder.preprocessing.filters import BlockMeans, FilteredWindows, band_pass_sections
from nirs_bci_decoder.scoring.activations import RESPONSE_LAG, Timeline, score_activations
from nirs_bci_decoder.status import BELOW_THRESHOLD, TASK_LEADS, WARMING_UP, Reason, Status

_STEP = 0.5
_SETTLING = 6.0
_FOLDS = 4
_CANDIDATES = 60
_PROBES = 20
# What an estimator raises on data, or on stored parts, that do not suit it.
_MISFITS = (ValueError, TypeError, AttributeError, LookupError, ImportError)
_FLAT = Reason("the signal stands still", Status.UNDECIDED)
# Each method's classifier. Opening may mean fitting, which must not recur at every gap.
_OPENED: WeakKeyDictionary[Method, Any] = WeakKeyDictionary()


class _Examples(NamedTuple):
    """The windows of one stretch of a run, after its warm-up."""

    run: Recording
    times: Floats
    windows: Floats
    classes: Ints
    points: Floats  # What the windows were cut from, which is far smaller.


@dataclass(eq=False)
class SklearnMethod(Method):
    """Any scikit-learn classifier or pipeline, pyRiemann's too, on causal windows.

    Give the classifier as the setting `classifier`, to `wrapping`, or by overriding
    `make_classifier`. It needs `decision_function` or `predict_proba`. It is given windows of shape
    (windows, signals, points) if `epochs` is set, and else (windows, signals * points); a
    channel's HbO and HbR are neighbouring signals. A task's evidence is its score less rest's.

    Attributes
    ----------
    trusted : tuple of class or function
        Parts of the classifier that are neither scikit-learn's nor pyRiemann's, and that a model
        file may name. A subclass sets this.
    channels_ : int array
        The input channels, as indices of the montage.
    rate_, block_ : float, int
        Samples a second, and in a point.
    sections_ : array, shape (sections, 6)
        The band-pass filter.
    classifier_ : uint8 array
        The fitted classifier, in skops' format.
    recipe_, points_, classes_ : uint8 array, list of array, int array
        The unfitted classifier and its training data, from which another scikit-learn fits it anew.
    probes_, probed_ : array
        Some windows and their evidence, which show whether that is needed.
    threshold_ : float
        The evidence above which a task fires, set on held-out windows.
    """

    name = "sklearn"
    trusted: ClassVar[tuple[Any, ...]] = ()

    classifier: str = setting(
        "",
        "FILE.py:NAME or MODULE:NAME of a classifier, or of a function that makes one. "
        "If empty, logistic regression. Only training reads it.",
    )
    epochs: bool = setting(False, "Give windows as signals by points, as pyRiemann takes them.")
    channels: tuple[str, ...] = setting((), "The channels to use; if empty, all long ones.")
    window: float = setting(6.0, "Seconds in a window.", minimum=1, maximum=12)
    point_rate: float = setting(2.0, "Points a second in a window.", minimum=1, maximum=1000)
    band: tuple[float, float] = setting((0.01, 0.2), "The pass band, in Hz.", above=0)
    response_delay: float = setting(4.0, "Seconds from a cue to its response.", minimum=0)
    dwell: float = setting(1.0, "Seconds that a task must lead before it fires.", minimum=0)
    false_per_minute: float = setting(0.5, "The false positives a minute of rest.", minimum=0)

    @classmethod
    def wrapping(cls, classifier: Any, **settings: Any) -> "SklearnMethod":
        method = cls(**settings)
        vars(method)["_given"] = classifier
        return method

    def make_classifier(self) -> Any:
        """A new, unfitted one."""
        from sklearn.base import clone
        from sklearn.linear_model import LogisticRegression
        from sklearn.pipeline import make_pipeline
        from sklearn.preprocessing import StandardScaler

        if "_given" in vars(self):
            return clone(vars(self)["_given"])
        if self.classifier:
            return clone(_named_classifier(self.classifier))
        regression = LogisticRegression(C=0.01, class_weight="balanced", max_iter=1000)
        return make_pipeline(StandardScaler(), regression)

    def fit(self, recordings: Sequence[Recording]) -> "SklearnMethod":
        self.labels_ = (REST, *task_names(recordings))
        self.channels_ = selected_channels(recordings, self.channels)
        self.rate_ = recordings[0].rate
        self.block_ = max(1, round(self.rate_ / self.point_rate))
        self.sections_ = band_pass_sections(*self.band, self.rate_ / self.block_)
        stretches = [self._examples(run, rows) for run in recordings for rows in run.segments()]
        stretches = [each for each in stretches if len(each.times)]
        if not stretches:
            raise NirsBciError("no window is left after the warm-up; record longer runs")
        windows = np.concatenate([each.windows for each in stretches])
        classes = np.concatenate([each.classes for each in stretches])
        if missing := [name for number, name in enumerate(self.labels_) if number not in classes]:
            raise NirsBciError(f"no '{missing[0]}' is left after the warm-up; record longer runs")
        self.classifier_ = storage.packed(self._fitted(windows, classes), self.trusted)
        self.recipe_ = storage.packed(storage.recipe_of(self._seeded()), self.trusted)
        self.points_, self.classes_ = [each.points for each in stretches], classes
        self.probes_ = windows[:: max(1, len(windows) // _PROBES)]
        _OPENED.pop(self, None)
        self.probed_ = self.evidence(storage.unpacked(self.classifier_, self.trusted), self.probes_)
        self.threshold_ = self._threshold(stretches, windows, classes)
        return self

    def start(self) -> "_Stream":
        return _Stream(self)

    def thresholds(self) -> Floats:
        return np.array([np.nan] + [self.threshold_] * (len(self.labels_) - 1))

    def open_classifier(self) -> Any:
        """The stored one, unless it does not work as it did under this scikit-learn."""
        if not (change := storage.version_change(self.classifier_)):
            return storage.unpacked(self.classifier_, self.trusted)
        has_recipe = hasattr(self, "recipe_")  # Models of the first two releases have none.
        try:
            classifier = storage.unpacked(self.classifier_, self.trusted)
            if not has_recipe:
                signals = 2 * len(self.channels_)
                self.evidence(classifier, np.eye(signals, self._window_points)[None])
                return classifier
            if np.allclose(self.evidence(classifier, self.probes_), self.probed_):
                return classifier
        except (*_MISFITS, NirsBciError) as error:
            if not has_recipe:
                raise NirsBciError(
                    f"its classifier was {change}, which cannot use it; install that version, "
                    "or train the model again from its recordings"
                ) from error
        warn(f"the classifier was {change}, so it is fitted again on the model's own training data")
        classifier = storage.made_from(storage.unpacked(self.recipe_, self.trusted))
        windows = np.concatenate([self._warm_windows(each)[0] for each in self.points_])
        return classifier.fit(self._shaped(windows), self.classes_)

    @property
    def warm_at(self) -> float:
        """The first sample after the warm-up."""
        return (self.window + _SETTLING) * self.rate_

    def new_windows(self, block: int) -> FilteredWindows:
        return FilteredWindows(block, self.sections_, self._window_points, self._hop)

    def new_dwell(self) -> Dwell:
        return Dwell(self.labels_, self.dwell * self.rate_ / (self.block_ * self._hop))

    def evidence(self, classifier: Any, windows: Floats) -> Floats:
        """Windows by tasks. A task that the classifier has not seen gets -inf."""
        inputs = self._shaped(windows)
        if hasattr(classifier, "decision_function"):
            scores = classifier.decision_function(inputs)
        else:
            scores = np.log(np.maximum(classifier.predict_proba(inputs), 1e-300))
        if scores.ndim == 1:  # With two classes, it is the second's score against the first's.
            scores = np.column_stack([np.zeros(len(scores)), scores])
        of_labels = np.full((len(windows), len(self.labels_)), -np.inf)
        of_labels[:, classifier.classes_] = scores
        evidence: Floats = of_labels[:, 1:] - of_labels[:, :1]
        return evidence

    @property
    def _hop(self) -> int:
        return max(1, round(_STEP * self.rate_ / self.block_))

    @property
    def _window_points(self) -> int:
        return max(2, round(self.window * self.rate_ / self.block_))

    def _shaped(self, windows: Floats) -> Floats:
        return windows if self.epochs else windows.reshape(len(windows), -1)

    def _examples(self, run: Recording, rows: slice) -> _Examples:
        values = run.values[rows][:, self.channels_]
        points, _ = BlockMeans(self.block_).push(values.reshape(len(values), -1))
        windows, samples = self._warm_windows(points) if len(points) else (points, np.arange(0))
        kept = rows.start + samples
        classes = [self.labels_.index(cue) for cue in run.cues(delay=self.response_delay)[kept]]
        return _Examples(run, run.times[kept], windows, np.array(classes, int), points)

    def _warm_windows(self, points: Floats) -> tuple[Floats, Ints]:
        """The windows after the warm-up, and the number of each one's newest sample."""
        windows, newest = self.new_windows(1).push(points)
        samples = (newest + 1) * self.block_ - 1
        return windows[samples >= self.warm_at], samples[samples >= self.warm_at]

    def _seeded(self) -> Any:
        """A new classifier that gives the same fit each time."""
        classifier = self.make_classifier()
        given = classifier.get_params()
        unset = [name for name in given if name.endswith("random_state") and given[name] is None]
        return classifier.set_params(**dict.fromkeys(unset, 0))

    def _fitted(self, windows: Floats, classes: Ints) -> Any:
        classifier = self._seeded()
        try:
            classifier.fit(self._shaped(windows), classes)
            self.evidence(classifier, windows[:1])
        except _MISFITS as error:
            shape = self._shaped(windows).shape
            cause = " ".join(str(error).split())[:200]
            raise NirsBciError(
                f"the classifier failed on windows of shape {shape} (see 'epochs'): {cause}"
            ) from error
        return classifier

    def _threshold(self, stretches: list[_Examples], windows: Floats, classes: Ints) -> float:
        """The lowest that keeps the budget, on evidence from classifiers that had not seen it."""
        places = np.concatenate([each.times / each.run.duration for each in stretches])
        guards = np.concatenate(
            [np.full(len(each.times), self.window / each.run.duration) for each in stretches]
        )
        evidence = np.full((len(windows), len(self.labels_) - 1), -np.inf)
        for start in np.arange(_FOLDS) / _FOLDS:
            stop = start + 1 / _FOLDS
            tests = (places >= start) & (places < stop)
            trains = (places < start - guards) | (places >= stop + guards)
            if tests.any() and classes[trains].any() and not classes[trains].all():
                classifier = self._fitted(windows[trains], classes[trains])
                evidence[tests] = self.evidence(classifier, windows[tests])
        strongest = evidence.max(axis=1)
        if not np.isfinite(strongest).any():
            raise NirsBciError("too little data to set a threshold; record more trials")
        parts = np.split(evidence, np.cumsum([len(each.times) for each in stretches])[:-1])
        shares = np.linspace(1, np.mean(classes == 0) / 2, _CANDIDATES)
        chosen, *candidates = np.quantile(strongest[np.isfinite(strongest)], shares).tolist()
        # The percent of rest that the budget's false positives would fill, each as long as a lag.
        most_stuck = 100 * self.false_per_minute * RESPONSE_LAG / 60
        for candidate in candidates:
            pairs = zip(stretches, parts, strict=True)
            score = score_activations(self._timeline(*pair, candidate) for pair in pairs)
            # A task that stays on counts once, so its time counts too.
            if score.false_per_minute > self.false_per_minute or score.stuck > most_stuck:
                break
            chosen = candidate
        return float(chosen)

    def _timeline(self, examples: _Examples, evidence: Floats, threshold: float) -> Timeline:
        leaders = np.where(evidence.max(axis=1) > threshold, evidence.argmax(axis=1) + 1, 0)
        dwell = self.new_dwell()
        labels = [self.labels_[each if dwell.has_held(each) else 0] for each in leaders.tolist()]
        times = examples.times
        return Timeline(times, np.array(labels, object), examples.run.trials, times[-1] + _STEP)


def _named_classifier(name: str) -> Any:
    place, _, attribute = name.rpartition(":")
    try:
        names = (
            runpy.run_path(place) if place.endswith(".py") else vars(importlib.import_module(place))
        )
        found = names[attribute]
    except (ImportError, OSError, KeyError, ValueError, SyntaxError) as error:
        raise NirsBciError(
            f"cannot find the classifier '{name}' ({error!r}); give FILE.py:NAME or MODULE:NAME"
        ) from error
    if isinstance(found, type) or (callable(found) and not hasattr(found, "fit")):
        found = found()
    if not hasattr(found, "fit"):
        raise NirsBciError(f"'{name}' is no scikit-learn classifier: it has no `fit`")
    return found


class _Stream:
    def __init__(self, method: SklearnMethod) -> None:
        self._method = method
        if method not in _OPENED:
            _OPENED[method] = method.open_classifier()
        self._classifier = _OPENED[method]
        self._windows = method.new_windows(method.block_)
        self._dwell = method.new_dwell()

    def push(self, values: Floats, usable: Bools) -> list[Step]:
        windows, samples = self._windows.push(values[:, self._method.channels_])
        return [self._decide(*each) for each in zip(windows, samples.tolist(), strict=True)]

    def _decide(self, window: Floats, sample: int) -> Step:
        """One window at a time, since a pipeline given several could look ahead."""
        method = self._method
        evidence = np.full(len(method.labels_), np.nan)
        if sample < method.warm_at:
            return Step(sample, REST, evidence, WARMING_UP)
        if not window.any():  # Its covariance could not be inverted.
            return self._dwell.decide(sample, evidence, 0, _FLAT)
        [evidence[1:]] = method.evidence(self._classifier, window[None])
        best = 1 + int(evidence[1:].argmax())
        leader = best if evidence[best] > method.threshold_ else 0
        why_rest = TASK_LEADS if evidence[best] > 0 else BELOW_THRESHOLD
        return self._dwell.decide(sample, evidence, leader, why_rest)
