"""Libraries that have no rosdep key, and so may be missing."""

import importlib
from typing import Any

from nirs_bci_core.errors import NirsBciError

# Module name: the name to install, and what it is for.
OPTIONAL_LIBRARIES = {
    "mcap": ("mcap", "reading and writing bags"),
    "mne": ("mne", "FIF and BrainVision files"),
    "mujoco": ("mujoco", "the simulated flat"),
    "openpyxl": ("openpyxl", "Excel workbooks"),
    "pylsl": ("pylsl", "Lab Streaming Layer"),
    "pywt": ("PyWavelets", "wavelet analysis"),
    "pyxdf": ("pyxdf", "XDF files"),
    "rosbags": ("rosbags", "reading and writing bags"),
    "skops": ("skops", "storing scikit-learn pipelines"),
}


def require(module: str) -> Any:
    """Import an optional library or one of its submodules, or say how to install it."""
    package, purpose = OPTIONAL_LIBRARIES[module.partition(".")[0]]
    try:
        return importlib.import_module(module)
    except (ImportError, RuntimeError) as error:  # pylsl raises the latter without liblsl.
        raise NirsBciError(
            f"the {package} library is needed for {purpose}: python3 -m pip install {package}"
        ) from error
