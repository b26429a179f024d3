"""The channels of a method that takes many at once."""

from collections.abc import Sequence

import numpy as np

from nirs_bci_core.arrays import Ints
from nirs_bci_core.errors import NirsBciError
from nirs_bci_core.recording import Recording
from nirs_bci_decoder.training_data.checks import dead_channels


def selected_channels(runs: Sequence[Recording], named: Sequence[str]) -> Ints:
    """Those named; or else all long ones, but for any that is dead in a run and would mark it."""
    montage = runs[0].montage
    is_dead = np.any([dead_channels(run) for run in runs], axis=0)
    chosen = np.array([montage.index(name) for name in dict.fromkeys(named)], dtype=int)
    if is_dead[chosen].any():
        name = montage.names[chosen[is_dead[chosen]][0]]
        raise NirsBciError(
            f"the channel '{name}' is flat or unusable; leave it out of 'channels', or record again"
        )
    if len(chosen) == 0:
        chosen = np.flatnonzero(~is_dead & ~montage.is_short)
    if len(chosen) == 0:
        raise NirsBciError(
            "every channel is short, flat or unusable; refit the cap and record again"
        )
    return chosen
