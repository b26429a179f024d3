"""The data that a model was made for, and how other data differs from it."""

from dataclasses import dataclass

from nirs_bci_core.chunk import Chunk
from nirs_bci_core.errors import NirsBciError
from nirs_bci_core.montage import Kind, listed
from nirs_bci_core.recording import Recording

# An instrument's clock and a measured rate stay well within this share of the nominal rate.
RATE_TOLERANCE = 0.02


@dataclass(frozen=True)
class Signature:
    kind: Kind
    channels: tuple[str, ...]
    rate: float
    unit: str

    @classmethod
    def of(cls, data: Recording | Chunk) -> "Signature":
        return cls(data.kind, data.montage.names, data.rate, data.unit)

    def channel_order(self, data: "Signature", data_name: str, own_name: str) -> list[int] | None:
        """Where our channels lie in `data`; None if in the same order. Refuses other data."""
        if difference := self._difference(data, own_name):
            raise NirsBciError(f"{data_name} {difference}")
        if data.channels == self.channels:
            return None
        position = {name: index for index, name in enumerate(data.channels)}
        return [position[name] for name in self.channels]

    def _difference(self, data: "Signature", own_name: str) -> str:
        if data.kind is not self.kind:
            return f"holds {data.kind.value}, but {own_name} has {self.kind.value}"
        ours, theirs = set(self.channels), set(data.channels)
        if missing := [name for name in self.channels if name not in theirs]:
            return (
                f"lacks channels that {own_name} has: {listed(missing)} "
                f"(it has {len(theirs)} channels: {listed(data.channels, 4)})"
            )
        if extra := [name for name in data.channels if name not in ours]:
            return f"has channels that {own_name} lacks: {listed(extra)}"
        if abs(data.rate / self.rate - 1) > RATE_TOLERANCE:
            return f"has a rate of {data.rate:.4g} Hz, but {own_name} has {self.rate:.4g} Hz"
        if data.unit != self.unit:
            return f"is in the unit '{data.unit}', but {own_name} is in '{self.unit}'"
        return ""
