"""Selection modes: how decisions become commands. A new one is a file here and a line below."""

from nirs_bci_core.registry import Registry
from nirs_bci_decoder.selection.mode import SelectionMode

MODES = Registry[SelectionMode](
    "selection mode",
    {
        "direct": "nirs_bci_decoder.selection.mode:DirectMode",
        "select": "nirs_bci_decoder.selection.select:SelectMode",
    },
)
