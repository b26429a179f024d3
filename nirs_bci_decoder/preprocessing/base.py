"""The interface that every preprocessing step shares."""

import dataclasses
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Protocol, TypeVar

import numpy as np

from nirs_bci_core.arrays import Bools, Floats
from nirs_bci_core.montage import Montage
from nirs_bci_core.recording import Recording
from nirs_bci_decoder.method import Learner

AnyPreprocessor = TypeVar("AnyPreprocessor", bound="Preprocessor")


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
