"""The interface that every preprocessing step shares, and the stream of those that mix channels."""

import dataclasses
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Protocol, TypeVar

import numpy as np

from nirs_bci_core.arrays import Bools, Floats
from nirs_bci_core.montage import Montage
from nirs_bci_core.recording import Recording
from nirs_bci_decoder.method import Learner

AnyPreprocessor = TypeVar("AnyPreprocessor", bound="Preprocessor")
# From which inputs are usable: weights (components by outputs by inputs), and which outputs are.
Weighting = Callable[[Bools], tuple[Floats, Bools]]


class Transform(Protocol):
    """A step's running state, from a cold start."""

    def push(self, values: Floats, usable: Bools) -> tuple[Floats, Bools]:
        """Give one sample out for each one in, whatever the split between calls.

        Parameters
        ----------
        values : ndarray, shape (n_samples, n_channels, n_components)
            The components are HbO and HbR; EEG has one.
        usable : ndarray of bool, shape (n_samples, n_channels)

        Returns
        -------
        The same two, for the channels of `Preprocessor.montage_after`.
        """
        ...


@dataclass(eq=False)
class Preprocessor(Learner, ABC):
    """A causal step before a method: `fit` learns from recordings, and `start` gives a stream.

    Its parameters are its dataclass fields, each described in its `setting`. Fitted attributes end
    in an underscore, and are what a model file stores.
    """

    @abstractmethod
    def fit(self: AnyPreprocessor, recordings: Sequence[Recording]) -> AnyPreprocessor: ...

    @abstractmethod
    def start(self) -> Transform: ...

    def montage_after(self, montage: Montage) -> Montage:
        """Overridden by a step that merges or drops channels."""
        return montage

    def apply(self, recording: Recording) -> Recording:
        return transformed(recording, self.start, self.montage_after(recording.montage))


def transformed(
    recording: Recording, start: Callable[[], Transform], montage: Montage
) -> Recording:
    """Run a whole recording through the live code path, afresh after each gap."""
    parts = [
        start().push(recording.values[rows], recording.usable[rows])
        for rows in recording.segments()
    ]
    values, usable = (np.concatenate(arrays) for arrays in zip(*parts, strict=True))
    return dataclasses.replace(recording, values=values, usable=usable, montage=montage)


class Mixing:
    """Combines channels with weights that leave out the unusable ones.

    It mixes each sample's change, not its level, so that new weights cause no step.
    """

    def __init__(self, weighting: Weighting) -> None:
        self._weighting = weighting
        self._usable = b""
        self._last_input: Floats | None = None
        self._last_output: Floats | float = 0.0

    def push(self, values: Floats, usable: Bools) -> tuple[Floats, Bools]:
        before = np.zeros_like(values[:1]) if self._last_input is None else self._last_input
        self._last_input = values[-1:]
        # Samples by components by channels by 1: a product for each sample, whose rounding then
        # does not depend on how many come at once.
        changes = np.diff(values, axis=0, prepend=before).transpose(0, 2, 1)[..., None].copy()
        edges = np.flatnonzero((usable[1:] != usable[:-1]).any(axis=1)) + 1
        outputs, flags = [], []
        for start, stop in pairwise([0, *edges, len(values)]):
            if usable[start].tobytes() != self._usable:
                self._usable = usable[start].tobytes()
                self._weights, self._flags = self._weighting(usable[start])
            outputs.append((self._weights @ changes[start:stop])[..., 0].transpose(0, 2, 1))
            flags.append(np.tile(self._flags, (stop - start, 1)))
        mixed = np.concatenate(outputs)
        mixed[0] += self._last_output
        mixed = mixed.cumsum(axis=0)
        self._last_output = mixed[-1]
        return mixed, np.concatenate(flags)
