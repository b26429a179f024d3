"""Artinis OxySoft exports: a legend, and columns that are headed by their numbers in it."""

import dataclasses
import math
import re

from nirs_bci_core.errors import NirsBciError
from nirs_bci_core.montage import MICROMOLAR, Channel, Kind
from nirs_bci_driver.formats.common.layout import HBO, HBR, HBT, Column, pair_channel
from nirs_bci_driver.formats.text.header import Header, Top, date_and_time, spelled_label
from nirs_bci_driver.formats.text.lines import WESTERN

ENCODINGS = WESTERN
_FORMS = {"o2hb": HBO, "hhb": HBR, "thb": HBT}
_TRACE = re.compile(r"(.*?)\s*\b(O2Hb|HHb|tHb)\b(.*)", re.IGNORECASE)
_PAIR = re.compile(r"(?:\[\d+\]\s*)?Rx(\d+)\s*-\s*Tx(\d+)", re.IGNORECASE)
_DENSITY = re.compile(r"Rx(\d+)\s*-\s*L(\d+)\s*\[(\d+(?:\.\d+)?)\s*nm\]", re.IGNORECASE)


def claims(top: Top) -> bool:
    numbers = [spelled_label(key) for key in top.keys if key]
    is_counted = len(numbers) > 2 and numbers == [str(n + 1) for n in range(len(numbers))]
    return is_counted and not top.between and len(_legend(top)) >= len(numbers) - 1


def header(top: Top) -> Header:
    legend = _legend(top)
    roles = {trace.strip("()").lower(): index for index, trace in legend.items()}
    columns = _hemoglobin(legend) + _densities(legend)
    if not columns:
        raise NirsBciError("it has no O2Hb and HHb; export those traces from OxySoft")
    rates = top.numbers("exportsamplerate") or top.numbers("datafilesamplerate")
    rate = rates[0] if rates and rates[0] > 0 else None
    counter, event = roles.get("sample number"), roles.get("event")
    return Header(
        _with_distances(columns, top),
        time=counter if rate else None,
        tick=1 / (rate or 1.0),
        rate=rate,
        label=top.labels_from(event, [legend.get(place, "") for place in range(len(top.headings))]),
        has_remarks=True,  # An event's description follows it, without a heading.
        metadata={"manufacturer": "Artinis"}
        | date_and_time(" ".join(top.entry("startofmeasurement"))),
    )


def _legend(top: Top) -> dict[int, str]:
    """Each column's trace, by its place."""
    rows = [row for row in top.rows_above if len(row) > 1]
    starts = [n for n, row in enumerate(rows) if row[0].lower() == "column"]
    entries = rows[starts[-1] + 1 :] if starts else []
    return {
        int(number) - 1: re.sub("[\u2010-\u2015]", "-", " ".join(filter(None, row[1:])))
        for row in entries
        if (number := spelled_label(row[0])).isdecimal() and 0 < int(number) <= len(top.headings)
    }


def _hemoglobin(legend: dict[int, str]) -> list[Column]:
    """Receiver r and transmitter t are St_Dr, as over LSL, unless two devices share the numbers."""
    traces = {index: m for index, trace in legend.items() if (m := _TRACE.fullmatch(trace))}
    pairs = {match[1]: _PAIR.fullmatch(match[1]) for match in traces.values()}
    numbers = [pair.groups() for pair in pairs.values() if pair]
    is_unique = len(set(numbers)) == len(numbers)
    is_repeated = len({(m[1], m[2].lower()) for m in traces.values()}) < len(traces)
    columns = []
    for index, match in traces.items():
        pair = pairs[match[1]]
        if pair and is_unique and not is_repeated:
            channel = pair_channel(int(pair[2]), int(pair[1]))
        else:  # What follows the form names the measurement.
            channel = Channel(f"{match[1]}{match[3] * is_repeated}".strip() or "CH1")
        form = _FORMS[match[2].lower()]
        columns.append(Column(index, channel, Kind.HEMOGLOBIN, form, MICROMOLAR))
    return columns


def light_of(label: str) -> tuple[int, int, Kind, float, float] | None:
    """Source, detector, kind, wavelength and factor, for a density to base 10."""
    if match := _DENSITY.search(label):
        transmitter = (int(match[2]) + 1) // 2  # Each has two lights.
        return transmitter, int(match[1]), Kind.OPTICAL_DENSITY, float(match[3]), math.log(10)
    return None


def _densities(legend: dict[int, str]) -> list[Column]:
    lights = ((index, light) for index, trace in legend.items() if (light := light_of(trace)))
    return [Column(n, pair_channel(s, d), kind, nm, factor=f) for n, (s, d, kind, nm, f) in lights]


def _with_distances(columns: list[Column], top: Top) -> list[Column]:
    """They are the template's, of which the export may hold only some channels."""
    names = list(dict.fromkeys(column.channel.name for column in columns))
    millimetres = top.numbers("optodedistancemm")
    if len(set(millimetres)) == 1:
        millimetres = millimetres[:1] * len(names)
    is_graded = any(top.numbers("optodegradientsmm"))
    if len(millimetres) != len(names) or is_graded or not all(0 < d <= 100 for d in millimetres):
        return columns
    metres = {name: each / 1000 for name, each in zip(names, millimetres, strict=True)}
    return [
        dataclasses.replace(
            each, channel=dataclasses.replace(each.channel, separation=metres[each.channel.name])
        )
        for each in columns
    ]
