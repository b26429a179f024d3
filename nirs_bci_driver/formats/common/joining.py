"""The files of one run, which an instrument writes for each of its probes, as one recording."""

import dataclasses
import re
from collections.abc import Sequence

import numpy as np

from nirs_bci_core.errors import NirsBciError, warn
from nirs_bci_core.montage import Channel, Montage, listed
from nirs_bci_core.recording import Recording
from nirs_bci_driver.formats.common.layout import pair_channel

# The keys of `Recording.metadata` by which a reader says that a file holds one probe of a run.
PROBE, RUN = "probe", "run"


def join_probes(recordings: Sequence[Recording]) -> list[Recording]:
    """In the order of their first files. Two files of one probe, as of HbO and HbR, count once."""
    runs: dict[object, dict[int, Recording]] = {}
    for place, each in enumerate(recordings):
        key = (each.metadata[RUN], each.kind) if RUN in each.metadata else place
        runs.setdefault(key, {}).setdefault(int(each.metadata.get(PROBE, 0)), each)
    return [_joined([probes[number] for number in sorted(probes)]) for probes in runs.values()]


def _joined(probes: list[Recording]) -> Recording:
    first, *others = probes
    if not others:
        return first
    names = listed([each.name for each in probes])
    for each in others:
        is_alike = (each.unit, each.montage.wavelengths) == (first.unit, first.montage.wavelengths)
        if not is_alike or not np.array_equal(each.times, first.times):
            raise NirsBciError(f"{names} are probes of one run, but differ in samples or in unit")
    channels = list(first.montage.channels)
    for each in others:
        channels += _numbered_on(each.montage.channels, channels)
    warn(f"{names} are probes of one run, and are joined as {len(channels)} channels")
    return dataclasses.replace(
        first,
        values=np.concatenate([each.values for each in probes], axis=1),
        usable=np.concatenate([each.usable for each in probes], axis=1),
        montage=Montage(tuple(channels), first.montage.wavelengths),
        events=next((each.events for each in probes if each.events), ()),
        metadata={key: text for key, text in first.metadata.items() if key not in (PROBE, RUN)},
    )


def _numbered_on(channels: Sequence[Channel], earlier: Sequence[Channel]) -> list[Channel]:
    """As MNE does, the optodes of a later probe are numbered after those before it."""
    sources = max(each.source or 0 for each in earlier)
    detectors = max(each.detector or 0 for each in earlier)
    numbered = []
    for place, channel in enumerate(channels, len(earlier) + 1):
        if channel.source and channel.detector:
            own = pair_channel(channel.source + sources, channel.detector + detectors)
        else:
            own = Channel(re.sub(r"\d+$", str(place), channel.name))
        numbered.append(dataclasses.replace(own, separation=channel.separation))
    return numbered
