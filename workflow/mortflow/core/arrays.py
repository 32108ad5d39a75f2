"""The array type and the panel's axes, shared by every layer."""

from typing import Any

from numpy.typing import NDArray

Array = NDArray[Any]

DIMS = ("prefecture", "sex", "year", "age")
SEXES = ("female", "male")
