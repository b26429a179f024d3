"""Short names for the array types used throughout."""

from typing import Any

from numpy.typing import NDArray

# The element types are left open, since numpy's stubs differ between the versions we support.
Floats = NDArray[Any]
Ints = NDArray[Any]
Bools = NDArray[Any]
Texts = NDArray[Any]  # Of `str` objects, such as labels.
