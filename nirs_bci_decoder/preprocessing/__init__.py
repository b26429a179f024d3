"""Causal steps that can be put before any method. A new one is a file here and a line below."""

from nirs_bci_core.registry import Registry
from nirs_bci_decoder.method import ENTRY_POINTS
from nirs_bci_decoder.preprocessing.base import Preprocessor

PREPROCESSORS = Registry[Preprocessor](
    "preprocessing step",
    {
        "band-pass": "nirs_bci_decoder.preprocessing.smoothing:BandPass",
        "moving-average": "nirs_bci_decoder.preprocessing.smoothing:MovingAverage",
        "motion-correction": "nirs_bci_decoder.preprocessing.motion:MotionCorrection",
        "wavelet-band": "nirs_bci_decoder.preprocessing.wavelet_band:WaveletBand",
        "channel-groups": "nirs_bci_decoder.preprocessing.channel_groups:ChannelGroups",
        "ica": "nirs_bci_decoder.preprocessing.ica:Ica",
        "gram-schmidt": "nirs_bci_decoder.preprocessing.gram_schmidt:GramSchmidt",
    },
    (ENTRY_POINTS, Preprocessor),
)
