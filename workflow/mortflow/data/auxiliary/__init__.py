"""The registry of a study's auxiliary inputs. The workflow reads it while planning, so it imports no reader."""

from dataclasses import dataclass
from operator import attrgetter
from typing import Any

from mortflow.core.standards import STANDARDS


@dataclass(frozen=True)
class AuxiliaryInput:
    """The config key that names an input, and the file under `cubes/` that it is read into."""

    key: str
    file: str
    may_be_map: bool = False
    keywords: tuple[str, ...] = ()  # values of the key that name no file

    def source(self, study: object) -> Any:
        """The path or `data` section that a study gives, or None."""
        given = attrgetter(self.key)(study)
        return None if not given or given in self.keywords else given


AUXILIARY_INPUTS = {
    "groups": AuxiliaryInput("data.groups", "groups.json"),
    "neighbours": AuxiliaryInput("data.neighbours", "neighbours.json", may_be_map=True),
    "covariates": AuxiliaryInput("data.covariates", "covariates.json"),
    "national": AuxiliaryInput("forecast.national", "national.nc"),
    "population": AuxiliaryInput("forecast.population", "population.nc"),
    "reference": AuxiliaryInput("forecast.reference", "reference.json", keywords=("builtin", "none")),
    "standard": AuxiliaryInput("indicators.standard", "standard.json", keywords=tuple(STANDARDS)),
    "outlines": AuxiliaryInput("report.map", "outlines.json", may_be_map=True),
}
# The keys under `data` that name a further input, and have no say in how the data are read.
AUXILIARY_DATA_KEYS = {
    own.key.removeprefix("data.") for own in AUXILIARY_INPUTS.values() if own.key.startswith("data.")
}
