"""What a model keeps of a person's responses."""

from nirs_bci_decoder.responses.profile import ResponseProfile

__all__ = ["ResponseProfile"]
