"""What the headings of a plain table say about its columns, also as headsets' apps name them."""

import math
import re
import unicodedata

from nirs_bci_core.errors import warn
from nirs_bci_core.montage import MICROVOLT, Channel, Kind
from nirs_bci_driver.formats.common import units
from nirs_bci_driver.formats.common.electrodes import site
from nirs_bci_driver.formats.common.layout import HBO, HBR, HBT, Column, pair_channel
from nirs_bci_driver.formats.options import ReadOptions
from nirs_bci_driver.formats.text.header import Top, numbered_channel

_SEPARATORS = " _-.,:/@()[]Δ∆δ"
_FORMS = {
    HBR: r"deoxy[-_ ]?(?:hb)?|hb[-_ ]?r|hhb",
    HBO: r"oxy[-_ ]?(?:hb)?|hbo2(?!\d)(?=[-_ ])|hb[-_ ]?o|o2hb",
    HBT: r"total[-_ ]?hb|hbt|thb",
}
_FORM_PATTERNS = {
    form: re.compile(rf"(?<![a-z])(?:{words})(?!(?!ch)[a-z])", re.IGNORECASE)
    for form, words in _FORMS.items()
}
# After a channel's name, the 2 of HbO2 is no channel number.
_HBO2_OF_A_CHANNEL = re.compile(
    r"(ch[a-z]*[-_. ]*\d+|s\d+[-_ ]*d\d+)[\W_Δ]*hbo2[)\]]?", re.IGNORECASE
)
_WAVELENGTH = re.compile(
    r"(?<![\d.])((?:[5-9]\d|1[0-3]\d)\d(?:[.,]\d+)?)(?!\d)( ?nm)?", re.IGNORECASE
)
_DENSITY = re.compile(
    r"(?<![a-z])(?:(?:delta[ _]?|d)?o\.?d|optical[ _]?density"
    r"|(abs|absorbance|attenuation))(?![a-z])",
    re.IGNORECASE,
)
_ARTINIS_PAIR = re.compile(r"Rx\W?\d+[\W_]*(Tx|L)\W?\d+|Tx\W?\d+[\W_]*Rx\W?\d+", re.IGNORECASE)
_BRACKETED = re.compile(r"(.*)[(\[]([^()\[\]]*)[)\]]")
_SUFFIXED = re.compile(
    r"(.*?)(?:[_ ]in)?[_ /]+([um]m|[um]v|[um]mol/?l?|mol/l|[mun]?s(?:ecs?)?|(?:milli)?seconds|min)",
    re.IGNORECASE,
)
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


def name_and_unit(heading: str) -> tuple[str, str]:
    """'CH1 HbO [uM]' and 'time_ms' have units, but 'CH1 (HbO)' and 'CH1(760)' have none."""
    heading = unicodedata.normalize("NFKC", heading[:200]).replace("μ", "u").strip()
    match = _BRACKETED.fullmatch(heading) or _SUFFIXED.fullmatch(heading)
    if match is None:
        return heading, ""
    name, inner = match[1].strip(), match[2].strip()
    patterns = (*_FORM_PATTERNS.values(), _WAVELENGTH, _DENSITY)
    is_unit = not inner.isdecimal() and not any(pattern.search(inner) for pattern in patterns)
    return (name, inner) if is_unit else (heading, "")


def data_column(index: int, heading: str, quantity: str | None) -> Column | None:
    """None unless the heading names a channel and what was measured there."""
    name, unit = name_and_unit(heading)
    if match := _HBO2_OF_A_CHANNEL.fullmatch(name):
        return Column(index, _channel(match[1]), Kind.HEMOGLOBIN, HBO, unit)
    for form, pattern in _FORM_PATTERNS.items():
        if match := pattern.search(name):
            return Column(index, _channel(_without(match)), Kind.HEMOGLOBIN, form, unit)
    matches = list(_WAVELENGTH.finditer(name))
    if quantity == Kind.EEG.value and not any(match[2] for match in matches):
        return Column(index, electrode(name) or Channel(name), Kind.EEG, unit=unit)
    if matches:
        match = max(reversed(matches), key=lambda each: bool(each[2]))
        rest = _without(match)
        density = _DENSITY.search(rest)
        is_absorbance = density[1] if density else _ARTINIS_PAIR.search(rest) and not unit
        is_volts = units.standard_unit(Kind.EEG, unit)[0] == MICROVOLT
        is_declared = quantity == Kind.OPTICAL_DENSITY.value and not (is_volts or unit == "counts")
        is_density = density or is_absorbance or is_declared
        factor = math.log(10) if is_absorbance else 1.0
        kind = Kind.OPTICAL_DENSITY if is_density else Kind.LIGHT
        channel = _channel(_without(density) if density else rest)
        return Column(index, channel, kind, float(match[1].replace(",", ".")), unit, factor)
    is_potential = unit.lower() != "v" and units.standard_unit(Kind.EEG, unit)[0] == MICROVOLT
    if name and (is_potential or electrode(name) or re.fullmatch(r"(?i)eeg[ _]?\d+", name)):
        return Column(index, electrode(name) or Channel(name), Kind.EEG, unit=unit)
    return None


def _without(match: re.Match[str]) -> str:
    before, after = match.string[: match.start()], match.string[match.end() :]
    return f"{before.rstrip(_SEPARATORS)} {after.lstrip(_SEPARATORS)}".strip(_SEPARATORS)


def _channel(name: str) -> Channel:
    if match := re.fullmatch(r"s(\d+)[-_ ]*d(\d+)|(\d+),(\d+)", name, re.IGNORECASE):
        return pair_channel(int(match[1] or match[3]), int(match[2] or match[4]))
    if match := re.fullmatch(r"rx(\d+)[-_ ]*l(\d+)", name, re.IGNORECASE):
        return pair_channel((int(match[2]) + 1) // 2, int(match[1]))  # Artinis counts two lights.
    if match := re.fullmatch(r"(?:ch(?:an(?:nel)?)?)?[-_. ]*(\d*)", name, re.IGNORECASE):
        return numbered_channel(int(match[1] or 1))
    return electrode(name) or Channel(name)


def electrode(name: str) -> Channel | None:
    return Channel(spelled) if (spelled := site(name)) else None


def headset_light(top: Top) -> list[Column]:
    return _muse(top) or _by_colour(top.headings, top.options)


def headset_eeg(top: Top) -> list[Column]:
    """Without the band powers, contact qualities and motion that stand beside it."""
    sites = {index: key.removeprefix("eeg_") for index, key in enumerate(top.keys)}
    is_muse = {*sites.values()} >= _MUSE_SITES and bool({"rightaux", "aux_1"} & {*top.keys})
    columns = []
    for index, name in sites.items():
        if match := _EEG.fullmatch(name):
            channel = numbered_channel(int(match[2]) + 1) if match[2] else electrode(match[1])
        else:
            channel = electrode(name) if is_muse else None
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
    numbered = [n for n in places if n is not None and "".join(top.first_values[n : n + 1])]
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
    wavelengths = sorted(options.wavelengths_or(_ASSUMED)) if whole else []
    return [
        Column(index, Channel(_named(name)), Kind.LIGHT, wavelengths[is_infrared])
        for name, own in whole.items()
        for is_infrared, index in own.items()
    ]


def _named(name: str) -> str:
    return f"CH{name or 1}" if name.isdecimal() or not name else name
