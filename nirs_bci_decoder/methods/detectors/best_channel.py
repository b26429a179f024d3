"""Finding the channel, or the pair, in which one task stands out best from the noise."""

from collections.abc import Sequence

import numpy as np

from nirs_bci_core.arrays import Floats
from nirs_bci_core.errors import NirsBciError
from nirs_bci_core.montage import listed
from nirs_bci_core.recording import Recording, task_names
from nirs_bci_decoder.preprocessing.filters import BlockMeans

# Means over this many seconds leave out the pulse, which every detector smooths away.
_BLOCK = 2.0
# Change with a longer period than this, in seconds, is drift: neither signal nor noise.
_DRIFT_PERIOD = 200.0
_LEAST_USABLE_SHARE = 0.8
# An outage stops the outputs, so a channel with this much less usable time than the best is passed.
_USABLE_TOLERANCE = 0.02


def expected_response(run: Recording, task: str) -> Floats:
    """HbO at each sample if it followed the cues, by a gamma response that peaks after 5 s."""
    lags = np.arange(0, 20 + 1 / run.rate, 1 / run.rate)
    kernel = lags**5 * np.exp(-lags)
    response = np.convolve(run.cues() == task, kernel / kernel.sum())
    return response[: len(run)]


class ChannelSurvey:
    """Each channel's HbO response to a task, and the noise that is left, by least squares."""

    def __init__(self, runs: Sequence[Recording], task: str) -> None:
        self._montage = runs[0].montage
        tasks = task_names(runs)
        columns = np.concatenate([part for run in runs for part in _without_drift(run, tasks)])
        if len(columns) <= len(tasks) + 2:
            raise NirsBciError(f"{runs[0].name} is too short to calibrate on; record whole trials")
        design, hbo = columns[:, : len(tasks)], columns[:, len(tasks) :]
        weights = np.linalg.lstsq(design, hbo, rcond=None)[0]
        noise = hbo - design @ weights
        self._responses = weights[tasks.index(task)]
        self._noise = noise
        self._usable = np.concatenate([run.usable for run in runs]).mean(axis=0)
        self._varies = np.any([np.ptp(run.values[..., 0], axis=0) > 0 for run in runs], axis=0)

    def best_channel(self, named: str | None) -> int:
        candidates = self._candidates(named, "channel")
        ratios = _ratio(self._responses, self._noise.var(axis=0))
        return max(candidates, key=lambda index: ratios[index])

    def best_pair(self, channel: str | None, reference: str | None) -> tuple[int, int]:
        """The channel and the reference whose difference stands out best."""
        # A calibration holds few slow waves, and one of many pairs cancels them by luck, which
        # would set the threshold too low. The changes from block to block are many.
        changes = np.diff(self._noise, axis=0)
        covariance = changes.T @ changes
        variances = np.diag(covariance)
        noise = variances[:, None] + variances - 2 * covariance
        # Of many references some dip in the trials by chance, which must not count for them.
        subtracted = np.maximum(self._responses, np.median(self._responses))
        ratios = _ratio(self._responses[:, None] - subtracted, noise)
        references = self._candidates(reference, "reference", fewest=2)
        pairs = [
            (first, second)
            for first in self._candidates(channel, "channel", fewest=2)
            for second in references
            if noise[first, second] > 1e-12 * variances[first]
        ]
        if not pairs:
            raise NirsBciError(
                "a difference needs two usable channels that differ; name them with "
                "--set channel=NAME --set reference=NAME, or use the method threshold"
            )
        return max(pairs, key=lambda pair: ratios[pair])

    def _candidates(self, named: str | None, key: str, fewest: int = 1) -> list[int]:
        is_usable = self._varies & (self._usable >= _LEAST_USABLE_SHARE)
        if named is not None:
            index = self._montage.index(named)
            if not is_usable[index]:
                fault = "too often unusable" if self._varies[index] else "flat"
                raise NirsBciError(
                    f"the channel '{named}' is {fault}; refit its optodes and record again, "
                    f"or leave out --set {key} to have one chosen"
                )
            return [index]
        candidates = np.flatnonzero(is_usable & ~self._montage.is_short)
        if not len(candidates):
            raise NirsBciError(
                f"every channel is short, flat or too often unusable ({listed(self._montage.names)}"
                "); refit the cap and record again"
            )
        enough = np.sort(self._usable[candidates])[-fewest:][0] - _USABLE_TOLERANCE
        return [int(index) for index in candidates if self._usable[index] >= enough]


def _ratio(responses: Floats, variances: Floats) -> Floats:
    ratios: Floats = responses / np.sqrt(np.maximum(variances, 1e-100))
    return ratios


def _without_drift(run: Recording, tasks: Sequence[str]) -> list[Floats]:
    """For each stretch without a gap: the tasks' expected responses, then every channel's HbO."""
    columns = np.column_stack([*(expected_response(run, t) for t in tasks), run.values[..., 0]])
    block = max(1, round(_BLOCK * run.rate))
    parts = []
    for rows in run.segments():
        means, _ = BlockMeans(block).push(columns[rows])
        phases = np.pi * (np.arange(len(means)) + 0.5) / max(len(means), 1)
        orders = np.arange(2 + int(2 * len(means) * block / run.rate / _DRIFT_PERIOD))
        drift = np.linalg.qr(np.cos(np.outer(phases, orders)))[0] if len(means) else np.eye(0)
        parts.append(means - drift @ (drift.T @ means))
    return parts
