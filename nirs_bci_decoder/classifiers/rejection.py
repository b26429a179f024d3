"""Declining to answer, which is not the same as answering rest."""

from nirs_bci_decoder.status import Reason, Status

# The reason of such a step. Its label is rest, but Pc and Pe count it as neither right nor wrong.
REJECTED = Reason("rejected", Status.UNDECIDED)
