"""Shimadzu TXT exports: OMM, FOIRE-3000, LABNIRS and LIGHTNIRS."""

import math
import re

from nirs_bci_core.montage import Channel, Kind
from nirs_bci_driver.formats.common.layout import HBO, HBR, HBT, Column, pair_channel
from nirs_bci_driver.formats.text.header import (
    Header,
    Top,
    code_label,
    date_and_time,
    numbered_channel,
)
from nirs_bci_driver.formats.text.lines import JAPANESE

ENCODINGS = JAPANESE
_FORMS = {"oxyhb": HBO, "deoxyhb": HBR, "totalhb": HBT}
_ABSORBANCE = re.compile(r"abs(\d+)nm")
_IDENTITY = {"ID": "SubjectID", "Name": "SubjectName", "Comment": "Comment"}
_TASK, _MARK = 1, 2


def claims(top: Top) -> bool:
    return top.keys[:3] == ["time(sec)", "task", "mark"]


def header(top: Top) -> Header:
    channels = _channels(top)
    has_hemoglobin = any(key in _FORMS for key in top.keys)
    is_read = has_hemoglobin and top.options.quantity in (None, Kind.HEMOGLOBIN.value)
    unit = top.assumed_unit("mM*cm") if is_read else ""
    columns = []
    for index, key in enumerate(top.keys):
        if key in _FORMS:
            columns.append(Column(index, channels[index], Kind.HEMOGLOBIN, _FORMS[key], unit))
        elif match := _ABSORBANCE.fullmatch(key):  # To base 10.
            kind, wavelength = Kind.OPTICAL_DENSITY, float(match[1])
            columns.append(Column(index, channels[index], kind, wavelength, factor=math.log(10)))
    points = "".join(top.entry("Total Points")[:1])
    return Header(
        columns,
        time=0,
        label=top.labels_from(None) if top.options.events_column else _label,
        width=max(channels, default=_MARK) + 1,
        samples=int(points) if points.isdecimal() else None,
        metadata={"manufacturer": "Shimadzu"} | date_and_time(" ".join(top.entry("Measured Date"))),
        identity=top.entries(_IDENTITY),
    )


def _channels(top: Top) -> dict[int, Channel]:
    """The channel of each column of data, by the lines of channel numbers and of pairs."""
    tags = [
        re.fullmatch(r"ch\W*(\d+)", cell.lower()) for row in top.rows_above[-1:] for cell in row
    ]
    numbers = {index: int(tag[1]) for index, tag in enumerate(tags) if tag}
    data = [i for i, key in enumerate(top.keys) if key in _FORMS or _ABSORBANCE.fullmatch(key)]
    if not numbers.keys() >= set(data):
        numbers = {index: top.keys[: index + 1].count(top.keys[index]) for index in data}
    pairs = re.findall(r"\(\s*(\d+)\W+(\d+)\s*\)", " ".join(top.above[-2:]))
    order = list(dict.fromkeys(numbers[index] for index in data))
    # An export of some of the channels may list either all the pairs or only its own.
    places = order if len(pairs) == len(order) else range(1, len(pairs) + 1)
    named = {
        number: pair_channel(int(source), int(detector))
        for number, (source, detector) in zip(places, pairs, strict=True)
    }
    return {index: named.get(numbers[index]) or numbered_channel(numbers[index]) for index in data}


def _label(cells: list[str]) -> str:
    """Mark 1 starts the task in the Task column. A Z flags where the baseline was zeroed."""
    mark = code_label(cells[_MARK].strip().rstrip("Zz"))
    if mark == "1":
        return code_label(cells[_TASK]) or "0"
    return f"mark {mark}" if mark else ""
