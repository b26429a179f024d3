"""All that is learned about a person's signals, in a form that any set of channels can use."""

import dataclasses
from dataclasses import dataclass

import numpy as np

from nirs_bci_core.arrays import Bools, Floats, Ints
from nirs_bci_decoder.methods.matched_filter.examples import Examples
from nirs_bci_decoder.methods.matched_filter.features import signals_of

# The cost of a step is bounded by keeping, of a larger montage, the channels that respond most.
MOST_CHANNELS = 48
# The textbook shape of a response counts for as much as this many of the person's own trials.
_CANONICAL_TRIALS = 10
_ROW_SPACING = 1.0  # Seconds. Closer steps repeat each other.
# The brain's response raises HbO as it lowers HbR, while the scalp and motion move both alike.
_HBO_HBR_CORRELATION = -0.5


@dataclass(frozen=True, eq=False)
class Moments:
    """A feature's place is cosine, then channel, then HbO or HbR."""

    channels: Ints  # Their numbers in the montage.
    covariance: Floats  # Features by features, of responses and noise together.
    noise: Floats  # The same at rest, with the responses taken out.
    # Features by tasks, for one peak after another: their regression on the wanted output.
    responses: Floats
    trials: Floats  # For each task.
    seconds: float
    # What is expected of a channel's two weights before any data. Release 1's models expect none.
    prior_correlation: float = 0.0

    def for_peak(self, place: int) -> "Moments":
        by_peak = self.responses.reshape(len(self.responses), -1, len(self.trials))
        return dataclasses.replace(self, responses=by_peak[:, place].copy())

    def places_of(self, kept: Bools) -> Ints:
        """The places of the features of those of `channels` that are `kept`."""
        cosines = len(self.covariance) // (2 * len(self.channels))
        return np.flatnonzero(np.tile(np.repeat(kept, 2), cosines))

    def blended(self, new: "Moments", weight: float, usable: Bools) -> "Moments":
        """With `new` counted `weight` times, on the channels that were `usable` in it.

        The past gains no weight by this, so a model that is updated every day goes on adapting.
        """
        taken = np.zeros(len(self.covariance))
        taken[self.places_of(usable)] = 1
        share = taken * weight * new.seconds / (self.seconds + weight * new.seconds)
        old_part, new_part = (np.sqrt(np.outer(part, part)) for part in (1 - share, share))
        trials = self.trials + weight * new.trials
        task_shares = np.outer(taken, weight * new.trials / np.maximum(trials, 1))
        return dataclasses.replace(
            self,
            covariance=old_part * self.covariance + new_part * new.covariance,
            noise=old_part * self.noise + new_part * new.noise,
            responses=self.responses + task_shares * (new.responses - self.responses),
        )


def learn(examples: Examples, rows: Bools, channels: Ints) -> Moments:
    """Learn from the steps `rows`, on the best `MOST_CHANNELS` of `channels`."""
    trials = examples.trial_counts(rows)
    taken = np.flatnonzero(rows & examples.ready)[:: examples.grid.steps(_ROW_SPACING)]
    features = examples.features[taken][..., signals_of(channels)]
    canonical = examples.canonical[taken]
    wanted = examples.wanted[taken] - examples.wanted[taken].mean(axis=0)
    patterns = _patterns(features, canonical)
    if len(channels) > MOST_CHANNELS:
        best = _most_responsive(features, wanted.mean(axis=1))
        channels = channels[best]
        features, patterns = features[..., signals_of(best)], patterns[:, signals_of(best)]
    modelled = (canonical @ patterns).reshape(len(taken), -1)
    residual = features.reshape(len(taken), -1) - modelled
    # How far the person's own time course is believed where it departs from the textbook's.
    trust = trials.mean() / (trials.mean() + _CANONICAL_TRIALS)
    believed = modelled + trust * residual
    covariance = believed.T @ believed + (1 - trust**2) * (residual.T @ residual)
    at_rest = examples.at_rest[taken]
    resting = residual[at_rest] if at_rest.sum() > 1 else residual
    resting = resting - resting.mean(axis=0)
    outputs = wanted.reshape(len(taken), -1)
    responses = believed.T @ outputs / np.maximum((outputs**2).sum(axis=0), 1e-9)
    return Moments(
        channels,
        covariance / len(taken),
        noise=resting.T @ resting / len(resting),
        responses=responses * np.tile(trials > 0, len(examples.peaks)),
        trials=trials.astype(float),
        seconds=len(taken) * _ROW_SPACING,
        prior_correlation=_HBO_HBR_CORRELATION,
    )


def _patterns(features: Floats, canonical: Floats) -> Floats:
    """Tasks by signals: how strongly each signal follows each task's textbook response."""
    design = canonical.reshape(-1, canonical.shape[-1])
    gram = design.T @ design
    # The ridge keeps a task with next to no data here from claiming a huge response.
    gram += (1e-3 * np.diag(gram).max() + 1e-12) * np.eye(len(gram))
    return np.linalg.solve(gram, design.T @ features.reshape(len(design), -1))


def _most_responsive(features: Floats, wanted: Floats) -> Ints:
    """The tasks take turns to pick a channel, so that a weak one is not crowded out."""
    products = np.tensordot(wanted, features, (0, 0)) ** 2 / ((features**2).sum(axis=0) + 1e-12)
    strengths = products.sum(axis=1).reshape(wanted.shape[1], -1, 2).sum(axis=2)
    best_rank = np.argsort(np.argsort(-strengths, axis=1), axis=1).min(axis=0)
    return np.sort(np.argsort(best_rank, kind="stable")[:MOST_CHANNELS])
