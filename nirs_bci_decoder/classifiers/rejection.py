"""Declining to answer, which is not the same as answering rest."""

import numpy as np

from nirs_bci_core.arrays import Floats, Ints
from nirs_bci_decoder.status import Reason, Status

# The reason of such a step. Its label is rest, but Pc and Pe count it as neither right nor wrong.
REJECTED = Reason("rejected", Status.UNDECIDED)


def winners(outputs: Floats, threshold: float) -> Ints:
    """Each row's largest column; one past the last if none reaches `threshold`."""
    return np.where(outputs.max(axis=-1) >= threshold, outputs.argmax(axis=-1), outputs.shape[-1])
