"""The tests that every method and preprocessing step must pass, for other packages to run too."""

from nirs_bci_decoder.contract.rules import MethodContract

__all__ = ["MethodContract"]
