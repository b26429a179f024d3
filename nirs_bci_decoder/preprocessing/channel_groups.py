"""Averaging neighbouring channels, which steadies them against noise and a shifted cap."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from nirs_bci_core.arrays import Bools, Floats
from nirs_bci_core.errors import NirsBciError
from nirs_bci_core.montage import Channel, Montage
from nirs_bci_core.recording import Recording
from nirs_bci_core.settings import setting
from nirs_bci_decoder.preprocessing.base import Mixing, Preprocessor, Transform


@dataclass(eq=False)
class ChannelGroups(Preprocessor):
    """The mean of each group of channels; short-separation channels stay as they are.

    Attributes
    ----------
    members_ : ndarray of bool, shape (n_groups, n_channels)
        The channels that each output averages. A short-separation channel in no group is its own.
    """

    name = "channel-groups"

    groups: tuple[str, ...] = setting((), "Groups by name, as in ch1+ch2,ch3+ch4.")
    size: int = setting(2, "Without named groups, how many neighbours form one.", minimum=1)

    def fit(self, recordings: Sequence[Recording]) -> "ChannelGroups":
        montage = recordings[0].montage
        members = group_members(montage, self.groups, self.size)
        alone = montage.is_short & ~members.any(axis=0)
        self.members_ = np.concatenate([members, np.eye(len(montage), dtype=bool)[alone]])
        return self

    def start(self) -> Transform:
        return group_averaging(self.members_)

    def montage_after(self, montage: Montage) -> Montage:
        return Montage(tuple(_merged(montage, group) for group in self.members_))


def group_members(montage: Montage, named: Sequence[str], size: int) -> Bools:
    """Groups by channels: the named groups, or else the long channels in groups of `size`."""
    groups = [_named(montage, text) for text in named] or _neighbours(montage, size)
    if not groups:
        raise NirsBciError(
            "every channel is short-separation and sees only the scalp; record long ones too"
        )
    members = np.array([np.isin(np.arange(len(montage)), group) for group in groups])
    if len(np.unique(members, axis=0)) < len(members):
        raise NirsBciError("'groups' names the same group twice")
    return members


def group_averaging(members: Bools) -> Mixing:
    """A group is the mean of its usable members, and is usable while it has one."""

    def weighting(usable: Bools) -> tuple[Floats, Bools]:
        present = members & usable
        counts = present.sum(axis=1)
        return (present / np.maximum(counts, 1)[:, None])[None], counts > 0

    return Mixing(weighting)


def _named(montage: Montage, text: str) -> list[int]:
    names = [text] if text in montage.names else text.split("+")
    return [montage.index(name.strip()) for name in names]


def _neighbours(montage: Montage, size: int) -> list[list[int]]:
    """Nearest by position, or next in order where positions are unknown."""
    left = np.flatnonzero(~montage.is_short).tolist()
    positions = montage.positions
    if np.isnan(positions[left]).any():
        positions = np.arange(len(montage))[:, None]
    groups = []
    while left:
        distances = np.linalg.norm(positions[left] - positions[left[0]], axis=1)
        groups.append([left[index] for index in distances.argsort(kind="stable")[:size]])
        left = [index for index in left if index not in groups[-1]]
    return groups


def _merged(montage: Montage, group: Bools) -> Channel:
    channels = [montage.channels[index] for index in map(int, np.flatnonzero(group))]
    if len(channels) == 1:
        return channels[0]
    separation = float(montage.separations[group].mean())
    x, y, z = montage.positions[group].mean(axis=0).tolist()
    return Channel(
        "+".join(channel.name for channel in channels),
        None if np.isnan(separation) else separation,
        None if np.isnan(x) else (x, y, z),
    )
