"""The data that a model was made for, and how other data differs from it."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from nirs_bci_core.arrays import Bools, Floats, Ints
from nirs_bci_core.chunk import Chunk, rate_tolerance
from nirs_bci_core.errors import NirsBciError
from nirs_bci_core.montage import Kind, listed
from nirs_bci_core.recording import Recording

# With a smaller share of usable channels than this, no method is believed.
LEAST_USABLE_SHARE = 0.5


class ChannelMatch(NamedTuple):
    columns: Ints  # Of each of the model's channels in the data; -1 if it is not there.
    warning: str

    def apply(self, values: Floats, usable: Bools) -> tuple[Floats, Bools]:
        """The model's channels in its order. One that the data lacks is unusable."""
        return values[:, self.columns], usable[:, self.columns] & (self.columns >= 0)


@dataclass(frozen=True)
class Signature:
    kind: Kind
    channels: tuple[str, ...]
    rate: float
    unit: str

    @classmethod
    def of(cls, data: Recording | Chunk) -> "Signature":
        return cls(data.kind, data.montage.names, data.rate, data.unit)

    def match(self, data: "Signature", data_name: str, own_name: str) -> ChannelMatch | None:
        """Where our channels lie in `data`; None if it has just those. Refuses other data."""
        theirs = {name: index for index, name in enumerate(data.channels)}
        missing = [name for name in self.channels if name not in theirs]
        if difference := self._difference(data, missing, own_name):
            raise NirsBciError(f"{data_name} {difference}")
        if data.channels == self.channels:
            return None
        ours = set(self.channels)
        extra = [name for name in data.channels if name not in ours]
        remarks = [
            *[f"lacks channels that {own_name} has ({listed(missing)})"] * bool(missing),
            *[f"has channels that {own_name} lacks ({listed(extra)})"] * bool(extra),
        ]
        in_common = len(self.channels) - len(missing)
        warning = f"{data_name} {' and '.join(remarks)}; the {in_common} in common are used"
        columns = np.array([theirs.get(name, -1) for name in self.channels])
        return ChannelMatch(columns, warning if remarks else "")

    def _difference(self, data: "Signature", missing: list[str], own_name: str) -> str:
        if data.kind is not self.kind:
            return f"holds {data.kind.value}, but {own_name} has {self.kind.value}"
        if 1 - len(missing) / len(self.channels) < LEAST_USABLE_SHARE:
            return (
                f"lacks channels that {own_name} has: {listed(missing)} "
                f"(it has {len(data.channels)} channels: {listed(data.channels, 4)})"
            )
        if abs(data.rate / self.rate - 1) > rate_tolerance(self.kind):
            return f"has a rate of {data.rate:.4g} Hz, but {own_name} has {self.rate:.4g} Hz"
        if data.unit != self.unit:
            return f"is in the unit '{data.unit}', but {own_name} is in '{self.unit}'"
        return ""
