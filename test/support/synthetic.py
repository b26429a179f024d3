"""Quick runs and models with plain responses, for tests that are not about realism."""

from nirs_bci_decoder.contract.runs import synthetic_run
from nirs_bci_decoder.training import train

__all__ = ["model_with_a_dead_stop", "synthetic_run"]


def model_with_a_dead_stop():
    return train([synthetic_run(seed, ("forward", "stop"), dead=("stop",)) for seed in (1, 2)])
