from nirs_bci_decoder.status import *  # noqa: F403
