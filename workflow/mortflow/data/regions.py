"""Finding a study's regions in another file, whose spellings may differ and whose borders may be older."""

import json
from collections.abc import Container, Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import xarray as xr

from mortflow.data.vocabulary import fold, plain


def _bare(name: str) -> str:
    """Also without the zeros that a spreadsheet takes off a code."""
    return plain(name).lstrip("0") if name.isdigit() else plain(name)


def spellings(labels: Iterable[str], names: Sequence[str]) -> dict[str, str]:
    """The name that each label stands for, where only one can be meant. Case and accents may differ."""
    distinct, found = list(dict.fromkeys(labels)), dict[str, str]()
    for key in (fold, _bare):
        taken, free = set(found.values()), dict[str, list[str]]()
        for name in names:
            if name not in taken:
                free.setdefault(key(name), []).append(name)
        for label in distinct:
            if label and label not in found and len(fitting := free.get(key(label), [])) == 1:
                found[label] = fitting[0]
    return found


@dataclass(frozen=True)
class Merges:
    """What `data.merge` did: the region that each old name ended in, and the mean population of each part."""

    into: dict[str, str] = field(default_factory=dict)
    people: dict[str, float] = field(default_factory=dict)

    @classmethod
    def of(cls, cube: xr.Dataset) -> "Merges":
        """Those that an observed or smoothed cube records."""
        return cls(**json.loads(cube.attrs.get("merged_regions", "{}")))

    def as_attributes(self) -> dict[str, str]:
        """For a cube, if any region was merged."""
        record = json.dumps({"into": self.into, "people": self.people}, ensure_ascii=False)
        return {"merged_regions": record} if self.into else {}

    @cached_property
    def _old_names(self) -> dict[str, list[str]]:
        names: dict[str, list[str]] = {}
        for old, new in self.into.items():
            names.setdefault(new, []).append(old)
        return names

    def names(self, regions: Sequence[str]) -> list[str]:
        """The regions, and then all their old names."""
        return [*regions, *(old for region in regions for old in self._old_names.get(region, []))]

    def parts(self, region: str, held: Container[str]) -> list[str]:
        """Which of the names that a file holds make up a region.

        A name that came with the merger stands for the whole. One that outlived it is a part beside the others.
        """
        if region in held and region not in self.people:
            return [region]
        return [name for name in (region, *self._old_names.get(region, [])) if name in held]


NO_MERGES = Merges()
