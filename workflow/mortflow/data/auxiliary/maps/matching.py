"""Which feature of a map is which region."""

import re
import warnings
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

from mortflow.core.errors import DataWarning, InputError, listing
from mortflow.data.auxiliary.maps.features import Layer, read_layers
from mortflow.data.japan import prefecture_number
from mortflow.data.regions import Merges
from mortflow.data.vocabulary import fold, plain, without

_ROW_NUMBER = re.compile(r"(object|ogc_f|cartodb_|row_?|[fgo])id(_\d*)?|index|row", re.IGNORECASE)
_CODE = re.compile(r"code|kod|jis|fips|pref|region", re.IGNORECASE)


@dataclass(frozen=True)
class Match:
    """A layer, the property that names its features, and each feature's place among the regions, or None."""

    layer: Layer
    key: str
    regions: list[int | None]
    names: list[str | None]  # before any merger

    @property
    def labels(self) -> list[str]:
        """What the map calls each feature."""
        return self.layer.properties[self.key]

    @property
    def fit(self) -> int:
        """How many regions have an outline."""
        return len(set(self.regions) - {None})


def _loose(name: str) -> str:
    """Such as 'stockholm' for 'Stockholms län', and '1001' for '01001'."""
    return str(prefecture_number(name) or "") or re.sub(r"^0+|s$| ", "", without(plain(name), "prefecture"))


def _is_row_number(key: str, labels: Sequence[str]) -> bool:
    """Whether a property is named as GIS programs name their row numbers, or counts the rows and is no code."""
    if not all(label.isdigit() for label in labels):
        return False
    countings = [[str(row + first) for row in range(len(labels))] for first in (0, 1)]
    if key.lower() == "id":  # The rows may have been sorted since they were numbered.
        return any(set(labels) == set(counting) for counting in countings)
    return bool(_ROW_NUMBER.fullmatch(key)) or (list(labels) in countings and not _CODE.search(key))


class _Names:
    """A study's names, indexed once by each kind of likeness, from the strictest."""

    def __init__(self, names: Sequence[str]) -> None:
        self.indexes: dict[Callable[[str], str], dict[str, list[str]]] = {fold: {}, plain: {}, _loose: {}}
        for likeness, index in self.indexes.items():
            for name in names:
                index.setdefault(likeness(name), []).append(name)

    def find(self, labels: Sequence[str]) -> list[str | None]:
        """Each label's name, by the strictest likeness that leaves no doubt."""
        found: dict[str, str] = {}
        for likeness, index in self.indexes.items():
            taken = set(found.values())
            for label in set(labels) - set(found):
                like = likeness(label)
                free = [name for name in index.get(like, []) if name not in taken]
                if like and len(free) == 1:
                    found[label] = free[0]
        return [found.get(label) for label in labels]


def _examples(layers: Sequence[Layer]) -> str:
    held = {key: labels[0] for layer in layers for key, labels in layer.properties.items() if labels[0]}
    return listing((f"{key} ({label})" for key, label in held.items()), 12) or "none"


def _best(matches: list[Match], place: str) -> Match:
    """The match that finds most regions. Of layers that find as many, that with the fewest features."""
    best = max(matches, key=lambda match: (match.fit, -len(match.regions)))
    rivals = [
        match.key
        for match in matches
        if match.layer is best.layer and match.fit == best.fit and match.names != best.names
    ]
    if rivals:
        raise InputError(
            f"{place}: the properties {listing([best.key, *rivals])} each fit {best.fit:,} regions, but put them on "
            f"different outlines. Name the right one, as in report.map_key: {best.key}"
        )
    return best


def _warn_of_namesakes(match: Match, place: str) -> None:
    counts = Counter(name for name in match.names if name)
    if shared := [f"{name} ({count})" for name, count in counts.items() if count > 1]:
        warnings.warn(
            f"{place} has several features for {listing(shared, 12)}, which are taken as parts of one region. If they "
            f"are different places with the same '{match.key}', remove the others from the map, or name the regions "
            "by their codes and set report.map_key.",
            DataWarning,
            stacklevel=2,
        )


def match_map(path: Path, regions: Sequence[str], map_key: str | None, merges: Merges, key: str) -> Match:
    """Read a map, and match it by `map_key` or else by the property that fits best. `key` is the map's setting."""
    layers, place = read_layers(path, key), f"{key}: {path}"
    if map_key and not any(map_key in layer.properties for layer in layers):
        raise InputError(f"report.map_key is '{map_key}', which {path} lacks. Choose from: {_examples(layers)}.")
    known, position = _Names(merges.names(regions)), {region: i for i, region in enumerate(regions)}
    matches, row_numbers = [], []
    for layer in layers:
        for name, labels in layer.properties.items():
            if map_key and name != map_key:
                continue
            if not map_key and _is_row_number(name, labels):
                row_numbers.append(name)
                continue
            found = known.find(labels)
            places = [position[merges.into.get(region, region)] if region else None for region in found]
            matches.append(Match(layer, name, places, found))
    if not any(match.fit for match in matches):
        which = f"the property '{map_key}' of {path} holds no" if map_key else f"no property of {path} holds"
        message = f"{key}: {which} names such as {regions[0]}. It has: {_examples(layers)}."
        if row_numbers:
            message += f" {row_numbers[0]} seems to number the rows. If it is the code, name it in report.map_key."
        raise InputError(message)
    best = _best(matches, place)
    _warn_of_namesakes(best, place)
    return best
