"""Sums of causes, as `indicators.cause_sets` names them."""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from mortflow.core.arrays import Array
from mortflow.core.errors import InputError, listing

CauseSets = Mapping[str, Sequence[str]]


def members_of(causes: Sequence[str], sets: CauseSets | None) -> dict[str, Array]:
    """Each cause and then each set, with which of the causes it holds."""
    if not isinstance(sets or {}, Mapping):
        raise InputError("cause_sets must give each set a name and its causes, as in {'two': ['cancer', 'stroke']}.")
    members = {cause: np.equal(causes, cause) for cause in causes}
    folded = [cause.casefold() for cause in causes]
    for name, held in (sets or {}).items():
        held = list(held) if isinstance(held, Iterable) and not isinstance(held, str) else [held]
        if name in members:
            raise InputError(f"indicators.cause_sets has the set '{name}', which is also a cause. Rename the set.")
        if not held or (unknown := [cause for cause in held if str(cause).casefold() not in folded]):
            what = f"has {listing(map(repr, unknown))}, which the data lack" if held else "is empty"
            raise InputError(f"indicators.cause_sets: '{name}' {what}. Choose from: {', '.join(causes)}.")
        members[name] = np.isin(folded, [str(cause).casefold() for cause in held])
    return members
