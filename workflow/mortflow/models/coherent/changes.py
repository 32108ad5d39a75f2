"""Checking what a user changes of the assumptions. Each value must be of the kind that its default is."""

from collections.abc import Mapping
from dataclasses import is_dataclass, replace
from difflib import get_close_matches
from math import isnan
from numbers import Real
from typing import Any, TypeVar

from mortflow.core.errors import InputError

SHARES = ("discount", "persistence", "chance", "onset", "relapse", "correlation")  # how their names end
Value = TypeVar("Value")


def _is_number(value: Any) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool) and not isnan(value)


def _like(default: Any, value: Any, name: str) -> Any:
    """A value, as the kind that its default is."""
    if is_dataclass(default):
        return value if isinstance(value, type(default)) else changed(default, value, name)
    if isinstance(default, bool):
        if value not in (True, False):
            raise InputError(f"{name} must be True or False, but is {value!r}.")
        return bool(value)
    if isinstance(default, tuple):
        if not (isinstance(value, list | tuple) and len(value) == len(default) and all(map(_is_number, value))):
            raise InputError(
                f"{name} must be a list of {len(default)} numbers, such as {list(default)}, but is {value!r}."
            )
        return tuple(value)
    if default is None and value is None:
        return None
    if not _is_number(value) or (isinstance(default, int) and value % 1):
        kind = "a whole number" if isinstance(default, int) else "a number"
        raise InputError(f"{name} must be {kind}, but is {value!r}.")
    if name.endswith(SHARES) and not 0 <= value < 1:
        raise InputError(f"{name} must be at least 0 and below 1, but is {value!r}.")
    if default is not None and default > 0 and (value <= 0 if default > 1 else value < 0):
        raise InputError(f"{name} must be {'above' if default > 1 else 'at least'} 0, but is {value!r}.")
    return int(value) if isinstance(default, int) else float(value)


def changed(group: Value, changes: Any, place: str) -> Value:
    """A group of assumptions with some of them changed. `place` names it in a refusal."""
    if not isinstance(changes, Mapping):
        raise InputError(f"{place} must be a mapping of names to values, but is {changes!r}.")
    defaults, checked = vars(type(group)()), {}
    for name, value in changes.items():
        if name not in defaults:
            nearest = get_close_matches(str(name), defaults, n=3, cutoff=0)
            raise InputError(f"{place or 'assumptions'} has no '{name}'. Nearest: {', '.join(nearest)}.")
        checked[name] = _like(defaults[name], value, f"{place}.{name}".lstrip("."))
    return replace(group, **checked)  # type: ignore[type-var]
