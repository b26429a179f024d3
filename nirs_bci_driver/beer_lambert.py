"""The modified Beer-Lambert law: how optical density and hemoglobin determine each other."""

import numpy as np

from nirs_bci_core.arrays import Floats
from nirs_bci_core.errors import NirsBciError
from nirs_bci_core.montage import MICROMOLAR, Montage
from nirs_bci_driver.extinction import extinction

# Concentration times path length: the unit where the distance between the optodes is unknown.
PATH_SCALED = "mM*mm"
DEFAULT_PATHLENGTH_FACTOR = 6.0

_LN_10 = 2.303  # Rounded as in MNE and Homer, so that the three agree to the last digits.
_OLDEST, _BLUEST, _REDDEST = 120.0, 680.0, 865.0
_WORST_CONDITION = 200.0
_MILLIMETRES = {PATH_SCALED: 1.0, "mM*cm": 10.0}


def absorption(wavelengths: tuple[float, ...]) -> Floats:
    """Natural-log density per mM*mm, as wavelengths by (HbO, HbR)."""
    return _LN_10 * 1e-4 * extinction(wavelengths)


def pathlength_factors_at_age(years: float, wavelengths: tuple[float, ...]) -> tuple[float, ...]:
    """The DPF of the forehead at each wavelength, in nanometres.

    Equation 7 of Scholkmann and Wolf, J. Biomed. Opt. 18(10), 105004 (2013). It was fitted to ages
    up to 70 and to 690 to 832 nm, and its cubic soon turns implausible beyond those wavelengths.
    """
    if not 0 <= years <= _OLDEST:
        raise NirsBciError(f"the age must be from 0 to {_OLDEST:g} years, not {years:g}")
    if not wavelengths:
        raise NirsBciError("the DPF by age needs wavelengths; give --pathlength-factor instead")
    if outside := [each for each in wavelengths if not _BLUEST <= each <= _REDDEST]:
        raise NirsBciError(
            f"the DPF by age is known from {_BLUEST:g} to {_REDDEST:g} nm, not at "
            f"{outside[0]:g} nm; give --pathlength-factor instead"
        )
    by_colour = np.polyval([-5.723e-7, 0.001245, -0.9025, 223.3], wavelengths)
    return tuple((by_colour + 0.05624 * years**0.8493).tolist())


def unmixing(montage: Montage, pathlength_factors: tuple[float, ...]) -> tuple[Floats, str]:
    """Weights from density to hemoglobin, as wavelengths by channels by (HbO, HbR); their unit.

    More than two wavelengths give the least-squares fit.
    """
    wavelengths = montage.wavelengths
    named = ", ".join(f"{wavelength:g}" for wavelength in wavelengths) or "none"
    if len(wavelengths) < 2:
        raise NirsBciError(f"hemoglobin needs two or more wavelengths, but there is {named}")
    if len(pathlength_factors) not in (1, len(wavelengths)):
        raise NirsBciError(
            f"'pathlength_factor' needs one value, or one for each wavelength ({named} nm)"
        )
    matrix = absorption(wavelengths)
    if np.linalg.cond(matrix) > _WORST_CONDITION:
        raise NirsBciError(f"the wavelengths {named} nm are too alike to tell HbO from HbR")
    if not (montage.separations > 0).all():
        weights = np.linalg.pinv(matrix).T[:, None, :]
        return np.repeat(weights, len(montage), axis=1), PATH_SCALED
    weights = np.linalg.pinv(matrix * np.array(pathlength_factors)[:, None]).T[:, None, :]
    # From mM*mm to uM is a factor of 1000, and so is from metres to millimetres.
    return weights / montage.separations[None, :, None], MICROMOLAR


def rescaling(
    montage: Montage, unit: str, pathlength_factors: tuple[float, ...]
) -> tuple[Floats, str]:
    """Each channel's factor from an instrument's hemoglobin to µM, if its path length is known."""
    if unit not in _MILLIMETRES or not (montage.separations > 0).all():
        return np.ones(len(montage)), unit
    return _MILLIMETRES[unit] / (montage.separations * np.mean(pathlength_factors)), MICROMOLAR
