"""What the heading of a column in a plain table says about it."""

import re
import unicodedata

from nirs_bci_core.montage import MICROVOLT, Channel, Kind
from nirs_bci_driver.formats.common import units
from nirs_bci_driver.formats.common.layout import HBO, HBR, HBT, Column, pair_channel
from nirs_bci_driver.formats.text.header import numbered_channel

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
_DENSITY = re.compile(r"(?<![a-z])d?od(?![a-z])", re.IGNORECASE)
_ELECTRODE = re.compile(r"(?:eeg[-_ ]?)?(fp|af|f[ct]?|c|cp|tp?|po?|o|[ami](?=[12z]$))(z|\d|10)")
_BRACKETED = re.compile(r"(.*)[(\[]([^()\[\]]*)[)\]]")
_SUFFIXED = re.compile(
    r"(.*?)(?:[_ ]in)?[_ /]+([um]m|[um]v|[um]mol/?l?|mol/l|[mun]?s(?:ecs?)?|(?:milli)?seconds|min)",
    re.IGNORECASE,
)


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
    if quantity == Kind.EEG.value:
        return Column(index, electrode(name) or Channel(name), Kind.EEG, unit=unit)
    if match := _HBO2_OF_A_CHANNEL.fullmatch(name):
        return Column(index, _channel(match[1]), Kind.HEMOGLOBIN, HBO, unit)
    for form, pattern in _FORM_PATTERNS.items():
        if match := pattern.search(name):
            return Column(index, _channel(_without(match)), Kind.HEMOGLOBIN, form, unit)
    if matches := list(_WAVELENGTH.finditer(name)):
        match = max(reversed(matches), key=lambda each: bool(each[2]))
        rest = _without(match)
        density = _DENSITY.search(rest)
        is_density = density or quantity == Kind.OPTICAL_DENSITY.value
        kind = Kind.OPTICAL_DENSITY if is_density else Kind.LIGHT
        channel = _channel(_without(density) if density else rest)
        return Column(index, channel, kind, float(match[1].replace(",", ".")), unit)
    is_potential = unit.lower() != "v" and units.standard_unit(Kind.EEG, unit)[0] == MICROVOLT
    if name and (is_potential or electrode(name)):
        return Column(index, electrode(name) or Channel(name), Kind.EEG, unit=unit)
    return None


def _without(match: re.Match[str]) -> str:
    before, after = match.string[: match.start()], match.string[match.end() :]
    return f"{before.rstrip(_SEPARATORS)} {after.lstrip(_SEPARATORS)}".strip(_SEPARATORS)


def _channel(name: str) -> Channel:
    if match := re.fullmatch(r"s(\d+)[-_ ]*d(\d+)|(\d+),(\d+)", name, re.IGNORECASE):
        return pair_channel(int(match[1] or match[3]), int(match[2] or match[4]))
    if match := re.fullmatch(r"(?:ch(?:an(?:nel)?)?)?[-_. ]*(\d*)", name, re.IGNORECASE):
        return numbered_channel(int(match[1] or 1))
    return electrode(name) or Channel(name)


def electrode(name: str) -> Channel | None:
    """A site of the 10-10 system, in its usual letter case."""
    match = _ELECTRODE.fullmatch(name.lower())
    return match and Channel(match[1].upper().replace("FP", "Fp") + match[2])
