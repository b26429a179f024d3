"""What an LSL stream says of its own channels. No two vendors say it alike."""

import dataclasses
import re
from pathlib import Path
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

import numpy as np

from nirs_bci_core.arrays import Floats
from nirs_bci_core.errors import NirsBciError, warn
from nirs_bci_core.montage import MICROVOLT, Channel, Kind, listed
from nirs_bci_driver.formats.common.electrodes import is_counter, is_other_signal
from nirs_bci_driver.formats.common.layout import HBO, HBR, Column, Layout, lay_out, pair_channels
from nirs_bci_driver.formats.common.triggers import TRIGGER_NAME
from nirs_bci_driver.formats.options import ReadOptions
from nirs_bci_driver.formats.text.numbers import number_or_nan
from nirs_bci_driver.formats.vendors.oxysoft import light_of
from nirs_bci_driver.instrument import Instrument
from nirs_bci_driver.sources.columns import ColumnMap

_NIRX_LABEL = re.compile(r"(\d+)-(\d+):\d+")
_NIRX_FORMS = {"nirs_hbo": HBO, "nirs_hbr": HBR}
_OXYSOFT_HEMOGLOBIN = re.compile(r"Rx(\d+)\s*-\s*Tx(\d+)\b.*?\b(O2Hb|HHb)\b", re.IGNORECASE)
_XDF_FORMS = {"hbo": HBO, "hbr": HBR}
_XDF_LIGHT = ("intensity", "amplitude", "cw_amplitude")
# A column's source, detector, kind, component, and factor.
_Meaning = tuple[int, int, Kind, str | float, float]


def column_map(xml: str, instrument: Instrument) -> ColumnMap:
    """By the stream's own description, unless it has none or the profile gives columns."""
    try:
        root = ElementTree.fromstring(xml)
    except ElementTree.ParseError as error:
        raise NirsBciError(f"its description is damaged ({error})") from error
    count = int(_number(root, "channel_count"))
    entries = root.findall("desc/channels/channel")
    if len(entries) != count or any(entry.columns for entry in instrument.channels):
        entries = []
    is_eeg = instrument.kind == Kind.EEG.value
    if _text(root, "type").upper() == "EEG" and not is_eeg:
        raise NirsBciError("it holds EEG; set 'instrument' to eeg, or to a profile of that kind")
    origin = Path(_text(root, "name"))
    columns = _eeg_columns(entries) if is_eeg else _nirs_columns(root, entries, origin)
    if columns:
        frames = [n for n, each in enumerate(entries, 1) if _text(each, "type") == "nirs_frame"]
        counter = instrument.counter_column or next(iter(frames), None)
        layout = _layout(columns, instrument, origin)
        if layout.kind is Kind.HEMOGLOBIN and instrument.kind != Kind.HEMOGLOBIN.value:
            # The profile's limits are those of the light.
            instrument = dataclasses.replace(instrument, saturation=None, offset=0.0, scale=1.0)
        raw = next((n for n, each in enumerate(entries) if is_counter(_text(each, "label"))), None)
        mapped = ColumnMap(dataclasses.replace(instrument, counter_column=counter), layout, raw)
    elif instrument.has_channels:
        mapped = ColumnMap(instrument)
    else:
        raise NirsBciError(
            f"it does not say what its {count} values are; set 'instrument' to a profile that "
            "lists them, as example-lsl does"
        )
    if mapped.width > count:
        raise NirsBciError(f"the profile uses {mapped.width} columns, but the stream has {count}")
    return mapped


def warn_of_unread_triggers(xml: str, instrument: Instrument) -> None:
    """A line's resting level shows only in a whole recording, so live it is read only if asked."""
    root = ElementTree.fromstring(xml)
    for column, entry in enumerate(root.findall("desc/channels/channel"), 1):
        if TRIGGER_NAME.search(label := _text(entry, "label")) and not instrument.marker_column:
            warn(
                f"{_text(root, 'name')}: its {label} may hold markers; to read them, set "
                f"'marker_column: {column}' in a profile"
            )


def _layout(columns: list[Column], instrument: Instrument, origin: Path) -> Layout:
    """A profile's channels choose among the stream's by name, and may add their geometry."""
    if instrument.channels:
        chosen = {channel.name: channel for channel in instrument.montage().channels}
        present = list(dict.fromkeys(column.channel.name for column in columns))
        if absent := [name for name in chosen if name not in present]:
            raise NirsBciError(
                f"it lacks the profile's channels {listed(absent)}; it has {listed(present)}"
            )
        columns = [
            dataclasses.replace(
                column, channel=_merged(column.channel, chosen[column.channel.name])
            )
            for column in columns
            if column.channel.name in chosen
        ]
    kinds = {column.kind for column in columns}
    # The rawest data is surest to be unfiltered, unless the profile asks for hemoglobin.
    kind = next(k for k in (instrument.kind, *(each.value for each in Kind)) if k in kinds)
    options = ReadOptions(quantity=kind, unit=instrument.unit or None)
    layout = lay_out(columns, origin, options, is_ours=bool(instrument.channels))
    if layout.kind is Kind.EEG and layout.unit != MICROVOLT:
        raise NirsBciError(f"its unit is '{layout.unit}'; give a profile with 'unit' and 'scale'")
    return dataclasses.replace(
        layout, montage=layout.montage.with_separation(instrument.separation)
    )


def _merged(own: Channel, given: Channel) -> Channel:
    return dataclasses.replace(own, **{k: v for k, v in vars(given).items() if v is not None})


def _eeg_columns(entries: list[Element]) -> list[Column]:
    return [
        Column(index, Channel(label), Kind.EEG, unit=_text(entry, "unit"))
        for index, entry in enumerate(entries)
        if (label := _text(entry, "label")) and not is_other_signal(_text(entry, "type"))
    ]


def _nirs_columns(root: Element, entries: list[Element], origin: Path) -> list[Column]:
    meanings = {
        index: meaning
        for index, entry in enumerate(entries)
        if (meaning := _nirx(entry) or _oxysoft(entry) or _xdf(entry))
    }
    if not meanings:
        return []
    channels = pair_channels(
        (meaning[:2] for meaning in meanings.values()),
        _optodes(root, "source"),
        _optodes(root, "detector"),
        _text(root, "desc/montage/coordinate_units") or "mm",
        origin,
    )
    columns = []
    for index, (source, detector, kind, component, factor) in meanings.items():
        channel = channels[source, detector]
        millimetres = _number(entries[index], "distance")
        if channel.separation is None and 1 <= millimetres <= 100:
            channel = dataclasses.replace(channel, separation=millimetres / 1000)
        columns.append(
            Column(index, channel, kind, component, _text(entries[index], "unit"), factor)
        )
    return columns


def _nirx(entry: Element) -> _Meaning | None:
    kind, pair = _text(entry, "type").lower(), _NIRX_LABEL.fullmatch(_text(entry, "label"))
    if pair and kind == "nirs_raw" and _number(entry, "wavelength") > 0:
        return int(pair[1]), int(pair[2]), Kind.LIGHT, _number(entry, "wavelength"), 1.0
    if pair and kind in _NIRX_FORMS:
        return int(pair[1]), int(pair[2]), Kind.HEMOGLOBIN, _NIRX_FORMS[kind], 1.0
    return None


def _oxysoft(entry: Element) -> _Meaning | None:
    label = _text(entry, "label")
    if match := _OXYSOFT_HEMOGLOBIN.search(label):
        form = HBO if match[3].lower() == "o2hb" else HBR
        return int(match[2]), int(match[1]), Kind.HEMOGLOBIN, form, 1.0
    return light_of(label)


def _xdf(entry: Element) -> _Meaning | None:
    source, detector = _numbered(_text(entry, "source")), _numbered(_text(entry, "detector"))
    words = [_text(entry, key).lower() for key in ("type", "measure")]
    if not (source and detector):
        return None
    if form := next((_XDF_FORMS[word] for word in words if word in _XDF_FORMS), None):
        return source, detector, Kind.HEMOGLOBIN, form, 1.0
    if _number(entry, "wavelen") > 0 and all(word in (*_XDF_LIGHT, "") for word in words):
        return source, detector, Kind.LIGHT, _number(entry, "wavelen"), 1.0
    return None


def _optodes(root: Element, role: str) -> Floats:
    """Positions in the order of their numbers, from where NIRx or the XDF convention puts them."""
    nirx = root.findall(f"desc/montage/optodes/{role}s/{role}")
    xdf = [e for e in root.findall("desc/optodes/optode") if _text(e, "function").lower() == role]
    numbered = {
        _numbered(_text(optode, "label")) or place: optode
        for place, optode in enumerate(nirx or xdf, start=1)
    }
    positions = np.full((max(numbered, default=0), 3), np.nan)
    for number, optode in numbered.items():
        axes = "xyz" if nirx else "XYZ"
        positions[number - 1] = [_number(optode, f"location/{axis}") for axis in axes]
    return positions


def _numbered(label: str) -> int | None:
    match = re.fullmatch(r"\D*(\d{1,4})", label)
    return int(match[1]) if match else None


def _text(element: Element, path: str) -> str:
    return (element.findtext(path) or "").strip()


def _number(element: Element, path: str) -> float:
    return number_or_nan(_text(element, path))
