"""The array type and the panel's axes, shared by every layer."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]

DIMS = ("prefecture", "sex", "year", "age")
SEXES = ("female", "male")
BOTH = "both"  # the sexes together: a total beside them, or the only label of data that are not by sex


def rounded(values: Array, bits: int) -> Array:
    """Values to within 2 ** -bits of themselves, so that their last bytes compress away."""
    fraction, exponent = np.frexp(values)
    return np.ldexp(np.rint(fraction * 2**bits), exponent - bits)
