"""Hayashi and Tsuruse's pdi-Boosting, on each moment's HbO and HbR."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from nirs_bci_core.arrays import Bools, Floats, Ints
from nirs_bci_core.errors import NirsBciError
from nirs_bci_core.labels import REST
from nirs_bci_core.recording import Recording, task_names
from nirs_bci_core.settings import setting
from nirs_bci_decoder.classifiers.tree import Tree
from nirs_bci_decoder.method import Method, Step
from nirs_bci_decoder.methods.dwell import Dwell
from nirs_bci_decoder.methods.input_channels import selected_channels
from nirs_bci_decoder.preprocessing.filters import FilteredWindows, band_pass_sections
from nirs_bci_decoder.status import BELOW_THRESHOLD, POOR_SIGNAL, REJECTED, WARMING_UP

_WARM_UP = 10.0
_MAJORITY = 0.5


@dataclass(eq=False)
class PdiBoost(Method):
    """Pruned trees vote; each learns from new points drawn around the last one's mistakes.

    The evidence is each label's share of the votes.

    Attributes
    ----------
    channels_ : int array
        The input channels, as indices of the montage.
    block_, step_rate_, warm_at_ : int, float, int
        Samples in a step, steps a second, and the first sample after the warm-up.
    sections_ : array, shape (sections, 6)
        The band-pass filter.
    trees_ : list of tuple
        Each tree's arrays.
    votes_ : array, shape (trees,)
        They sum to 1.
    """

    name = "pdi-boost"

    ensemble: str = setting(
        "pdi", "pdi-Boosting, or a rival.", choices=("pdi", "adaboost", "single-tree")
    )
    rounds: int = setting(3, "Boosting stops after this many trees...", minimum=1, maximum=100)
    target_accuracy: float = setting(
        1.0, "...or, with pdi, once a tree scores this on the checking data.", above=0, maximum=1
    )
    checking_share: float = setting(
        0.0, "The last share of the data, kept for that; with 0, all.", minimum=0, maximum=0.5
    )
    density: str = setting("uniform", "How new points are drawn.", choices=("uniform", "normal"))
    sigma: float = setting(0.05, "The normal deviation, as a share of each range.", above=0)
    pruning_folds: int = setting(3, "One in this many points prunes a tree.", minimum=2)
    smallest_leaf: int = setting(2, "The fewest growing points in a leaf.", minimum=1)
    channels: tuple[str, ...] = setting((), "The channels to use; all long ones if none is named.")
    band: tuple[float, float] = setting((0.01, 0.2), "The pass band, in Hz.", above=0)
    step: float = setting(0.098, "Seconds that are averaged into a point.", above=0, maximum=0.5)
    response_delay: float = setting(3.0, "Seconds from a cue to its response.", minimum=0)
    dwell: float = setting(1.0, "Seconds that a task must lead before it fires.", minimum=0)
    seed: int = setting(0, "Seeds the new points and the pruning.", minimum=0, maximum=2**32 - 1)

    def fit(self, recordings: Sequence[Recording]) -> "PdiBoost":
        rate = recordings[0].rate
        self.labels_ = (REST, *task_names(recordings))
        self.channels_ = selected_channels(recordings, self.channels)
        self.block_ = max(1, round(self.step * rate))
        self.step_rate_ = rate / self.block_
        self.warm_at_ = round(_WARM_UP * rate)
        self.sections_ = band_pass_sections(*self.band, self.step_rate_)
        points, classes, stretches = self.training_points(recordings)
        if missing := [name for number, name in enumerate(self.labels_) if number not in classes]:
            raise NirsBciError(
                f"no '{missing[0]}' is left after {_WARM_UP:g} s of warm-up and a response_delay "
                f"of {self.response_delay:g} s; record longer runs, with rest at both ends"
            )
        trees, votes = self._boosted(points, classes, stretches)
        self.trees_ = [tuple(tree) for tree in trees]
        self.votes_ = np.array(votes) / sum(votes)
        return self

    def training_points(self, recordings: Sequence[Recording]) -> tuple[Floats, Ints, Ints]:
        """The points after each warm-up, their labels' numbers, and the stretch of each."""
        points, classes, stretches = [], [], []
        for run in recordings:
            cues = run.cues(delay=self.response_delay)
            for rows in run.segments():
                windows = FilteredWindows(self.block_, self.sections_, 1)
                values, samples = windows.push(run.values[rows][:, self.channels_])
                warm = samples >= self.warm_at_
                points.append(values[warm, :, 0])
                classes += [self.labels_.index(cue) for cue in cues[rows][samples[warm]]]
                stretches += [len(points)] * int(warm.sum())
        return np.concatenate(points), np.array(classes), np.array(stretches)

    def _boosted(
        self, points: Floats, classes: Ints, stretches: Ints
    ) -> tuple[list[Tree], list[float]]:
        from nirs_bci_decoder.classifiers.boosting import PdiBoosting, TreeAdaBoost
        from nirs_bci_decoder.classifiers.pruned_tree import ReducedErrorTree

        tree = ReducedErrorTree(
            n_folds=self.pruning_folds, min_samples_leaf=self.smallest_leaf, random_state=self.seed
        )
        if self.ensemble == "single-tree":
            return [tree.fit(points, classes).tree_], [1.0]
        if self.ensemble == "adaboost":
            ada = TreeAdaBoost(tree, n_rounds=self.rounds, random_state=self.seed)
            ada.fit(points, classes)
            return ada.trees_, ada.votes_
        pdi = PdiBoosting(
            tree,
            n_rounds=self.rounds,
            target_accuracy=self.target_accuracy,
            checking_share=self.checking_share,
            density=self.density,
            sigma=self.sigma,
            random_state=self.seed,
        ).fit(points, classes, stretches)
        if len(pdi.estimators_[0].classes_) < len(self.labels_):
            raise NirsBciError("checking_share leaves a task out of the training; make it smaller")
        return [each.tree_ for each in pdi.estimators_], [1.0] * len(pdi.estimators_)

    def start(self) -> "_PdiBoostStream":
        return _PdiBoostStream(self)

    def thresholds(self) -> Floats:
        return np.array([np.nan] + [_MAJORITY] * (len(self.labels_) - 1))


class _PdiBoostStream:
    def __init__(self, method: PdiBoost) -> None:
        self._method = method
        self._trees = [Tree(*arrays) for arrays in method.trees_]
        self._windows = FilteredWindows(method.block_, method.sections_, 1)
        self._dwell = Dwell(method.labels_, method.dwell * method.step_rate_)
        self._seen = 0

    def push(self, values: Floats, usable: Bools) -> list[Step]:
        points, samples = self._windows.push(values[:, self._method.channels_])
        is_blind = ~usable[samples - self._seen][:, self._method.channels_].any(axis=1)
        self._seen += len(values)
        shares = np.zeros((len(points), len(self._method.labels_)))
        for tree, vote in zip(self._trees, self._method.votes_, strict=True):
            shares[np.arange(len(points)), tree.predict(points[..., 0])] += vote
        rows = zip(samples.tolist(), shares, is_blind.tolist(), strict=True)
        return [self._decide(*row) for row in rows]

    def _decide(self, sample: int, shares: Floats, is_blind: bool) -> Step:
        if sample < self._method.warm_at_:
            return Step(sample, REST, shares, WARMING_UP)
        if is_blind:
            return self._dwell.decide(sample, shares, 0, POOR_SIGNAL)
        if shares.max() <= _MAJORITY + 1e-9:
            return self._dwell.decide(sample, shares, 0, REJECTED)
        return self._dwell.decide(sample, shares, int(shares.argmax()), BELOW_THRESHOLD)
