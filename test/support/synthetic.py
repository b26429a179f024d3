"""Quick runs and models with plain responses, for tests that are not about realism."""

import dataclasses

import numpy as np

from nirs_bci_decoder.contract.runs import synthetic_run
from nirs_bci_decoder.training import train

__all__ = ["from_a_head", "model_with_a_dead_stop", "synthetic_run"]


def model_with_a_dead_stop():
    return train([synthetic_run(seed, ("forward", "stop"), dead=("stop",)) for seed in (1, 2)])


def from_a_head(run, size=0.3):
    """With the slow wave that all channels of a head share. A file without one is poor signal."""
    wave = size * np.sin(2 * np.pi * 0.1 * run.times)
    return dataclasses.replace(run, values=run.values + wave[:, None, None])
