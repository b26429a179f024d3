"""The LSL outlet's parameters."""

from dataclasses import dataclass

from nirs_bci_core.settings import setting


@dataclass(frozen=True)
class LslOutletSettings:
    stream_prefix: str = setting(
        "", "How the streams' names begin. If empty, `nirs_bci` and the namespace, if there is one."
    )
