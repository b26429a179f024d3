"""The textbook decoder, as a yardstick for the others and an example of the interface."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from nirs_bci_core.arrays import Bools, Floats, Ints
from nirs_bci_core.labels import REST
from nirs_bci_core.recording import Recording, task_names
from nirs_bci_core.settings import setting
from nirs_bci_decoder.method import Method, Step
from nirs_bci_decoder.methods.dwell import Dwell
from nirs_bci_decoder.preprocessing.filters import (
    FilteredWindows,
    band_pass_sections,
    window_length,
)
from nirs_bci_decoder.status import BELOW_THRESHOLD, TASK_LEADS, WARMING_UP

_STEP = 0.25
_SETTLING = 6.0


@dataclass(eq=False)
class Lda(Method):
    """Shrinkage LDA on each channel's recent mean and slope, with a rest state.

    The evidence is each label's probability.

    Attributes
    ----------
    block_, step_rate_ : int, float
        Samples in a step, and steps a second.
    sections_ : array, shape (sections, 6)
        The band-pass filter.
    weights_ : array, shape (labels, features)
    biases_ : array, shape (labels,)
    """

    name = "lda"

    band: tuple[float, float] = setting((0.01, 0.2), "The pass band, in Hz.", above=0)
    window: float = setting(4.0, "Seconds that mean and slope span.", minimum=1, maximum=12)
    response_delay: float = setting(3.0, "Seconds from a cue to its response.", minimum=0)
    probability: float = setting(0.9, "The probability at which a task fires.", above=0, maximum=1)
    dwell: float = setting(1.0, "Seconds that a task must lead before it fires.", minimum=0)

    def fit(self, recordings: Sequence[Recording]) -> "Lda":
        from sklearn.discriminant_analysis import LinearDiscriminantAnalysis

        self.labels_ = (REST, *task_names(recordings))
        self.block_ = max(1, round(_STEP * recordings[0].rate))
        self.step_rate_ = recordings[0].rate / self.block_
        self.sections_ = band_pass_sections(*self.band, self.step_rate_)
        features, classes = [], []
        for run in recordings:
            cues = run.cues(delay=self.response_delay)
            for rows in run.segments():
                vectors, samples = _Features(self).push(run.values[rows])
                features += vectors
                classes += [self.labels_.index(cue) for cue in cues[rows][samples]]
        count = len(self.labels_)
        lda = LinearDiscriminantAnalysis("lsqr", "auto", np.full(count, 1 / count))
        lda.fit(np.array(features), classes)
        # With two classes scikit-learn keeps only the second's odds against the first.
        self.weights_ = np.pad(lda.coef_, ((count - len(lda.coef_), 0), (0, 0)))
        self.biases_ = np.pad(lda.intercept_, (count - len(lda.coef_), 0))
        return self

    def start(self) -> "_LdaStream":
        return _LdaStream(self)

    def thresholds(self) -> Floats:
        return np.array([np.nan] + [self.probability] * (len(self.labels_) - 1))


class _Features:
    def __init__(self, method: Lda) -> None:
        length = window_length(max(2, round(method.window * method.step_rate_)))
        ramp = np.arange(length) - (length - 1) / 2
        self._mean_and_slope = np.array([np.full(length, 1 / length), ramp / (ramp @ ramp)])
        self._windows = FilteredWindows(method.block_, method.sections_, length)

    def push(self, values: Floats) -> tuple[list[Floats], Ints]:
        windows, samples = self._windows.push(values)
        return [(self._mean_and_slope @ window.T).ravel() for window in windows], samples


class _LdaStream:
    def __init__(self, method: Lda) -> None:
        self._method = method
        self._features = _Features(method)
        self._warm_at = (method.window + _SETTLING) * method.step_rate_ * method.block_
        self._dwell = Dwell(method.labels_, method.dwell * method.step_rate_)

    def push(self, values: Floats, usable: Bools) -> list[Step]:
        vectors, samples = self._features.push(values)
        return [self._decide(*each) for each in zip(vectors, samples.tolist(), strict=True)]

    def _decide(self, features: Floats, sample: int) -> Step:
        method = self._method
        scores = method.weights_ @ features + method.biases_
        odds = np.exp(scores - scores.max())
        probabilities = odds / odds.sum()
        if sample < self._warm_at:
            return Step(sample, REST, probabilities, WARMING_UP)
        best = int(probabilities.argmax())
        leader = best if probabilities[best] >= method.probability else 0
        why_rest = TASK_LEADS if best else BELOW_THRESHOLD
        return self._dwell.decide(sample, probabilities, leader, why_rest)
