"""Columns as consumer headsets' recorders name them, with neither wavelength nor unit."""

import re

from nirs_bci_core.errors import NirsBciError, warn
from nirs_bci_core.montage import MICROVOLT, Channel, Kind
from nirs_bci_driver.formats.common.layout import Column
from nirs_bci_driver.formats.options import ReadOptions
from nirs_bci_driver.formats.text.header import Top, numbered_channel
from nirs_bci_driver.formats.text.table_headings import electrode

_COLOUR = re.compile(r"(?<![a-z])(?:(infra[-_ ]?red|ir)|red)(?![a-z])", re.IGNORECASE)
_PADDING = re.compile(r"(?<![a-z])(raw|avg|adc|counts?|led|value|optics)(?![a-z])|[(\[].*[)\]]")
_ASSUMED = (660.0, 850.0)
# A Muse S Athena has a left and a right sensor, each with an outer and an inner detector.
_MUSE_NAME = re.compile(r"optics_([lr][oi])_(nir|ir)")
_MUSE_WAVELENGTHS = {"nir": 730.0, "ir": 850.0}
_MUSE_ORDER = [(side + place, light) for place in "oi" for light in ("nir", "ir") for side in "lr"]
_PULSE = ("pulse", "ppg")  # Their light does not reach the brain.
# Mind Monitor's RAW_TP9, Emotiv's EEG.AF3 and OpenBCI's EXG Channel 0.
_EEG = re.compile(r"(?:raw_|eeg\.)(\w+)|exgchannel(\d{1,3})")
_MUSE_SITES = {"tp9", "af7", "af8", "tp10"}


def headset_light(top: Top) -> list[Column]:
    return _muse(top) or _by_colour(top.headings, top.options)


def headset_eeg(top: Top) -> list[Column]:
    """Without the band powers, contact qualities and motion that stand beside it."""
    sites = {index: key.removeprefix("eeg_") for index, key in enumerate(top.keys)}
    is_muse = {*sites.values()} >= _MUSE_SITES and bool({"rightaux", "aux_1"} & {*top.keys})
    columns = []
    for index, site in sites.items():
        if match := _EEG.fullmatch(site):
            channel = numbered_channel(int(match[2]) + 1) if match[2] else electrode(match[1])
        else:
            channel = electrode(site) if is_muse else None
        if channel:
            columns.append(Column(index, channel, Kind.EEG, unit=MICROVOLT))
    return columns


def warn_of_assumed(top: Top) -> None:
    is_read = top.options.quantity != Kind.EEG.value and _by_colour(top.headings, top.options)
    if is_read and not (top.options.wavelengths or _muse(top)):
        warn(
            f"{top.path}: it names no wavelengths, so red is taken for 660 nm and infrared for "
            "850 nm; --wavelengths gives the true ones"
        )


def _muse(top: Top) -> list[Column]:
    """OpenMuse names the columns. Mind Monitor numbers them, and its first four may be inner."""
    found = {n: m.groups() for n, key in enumerate(top.keys) if (m := _MUSE_NAME.fullmatch(key))}
    places = (top.index(f"optics{number}") for number in range(1, 9))
    numbered = [n for n in places if n is not None and "".join(top.first_row[n : n + 1])]
    if len(numbered) in (4, 8):
        found = dict(zip(numbered, _MUSE_ORDER[-len(numbered) :], strict=True))
    return [
        Column(index, Channel(name.upper()), Kind.LIGHT, _MUSE_WAVELENGTHS[light])
        for index, (name, light) in found.items()
    ]


def _by_colour(headings: list[str], options: ReadOptions) -> list[Column]:
    """left_red_raw and left_ir_raw are the channel `left`."""
    channels: dict[str, dict[bool, int]] = {}
    for index, heading in enumerate(headings):
        if len(matches := list(_COLOUR.finditer(heading))) == 1:
            rest = _PADDING.sub("", _COLOUR.sub("", heading).lower())
            name = re.sub(r"[\W_]+", "_", rest).strip("_")
            channels.setdefault(name, {})[bool(matches[0][1])] = index
    whole = {name: own for name, own in channels.items() if len(own) == 2 and name not in _PULSE}
    if whole and len(options.wavelengths) not in (0, 2):
        raise NirsBciError("--wavelengths needs two values here: red, then infrared")
    wavelengths = sorted(options.wavelengths) or _ASSUMED
    return [
        Column(index, Channel(_named(name)), Kind.LIGHT, wavelengths[is_infrared])
        for name, own in whole.items()
        for is_infrared, index in own.items()
    ]


def _named(name: str) -> str:
    return f"CH{name or 1}" if name.isdecimal() or not name else name
