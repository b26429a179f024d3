"""Moved; this goes once nothing imports it."""

from nirs_bci_decoder.held_out import HeldOut, SelfValidating

__all__ = ["HeldOut", "SelfValidating"]
