"""A study of only some causes of death. Every output says so, and nothing is taken from its life tables."""

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import xarray as xr

PART_OF_DEATHS = "part_of_deaths"  # the attribute, and the column of every table
_NOT_FROM_TABLES = ("rate", "rate_is_smoothed")


def statement(causes: str) -> str:
    """What the attribute says."""
    return f"The deaths are of only some causes ({causes}), so life expectancy, which needs all deaths, is left empty"


def reason(attrs: Mapping[Any, Any]) -> str:
    """The same as a sentence, if a cube has it, and else nothing."""
    return f"{attrs[PART_OF_DEATHS]}." if PART_OF_DEATHS in attrs else ""


def withheld(cube: "xr.Dataset", names: Iterable[str] | None = None) -> "xr.Dataset":
    """A cube in which some variables, or else all but the rates, are empty if its deaths are only a part."""
    if PART_OF_DEATHS not in cube.attrs:
        return cube
    names = names or [str(name) for name in cube if name not in _NOT_FROM_TABLES]
    return cube.assign({name: cube[name].copy(data=cube[name].values * float("nan")) for name in names})
