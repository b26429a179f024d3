"""The self-proliferating LVQ decoder of Ito, Akiyama and Hirano."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from nirs_bci_core.arrays import Bools, Floats, Ints
from nirs_bci_core.errors import NirsBciError
from nirs_bci_core.labels import REST
from nirs_bci_core.montage import listed
from nirs_bci_core.recording import Recording, task_names
from nirs_bci_core.settings import setting
from nirs_bci_decoder.method import Method, Step
from nirs_bci_decoder.methods.lvq.features import Frame, TotalHemoglobin, WindowFeatures
from nirs_bci_decoder.methods.pictures import Curve, Panel, Picture
from nirs_bci_decoder.preprocessing.base import Transform
from nirs_bci_decoder.preprocessing.channel_groups import group_averaging, group_members
from nirs_bci_decoder.preprocessing.filters import band_pass_sections
from nirs_bci_decoder.preprocessing.ica import component_removal, uniform_components
from nirs_bci_decoder.preprocessing.smoothing import Filtering
from nirs_bci_decoder.status import BELOW_THRESHOLD, TASK_LEADS

if TYPE_CHECKING:
    from nirs_bci_decoder.classifiers.lvq import SelfProliferatingLVQ

_STEP = 0.65
# The paper learns its tasks as they are cued. A shorter one is over before the features show it.
_PAPER_TASK, _FEATURE_LAG = 20.0, 8.0


@dataclass(eq=False)
class Lvq(Method):
    """Several tasks: the nearest neuron of a codebook that grows with `train --update`.

    Learning vector quantization (LVQ) of four features of each group's total hemoglobin [1]_.
    n_features is 4 * n_groups.

    Attributes
    ----------
    delay_ : float
        Seconds that training shifted the cues by.
    block_, step_rate_ : int, float
        Samples in a step, and steps a second.
    sections_ : ndarray, shape (n_sections, 6)
        The band-pass.
    members_ : ndarray of bool, shape (n_groups, n_channels)
        The channels that each group averages.
    ica_ : tuple of ndarray, shapes (1, n_groups, ica_dropped) and (1, n_groups, n_groups), or None
        The dropped sources' mixing columns, and the groups' covariance.
    scales_ : ndarray, shape (4, n_groups)
        Each feature's standard deviation; infinite for a flat channel.
    covariance_ : ndarray, shape (n_features, n_features)
        The scaled features' shrunk covariance within the classes, by which distances are whitened.
    codebook_ : ndarray, shape (n_neurons, n_features)
        The neurons, scaled but not whitened.
    neuron_classes_, rates_, distance_threshold_, rate_threshold_
        As in `SelfProliferatingLVQ`.
    growth_ : list of list of int, shape (1 + n_updates, n_labels)
        Each label's neurons, at first and after each update.

    References
    ----------
    .. [1] T. Ito, H. Akiyama and T. Hirano, "Brain Machine Interface using Portable Near-InfraRed
       Spectroscopy: Improvement of Classification Performance based on ICA analysis and
       Self-proliferating LVQ".
    """

    name = "lvq"

    band: tuple[float, float] = setting((0.005, 0.05), "The pass band, in Hz.", above=0)
    order: int = setting(1, "The band-pass's order; higher is later.", minimum=1, maximum=8)
    groups: tuple[str, ...] = setting((), "Channels to average, as in ch1+ch2,ch3+ch4.")
    group_size: int = setting(1, "Without named groups, how many neighbours form one.", minimum=1)
    ica: bool = setting(False, "Whether to drop the most uniform independent components.")
    ica_dropped: int = setting(3, "How many components ICA drops.", minimum=1)
    window: float = setting(15.6, "Seconds that the features span.", minimum=2, maximum=60)
    response_delay: float | None = setting(
        None,
        "Seconds that training shifts the cues by; by default what tasks lack of 20 s, up to 8.",
        minimum=0,
    )
    shrinkage: float = setting(
        0.3,
        "How little the features' shared noise is whitened; at 1 each is only scaled.",
        minimum=0.001,
        maximum=1,
    )
    neurons: int = setting(35, "The size of the first codebook.", minimum=2)
    learning_rate: float = setting(0.3, "A neuron's first and largest rate.", above=0, maximum=0.9)
    epochs: int = setting(2, "Passes over the data, also in an update.", minimum=1)
    distance_quantile: float = setting(
        1.0,
        "The quantile of the first data's distances beyond which an update may add a neuron.",
        minimum=0,
        maximum=1,
    )
    rate_quantile: float = setting(
        0.9,
        "The quantile of the first neurons' rates under which a far winner gets a new neighbour.",
        minimum=0,
        maximum=1,
    )
    adaptation: float = setting(
        0.25, "The weight of an update's noise in the whitening.", minimum=0, maximum=1
    )
    max_neurons: int = setting(500, "The size at which the codebook stops growing.", minimum=2)
    confidence: float = setting(
        0.5, "The evidence at which a task fires; at 0.5 the nearest wins.", minimum=0.5, maximum=1
    )
    seed: int = setting(0, "Seeds ICA and the codebook.", minimum=0, maximum=2**32 - 1)

    def fit(self, recordings: Sequence[Recording]) -> "Lvq":
        self.labels_ = (REST, *task_names(recordings))
        if self.neurons < len(self.labels_):
            raise NirsBciError(f"rest and the tasks need --set neurons={len(self.labels_)} or more")
        self.delay_ = self._delay_for(recordings)
        self.block_ = max(1, round(_STEP * recordings[0].rate))
        self.step_rate_ = recordings[0].rate / self.block_
        self.sections_ = band_pass_sections(*self.band, self.step_rate_, self.order)
        self.members_ = group_members(recordings[0].montage, self.groups, self.group_size)
        self.ica_: tuple[Floats, Floats] | None = None
        if self.ica:
            parts = [
                TotalHemoglobin(self.block_, [group_averaging(self.members_)]).push(
                    run.values[rows], run.usable[rows]
                )[1:]
                for run in recordings
                for rows in run.segments()
                if rows.stop - rows.start >= self.block_
            ]
            self.ica_ = uniform_components(parts, self.step_rate_, self.ica_dropped, self.seed)
        features, classes = self._examples(recordings, self.labels_)
        self.scales_ = _scales(features)
        vectors = self._vectors(features)
        self.covariance_ = _noise_covariance(vectors, classes, self.shrinkage)
        self.growth_: list[list[int]] = []
        self._keep(self._classifier().fit(vectors @ _whitener(self.covariance_), classes))
        return self

    def update(self, recordings: Sequence[Recording]) -> "Lvq":
        """Additional learning. Filters, ICA and the features' scales stay as they were fitted."""
        # Until the features have caught up with a cue they look like the class before it. Many
        # trials outweigh that, but in one it would push each task's neurons off their response.
        lag = float(np.clip(_FEATURE_LAG - self.delay_, 0, _usual_duration(recordings) / 2))
        features, classes = self._examples(recordings, (REST, *task_names(recordings)), lag)
        vectors = self._vectors(features)
        noise = _noise_covariance(vectors, classes, self.shrinkage)
        self.covariance_ = (1 - self.adaptation) * self.covariance_ + self.adaptation * noise
        classifier, whitener = self._classifier(), _whitener(self.covariance_)
        classifier.classes_ = np.arange(len(self.labels_))
        classifier.codebook_, classifier.rates_ = self.codebook_ @ whitener, self.rates_.copy()
        classifier.neuron_classes_ = self.neuron_classes_
        classifier.distance_threshold_ = self.distance_threshold_
        classifier.rate_threshold_ = self.rate_threshold_
        self._keep(classifier.partial_fit(vectors @ whitener, classes))
        return self

    def start(self) -> "_LvqStream":
        return _LvqStream(self)

    def thresholds(self) -> Floats:
        return np.array([np.nan] + [self.confidence] * (len(self.labels_) - 1))

    def pictures(self, run: Recording) -> list[Picture]:
        counts = np.array(self.growth_)
        updates = np.arange(len(counts))
        curves = [Curve(label, updates, counts[:, k]) for k, label in enumerate(self.labels_)]
        caption = (
            f"{counts[0].sum()} neurons at first, and {counts[-1].sum()} now. "
            "Each `nirs-bci train --update` adds some where the new trials lie far from all others."
        )
        panel = Panel("Neurons", (Curve("all", updates, counts.sum(axis=1)), *curves))
        return [Picture("Codebook growth", caption, "Updates", (panel,))]

    def features(self) -> WindowFeatures:
        steps: list[Transform] = [group_averaging(self.members_)]
        if self.ica_ is not None:
            steps.append(component_removal(*self.ica_))
        signal = TotalHemoglobin(self.block_, [*steps, Filtering(self.sections_)])
        return WindowFeatures(signal, max(2, round(self.window * self.step_rate_)), self.step_rate_)

    def _delay_for(self, runs: Sequence[Recording]) -> float:
        if self.response_delay is not None:
            return self.response_delay
        return float(np.clip(_PAPER_TASK - _usual_duration(runs), 0, _FEATURE_LAG))

    def _examples(
        self, runs: Sequence[Recording], needed: Sequence[str], lag: float = 0.0
    ) -> tuple[Floats, Ints]:
        """Leaves out the `lag` seconds after each change of cue."""
        features, classes = [], []
        for run in runs:
            cues = run.cues(delay=self.delay_)
            is_settled = cues == run.cues(delay=self.delay_ + lag)
            for rows in run.segments():
                for frame in self.features().push(run.values[rows], run.usable[rows]):
                    if not frame.reason and is_settled[rows.start + frame.sample]:
                        features.append(frame.features)
                        classes.append(self.labels_.index(cues[rows.start + frame.sample]))
        if missing := [label for label in needed if self.labels_.index(label) not in classes]:
            raise NirsBciError(
                f"the data has no {listed(missing)} with a usable signal after the first "
                f"{self.window:g} s of a run; record 20 s of rest before and after every trial"
            )
        return np.array(features), np.array(classes)

    def _vectors(self, features: Floats) -> Floats:
        vectors: Floats = (features / self.scales_).reshape(len(features), -1)
        return vectors

    def _classifier(self) -> "SelfProliferatingLVQ":
        from nirs_bci_decoder.classifiers.lvq import SelfProliferatingLVQ

        return SelfProliferatingLVQ(
            self.neurons,
            learning_rate=self.learning_rate,
            n_epochs=self.epochs,
            distance_quantile=self.distance_quantile,
            rate_quantile=self.rate_quantile,
            max_neurons=self.max_neurons,
            random_state=self.seed,
        )

    def _keep(self, classifier: "SelfProliferatingLVQ") -> None:
        # Kept unwhitened, so that the stream can leave out the features of a lost channel.
        self.codebook_: Floats = classifier.codebook_ @ np.linalg.cholesky(self.covariance_).T
        self.neuron_classes_: Ints = classifier.neuron_classes_
        self.rates_: Floats = classifier.rates_
        self.distance_threshold_ = float(classifier.distance_threshold_)
        self.rate_threshold_ = float(classifier.rate_threshold_)
        self.growth_.append(np.bincount(self.neuron_classes_).tolist())


def _usual_duration(runs: Sequence[Recording]) -> float:
    return float(np.median([trial.duration for run in runs for trial in run.trials] or [0]))


def _scales(features: Floats) -> Floats:
    """Each feature's deviation, so that integrals and derivatives weigh alike."""
    scales = features.std(axis=0)
    # A channel that was flat in training says nothing, whatever it does later.
    return np.where(scales > 1e-9 * scales.max(axis=1, keepdims=True), scales, np.inf)


def _noise_covariance(vectors: Floats, classes: Ints, shrinkage: float) -> Floats:
    """The covariance within the classes, drawn towards a sphere of the same size."""
    groups = (vectors[classes == each] for each in np.unique(classes))
    noise = np.concatenate([group - group.mean(axis=0) for group in groups])
    sphere = np.eye(vectors.shape[1]) * max(np.mean(noise**2), 1e-12)
    covariance: Floats = (1 - shrinkage) * noise.T @ noise / len(noise) + shrinkage * sphere
    return covariance


def _whitener(covariance: Floats) -> Floats:
    """Multiplying vectors by this makes noise of that covariance equal in all directions."""
    return np.linalg.inv(np.linalg.cholesky(covariance)).T


class _LvqStream:
    def __init__(self, method: Lvq) -> None:
        self._method = method
        self._features = method.features()
        self._is_of_label = method.neuron_classes_ == np.arange(len(method.labels_))[:, None]
        self._use(np.ones(method.scales_.shape[1], bool))

    def push(self, values: Floats, usable: Bools) -> list[Step]:
        return [self._decide(frame) for frame in self._features.push(values, usable)]

    def _decide(self, frame: Frame) -> Step:
        method = self._method
        if frame.reason:
            return Step(frame.sample, REST, np.full(len(method.labels_), np.nan), frame.reason)
        evidence = self._evidence(frame)
        best = int(evidence.argmax())
        if best and evidence[best] > method.confidence:
            return Step(frame.sample, method.labels_[best], evidence)
        return Step(frame.sample, REST, evidence, TASK_LEADS if best else BELOW_THRESHOLD)

    def _evidence(self, frame: Frame) -> Floats:
        """The nearest rival's distance over the sum of that and the label's own: 0.5 is a tie."""
        if (frame.trusted != self._trusted).any():
            self._use(frame.trusted)
        vector = (frame.features / self._method.scales_).ravel()[self._kept] @ self._whitener
        squares = ((self._codebook - vector) ** 2).sum(axis=1)
        own = np.sqrt(np.where(self._is_of_label, squares, np.inf).min(axis=1)) + 1e-12
        nearest, second = np.sort(own)[:2]
        rival = np.where(own == nearest, second, nearest)
        evidence: Floats = rival / (rival + own)
        return evidence

    def _use(self, trusted: Bools) -> None:
        """Measure distances on these channels alone."""
        method = self._method
        self._trusted, self._kept = trusted, np.tile(trusted, len(method.scales_))
        self._whitener = _whitener(method.covariance_[np.ix_(self._kept, self._kept)])
        self._codebook = method.codebook_[:, self._kept] @ self._whitener
