"""The decoding methods. A new one is a file here and a line below."""

from nirs_bci_core.registry import Registry
from nirs_bci_decoder.method import ENTRY_POINTS, Method

DEFAULT_METHOD = "matched-filter"

METHODS = Registry[Method](
    "method",
    {
        "matched-filter": "nirs_bci_decoder.methods.matched_filter.method:MatchedFilter",
        "lda": "nirs_bci_decoder.methods.lda:Lda",
        "lvq": "nirs_bci_decoder.methods.lvq.method:Lvq",
        "threshold": "nirs_bci_decoder.methods.detectors.level:Threshold",
        "phase-plane": "nirs_bci_decoder.methods.detectors.phase_plane:PhasePlane",
        "differential": "nirs_bci_decoder.methods.detectors.level:Differential",
        "pdi-boost": "nirs_bci_decoder.methods.pdi_boost:PdiBoost",
        "eeg-mlp": "nirs_bci_decoder.methods.eeg_mlp:EegMlp",
        "sklearn": "nirs_bci_decoder.methods.sklearn_pipeline.method:SklearnMethod",
    },
    (ENTRY_POINTS, Method),
)
