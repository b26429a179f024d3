"""Units as files spell them, and their factors to the units of a Recording."""

import re

from nirs_bci_core.errors import NirsBciError
from nirs_bci_core.montage import MICROMOLAR, MICROVOLT, Kind

UNKNOWN_UNIT = "unknown"
ARBITRARY_UNIT = "a.u."
DENSITY_UNIT = "OD"

_PREFIXES = {"": 1.0, "c": 1e-2, "m": 1e-3, "u": 1e-6, "n": 1e-9}
_WORDS = {"micro": "u", "milli": "m", "centi": "c", "nano": "n", "µ": "u", "μ": "u"}
# The sign for micro as Shift-JIS, DOS and ASCII leave it, and in Russian.
_SPOILED_MICRO = re.compile(r"^(ƒÊ|æ|\?|mk)(?=[Vv])")
_MOLAR = r"([mun]?)(?:m|molar|mol(?:es?)?(?:/?(?:l|litre|liter|dm\^?3))?)"


def seconds_per(unit: str) -> float | None:
    """None if `unit` is no unit of time."""
    if _plain(unit) in ("min", "mins", "minute", "minutes"):
        return 60.0
    return _factor(unit, r"([mun]?)(?:s|secs?|seconds?)")


def metres_per(unit: str) -> float | None:
    return _factor(unit, r"([cmu]?)(?:m|meters?|metres?)")


def standard_unit(kind: Kind, unit: str) -> tuple[str, float]:
    """The unit that values of this kind are given in, and the factor that takes them there."""
    if kind is Kind.OPTICAL_DENSITY:
        return DENSITY_UNIT, 1.0
    if kind is Kind.LIGHT:
        return unit or ARBITRARY_UNIT, 1.0
    if kind is Kind.EEG:
        volts = _factor(_SPOILED_MICRO.sub("u", unit), r"([mun]?)(?:v|volts?)")
        return (MICROVOLT, _rounded(volts * 1e6)) if volts else (unit or UNKNOWN_UNIT, 1.0)
    if molar := _factor(unit, _MOLAR):
        return MICROMOLAR, _rounded(molar * 1e6)
    # A concentration times a path length stays one, in a single spelling.
    if match := re.fullmatch(_MOLAR + r"[*·・.x×_-]?([cm]m)", _plain(unit)):
        return f"{match[1] or 'm'}M*{match[2]}", 1.0 if match[1] else 1e3
    return unit or UNKNOWN_UNIT, 1.0


def common_unit(kind: Kind, units: list[str]) -> tuple[str, list[float]]:
    """The one unit of all the columns, and each column's factor."""
    standards = {unit: standard_unit(kind, unit) for unit in set(units)}
    names = sorted({name for name, _ in standards.values()})
    if len(names) > 1 and kind is not Kind.LIGHT:  # Only the changes of light count.
        raise NirsBciError(f"its channels differ in unit ({', '.join(names)}); give --unit")
    return names[0] if len(names) == 1 else ARBITRARY_UNIT, [standards[each][1] for each in units]


def _factor(unit: str, pattern: str) -> float | None:
    match = re.fullmatch(pattern, _plain(unit))
    return _PREFIXES[match[1]] if match else None


def _plain(unit: str) -> str:
    plain = "".join(unit.split()).lower()
    for word, prefix in _WORDS.items():
        plain = plain.replace(word, prefix)
    return plain


def _rounded(factor: float) -> float:
    return float(f"{factor:.0e}")
