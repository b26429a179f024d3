"""What a model keeps of a person's responses."""

import dataclasses
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from nirs_bci_core.arrays import Bools, Floats, Ints
from nirs_bci_decoder.choosing.response import Moments

# Seconds by which an effort may come later than in training, with the chance of each at first.
DELAYS = {0.0: 0.27, 0.9: 0.35, 1.8: 0.25, 2.7: 0.13}
LONGEST_EFFORT = 60.0  # Seconds.
# Before any trial, a person is taken to have this d', as surely as so many trials would show.
_USUAL_SEPARATION, _PRIOR_TRIALS = 1.3, 4.0
_LEAST_SEPARATION = 0.8


def signals_of(channels: Ints) -> Ints:
    signals: Ints = (2 * channels[:, None] + np.arange(2)).ravel()
    return signals


@dataclass(frozen=True, eq=False)
class ResponseProfile:
    """Each task's response to one effort, and the noise around it.

    Attributes
    ----------
    tasks : tuple of str
    durations : tuple of float
        Seconds of each task's effort in training.
    channels : int array
        Those in use. Each gives two signals, HbO and HbR.
    is_short : bool array, shape (signals,)
    sizes : array, shape (signals,)
        Of the slopes in training; NaN for a signal that was out.
    roughness : array, shape (signals of all channels,)
        For `NoisyChannels`.
    noise : array, shape (ticks, signals)
        The newest scaled ticks, less the responses.
    trained, learned : Moments
        Of cued trials, and of use.
    trained_scores, learned_scores : array, shape (2, tasks)
        The sum of the efforts' scores, each taken before it was learned from, and their count.
    variances : array, shape (tasks,)
        Of the matched filter's output in noise.
    delays : array
        How often each of `DELAYS` was seen.
    """

    tasks: tuple[str, ...]
    durations: tuple[float, ...]
    channels: Ints
    is_short: Bools
    sizes: Floats
    roughness: Floats
    noise: Floats
    trained: Moments
    learned: Moments
    trained_scores: Floats
    learned_scores: Floats
    variances: Floats
    delays: Floats

    @property
    def separations(self) -> tuple[float, ...]:
        """The d' to expect of each task: how far one effort stands from none, in deviations.

        A few trials cannot show that there is no response, so it is never near 0.
        """
        total, count = self.trained_scores + self.learned_scores
        mean = (total + _USUAL_SEPARATION * _PRIOR_TRIALS) / (count + _PRIOR_TRIALS)
        return tuple(np.maximum(mean, _LEAST_SEPARATION).tolist())

    def state(self) -> dict[str, Any]:
        return {field.name: getattr(self, field.name) for field in dataclasses.fields(self)}

    @classmethod
    def from_state(cls, state: Mapping[str, Any]) -> "ResponseProfile":
        moments = {name: Moments(*state[name]) for name in ("trained", "learned")}
        return cls(**{**state, **moments})
