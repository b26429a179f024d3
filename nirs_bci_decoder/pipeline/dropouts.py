from nirs_bci_decoder.dropouts import *  # noqa: F403
